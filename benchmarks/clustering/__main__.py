"""Prints the tables of docs/benchmarks.md. With --write, puts them and the plots there.

Baselines and the peers' centers are kept in .bench-cache, or in the folder that BENCH_CACHE names.
"""

import argparse
import sys
import time
from functools import cache
from importlib import import_module
from pathlib import Path

from benchmarks import streams
from benchmarks.clustering import accuracy, estimates, frontier, plots
from benchmarks.clustering.growth import growth
from benchmarks.clustering.held_out import held_out
from benchmarks.clustering.scoring import Scorer
from benchmarks.page import PAGE, show_table

TABLES = (
    *("default", "held-out", "frontier", "estimates", "peers", "epsilon", "objective"),
    *("made-up", "tuned", "coverage", "speed", "growth"),
)
_ABOUT_PEERS = "peers", "speed"


def main() -> None:
    options = _options()
    real = streams.from_folder(options.data) if options.data else streams.from_packages()
    hard, with_peers = accuracy.hard_cases(real), not options.no_peers
    timed = next((stream for stream in real if stream.name == "flights"), real[0])
    scorers = cache(lambda: [Scorer(stream) for stream in real])
    frontiers = cache(lambda: frontier.measured(scorers()))
    makers = {
        "default": lambda: accuracy.by_default([*scorers(), *map(Scorer, hard)], with_peers),
        "held-out": lambda: accuracy.by_default(list(map(Scorer, held_out())), with_peers),
        "frontier": lambda: frontier.table(frontiers()),
        "estimates": lambda: estimates.errors([*real, *hard]),
        "peers": lambda: accuracy.beside_peers(scorers()),
        "epsilon": lambda: accuracy.by_epsilon(scorers()),
        "objective": lambda: accuracy.by_objective(real),
        "made-up": lambda: accuracy.made_up(with_peers),
        "tuned": lambda: accuracy.paper_tuned(real),
        "coverage": lambda: accuracy.tree_coverage(real),
        # It imports the peers, which the other tables can do without.
        "speed": lambda: import_module("benchmarks.clustering.speed").beside_peers(timed),
        "growth": lambda: growth(timed),
    }
    for name in options.only:
        start = time.process_time()
        show_table(name, makers[name](), options.write)
        print(f"{name} took {time.process_time() - start:.0f} CPU seconds", file=sys.stderr)
        if options.write and name == "peers":
            plots.over_time(scorers(), PAGE.with_name("over-time.png"))
        if options.write and name == "frontier":
            plots.frontier(frontiers(), PAGE.with_name("frontier.png"))


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.clustering", description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with bounds.json and NAME.csv.gz")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--no-peers", action="store_true", help="skip their columns and tables")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    if options.no_peers:
        options.only = [name for name in options.only if name not in _ABOUT_PEERS]
        if not options.only:
            parser.error("--no-peers leaves none of those tables")
    return options


if __name__ == "__main__":
    main()

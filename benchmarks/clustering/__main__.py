"""Prints the tables of docs/benchmarks.md. With --write, puts them and the plots there.

Baselines, embeddings and the peers' centers are kept in .bench-cache, or in the folder that
BENCH_CACHE names. Several processes may write different tables at once.
"""

import argparse
import sys
import time
import warnings
from functools import cache
from importlib import import_module
from pathlib import Path

from benchmarks import streams
from benchmarks.clustering import (
    ablation,
    accuracy,
    embeddings,
    estimates,
    frontier,
    held_out,
    plots,
    published,
    scaling,
    supported,
)
from benchmarks.clustering.growth import growth
from benchmarks.clustering.scoring import Scorer
from benchmarks.page import PAGE, show_table
from dpstream import FewCentersWarning

TABLES = (
    *("default", "held-out", "frontier", "estimates", "flushes", "peers", "published"),
    *("epsilon", "objective", "made-up", "embeddings", "supported", "tuned", "coverage"),
    *("ablation", "speed", "scaling", "growth"),
)
_ABOUT_PEERS = "peers", "speed"


def main() -> None:
    options = _options()
    warnings.simplefilter("ignore", FewCentersWarning)
    real = streams.from_folder(options.data) if options.data else streams.from_packages()
    hard, with_peers = accuracy.hard_cases(real), not options.no_peers
    timed = next((stream for stream in real if stream.name == "flights"), real[0])
    scorers = cache(lambda: [Scorer(stream) for stream in real])
    frontiers = cache(lambda: frontier.measured(scorers()))
    texts = cache(lambda: embeddings.cases(options.embeddings))
    makers = {
        "default": lambda: accuracy.by_default(scorers(), list(map(Scorer, hard)), with_peers),
        "held-out": lambda: accuracy.by_default(
            list(map(Scorer, held_out.real_tables())),
            list(map(Scorer, held_out.thin_streams())),
            with_peers,
        ),
        "frontier": lambda: frontier.table(frontiers()),
        "estimates": lambda: estimates.errors([*real, *hard]),
        "flushes": estimates.under_flushes,
        "peers": lambda: accuracy.beside_peers(scorers()),
        "published": lambda: published.areas(real),
        "epsilon": lambda: accuracy.by_epsilon(scorers()),
        "objective": lambda: accuracy.by_objective(real),
        "made-up": lambda: accuracy.made_up(with_peers),
        "embeddings": lambda: embeddings.gains(texts()),
        "ablation": lambda: ablation.factors(real, texts()[0]),
        "supported": supported.beside_plan,
        "tuned": lambda: accuracy.paper_tuned(real),
        "coverage": lambda: accuracy.tree_coverage(real),
        # It imports the peers, which the other tables can do without.
        "speed": lambda: import_module("benchmarks.clustering.speed").beside_peers(timed),
        "scaling": scaling.by_size,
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
    parser.add_argument(
        "--embeddings", type=Path, metavar="FILE.npy", help="ready vectors of the tweets and titles"
    )
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--no-peers", action="store_true", help="skip their columns and tables")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    if options.embeddings and not options.embeddings.is_file():
        parser.error(f"--embeddings: {options.embeddings} is not a file")
    if options.no_peers:
        options.only = [name for name in options.only if name not in _ABOUT_PEERS]
        if not options.only:
            parser.error("--no-peers leaves none of those tables")
    return options


if __name__ == "__main__":
    main()

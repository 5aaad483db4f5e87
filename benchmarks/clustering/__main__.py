"""Prints the tables of docs/benchmarks.md. With --write, puts them and the plot there."""

import argparse
import re
from functools import cache
from pathlib import Path

from benchmarks import streams
from benchmarks.clustering import accuracy, plots, speed
from benchmarks.clustering.scoring import Scorer

PAGE = Path(__file__).parents[2] / "docs/benchmarks.md"
TABLES = ("peers", "epsilon", "objective", "made-up", "tuned", "coverage", "speed", "growth")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.clustering", description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with bounds.json and NAME.csv.gz")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    real = streams.from_folder(options.data) if options.data else streams.from_packages()
    timed = next((stream for stream in real if stream.name == "flights"), real[0])
    scorers = cache(lambda: [Scorer(stream) for stream in real])
    scores = cache(lambda: accuracy.all_scores(scorers()))
    makers = {
        "peers": lambda: accuracy.beside_peers(scores()),
        "epsilon": lambda: accuracy.by_epsilon(scorers()),
        "objective": lambda: accuracy.by_objective(real),
        "made-up": accuracy.made_up,
        "tuned": lambda: accuracy.paper_tuned(real),
        "coverage": lambda: accuracy.tree_coverage(real),
        "speed": lambda: speed.beside_peers(timed),
        "growth": lambda: speed.growth(timed),
    }
    for name in options.only:
        header, *rows = makers[name]()
        text = "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
        print(f"{name}\n\n{text}", flush=True)
        if options.write:
            _replace_table(name, text)
    if options.write and "peers" in options.only:
        plots.over_time(scorers(), scores(), PAGE.with_name("over-time.png"))


def _replace_table(name: str, table: str) -> None:
    mark = f"<!-- table: {name} -->\n"
    page = re.sub(rf"{mark}(\|.*\n)*", lambda _: mark + table, PAGE.read_text("utf-8"))
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()

"""The tables of docs/benchmarks.md, each of which follows a comment with its name."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/benchmarks.md"


def show_table(name: str, table: list[list[str]], write: bool) -> None:
    header, *rows = table
    text = "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
    print(f"{name}\n\n{text}", flush=True)
    if write:
        mark = f"<!-- table: {name} -->\n"
        page = re.sub(rf"{mark}(\|.*\n)*", lambda _: mark + text, PAGE.read_text("utf-8"))
        PAGE.write_text(page, "utf-8")

"""The tables of docs/benchmarks.md, each of which follows a comment with its name."""

import re
import sys
from pathlib import Path

from filelock import FileLock

PAGE = Path(__file__).parents[1] / "docs/benchmarks.md"
_LOCK = Path(__file__).parents[1] / ".bench-cache/page.lock"


def show_table(name: str, table: list[list[str]], write: bool) -> None:
    header, *rows = table
    text = "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
    print(f"{name}\n\n{text}", flush=True)
    if write:
        _replace(f"<!-- table: {name} -->\n", text)


def _replace(mark: str, text: str) -> None:
    """Under a lock, so that processes which write different tables keep each other's."""
    with FileLock(_LOCK):
        page, found = re.subn(rf"{mark}(\|.*\n)*", lambda _: mark + text, PAGE.read_text("utf-8"))
        if found:
            PAGE.write_text(page, "utf-8")
        else:
            print(f"not written: {PAGE.name} has no line {mark.strip()}", file=sys.stderr)

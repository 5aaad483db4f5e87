"""Prints the lowest version that pyproject.toml allows of each library that a user may need."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = project["optional-dependencies"]
needed = [
    *project["dependencies"],
    *(line for line in extras["dev"] if line.startswith(("pandas", "polars"))),
]
for extra in ("checks", "plot", "parquet", "dask"):
    needed += extras[extra]
for line in needed:
    name, lowest = line.split(">=")
    print(f"{name}=={lowest}")

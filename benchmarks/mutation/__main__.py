"""Try a seeded sample of Cosmic Ray's mutants of the secret room and the shell.

It works on a scratch copy. The exit status is 1 if a survivor is not in harmless.toml.
"""

import argparse
import math
import os
import shutil
import sys
import tempfile
import tomllib
from collections import Counter
from contextlib import chdir
from functools import cache, partial
from importlib.util import cache_from_source
from pathlib import Path

from cosmic_ray.mutating import use_mutation
from cosmic_ray.plugins import get_operator

from benchmarks.mutation.forked import Tests
from benchmarks.mutation.sample import PACKAGE, sample

HERE = Path(__file__).parent


def trial(options: argparse.Namespace) -> Counter[str]:
    harmless = tomllib.loads((HERE / "harmless.toml").read_text("utf-8"))
    outcomes, timed = Counter[str](), cache(partial(Tests, slowest=options.slowest))
    for number, (mutant, nodes) in enumerate(sample(options.seed, options.count), 1):
        if options.only and number not in options.only:
            continue
        tests, path = timed(nodes), mutant.module_path
        Path(cache_from_source(str(path))).unlink(missing_ok=True)
        with use_mutation(path, get_operator(mutant.operator_name)(), mutant.occurrence) as sources:
            outcome = "SURVIVED" if tests.passes() else "killed"
        file, change = path.relative_to(PACKAGE).as_posix(), _change(*sources)
        if outcome == "SURVIVED" and change in harmless.get(file, {}):
            outcome = "harmless"
        print(f"{number:4} {outcome:9}{file}:{mutant.start_pos[0]} {change}", flush=True)
        outcomes[outcome] += 1
    return outcomes


def _change(before: str, after: str) -> str:
    """The new line, or the one that was removed."""
    old, new = (
        [line.strip() for line in text.splitlines() if line.strip()] for text in (before, after)
    )
    was, now = next(pair for pair in zip(old, new, strict=False) if pair[0] != pair[1])
    return now if len(old) == len(new) else f"no {was} on {now}"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.mutation", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=160)
    parser.add_argument("--only", type=int, nargs="+", help="these numbers of the sample")
    parser.add_argument(
        "--slowest", type=float, default=math.inf, help="skip tests that take more CPU-seconds"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        skipped = shutil.ignore_patterns(".*", "__pycache__", "dist")
        shutil.copytree(HERE.parents[1], scratch, ignore=skipped, dirs_exist_ok=True)
        folders = [str(Path(scratch, name)) for name in ("", "reference", "spec", "proofs_checks")]
        sys.path[:0], os.environ["PYTHONPATH"] = folders, os.pathsep.join(folders)
        outcomes = trial(options)
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    sys.exit(1 if outcomes["SURVIVED"] else 0)


if __name__ == "__main__":
    main()

"""Run Cosmic Ray on a seeded sample of mutants of the secret room and the shell.

    python -m benchmarks.mutation [--seed 0] [--count 160] [--only NUMBER …]

It works on a scratch copy. The exit status is 1 if a survivor is not in harmless-mutants.toml.
"""

import argparse
import ast
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import chdir
from hashlib import sha256
from itertools import islice
from pathlib import Path

from cosmic_ray.commands import init
from cosmic_ray.mutating import mutate_and_test, mutate_code
from cosmic_ray.plugins import get_operator
from cosmic_ray.work_db import use_db
from cosmic_ray.work_item import MutationSpec, TestOutcome

ROOT = Path(__file__).parents[1]
PACKAGE = Path("reference/dpstream")
_CPU_SECONDS, _TIMEOUT = 45, 600
_FAST = "property_tests/test_fast_paths.py"
_EXACT = "tests/proofs/test_exact.py::test_the_budget_holds_exactly"
_STORED = "tests/test_state.py tests/compatibility/test_stored.py"
TESTS_OF = {
    "secret/epochs secret/routing secret/batch_routing boundary/rules boundary/layout "
    "boundary/release boundary/tree_shape dense_balls/tree bounds": (
        f"tests/test_secret_room.py tests/test_tree.py tests/test_geometry.py {_FAST} "
        f"tests/test_practical.py {_EXACT}[laplace-step] {_EXACT}[gaussian-advance]"
    ),
    "noise/*": "tests/test_gate.py tests/test_samplers.py tests/proofs/test_laws.py",
    "budget": "tests/test_budget.py reference/dpstream/budget.py",
    "counting sketch semi_coreset boosting secret/batched secret/every_step": (
        f"tests/test_counting.py {_FAST} tests/test_paper_profile.py "
        "property_tests/test_sensitivity.py"
    ),
    "estimator live_run run pickles rows state/* secret/run secret/intake": (
        f"{_STORED} tests/test_estimator.py tests/boundary"
    ),
    "cli/cluster cli/pacing cli/publisher cli/resuming": "tests/test_cli.py tests/boundary",
}
"""A mutant meets only its own module's tests, which keeps the run short."""


def sample(seed: int, count: int) -> list[tuple[MutationSpec, str]]:
    """One mutant to a place. None is a syntax error, or in an annotation: those are free kills.

    They are ranked by a hash of their line, so an edit elsewhere leaves the sample as it is.
    """
    places: dict[bytes, tuple[bytes, MutationSpec, str]] = {}
    for modules, tests in TESTS_OF.items():
        for path in sorted(p for name in modules.split() for p in PACKAGE.glob(f"{name}.py")):
            source = path.read_text("utf-8")
            lines, annotations = source.splitlines(), list(_annotations(ast.parse(source)))
            for mutant in _mutants_of(path):
                if not any(start <= mutant.start_pos < end for start, end in annotations):
                    row, column = mutant.start_pos
                    name = f"{seed} {path.as_posix()} {lines[row - 1]} {column}"
                    place = sha256(name.encode()).digest()
                    choice = sha256(f"{name} {mutant.operator_name}".encode()).digest()
                    if place not in places or choice < places[place][0]:
                        places[place] = choice, mutant, tests
    ranked = (places[place][1:] for place in sorted(places))
    return list(islice((pair for pair in ranked if _is_python(pair[0])), count))


def _is_python(mutant: MutationSpec) -> bool:
    operator = get_operator(mutant.operator_name)()
    try:
        ast.parse(mutate_code(mutant.module_path.read_text("utf-8"), operator, mutant.occurrence))
    except SyntaxError:
        return False
    return True


def _mutants_of(path: Path) -> list[MutationSpec]:
    with tempfile.TemporaryDirectory() as folder, use_db(f"{folder}/session") as session:
        init([path], session, {})
        mutants = [item.mutations[0] for item in session.work_items]
    return sorted(mutants, key=lambda mutant: (mutant.operator_name, mutant.occurrence))


def _annotations(tree: ast.AST) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    for node in ast.walk(tree):
        for part in (getattr(node, "annotation", None), getattr(node, "returns", None)):
            if part is not None:
                yield (part.lineno, part.col_offset), (part.end_lineno, part.end_col_offset)


def _pytest(tests: str) -> str:
    options = "-x -q -p no:cacheprovider -p dpstream_checks.mutants.trial"
    pytest = f"{shlex.quote(sys.executable)} -m pytest {options} {tests}"
    # An endless loop is cut off by its CPU time, which a busy machine does not stretch.
    return shlex.join(["sh", "-c", f"set -f; ulimit -t {_CPU_SECONDS}; exec {pytest}"])


def _change(diff: str) -> str:
    """The new line, or the one that was removed."""
    lines = [line for line in diff.splitlines()[3:] if line.startswith(("+", "-"))]
    return lines[-1][0] + lines[-1][1:].strip()


def trial(seed: int, count: int, only: list[str]) -> Counter[str]:
    harmless = tomllib.loads(Path(__file__).with_name("harmless-mutants.toml").read_text("utf-8"))
    outcomes, checked = Counter[str](), set()
    for number, (mutant, tests) in enumerate(sample(seed, count), 1):
        if only and str(number) not in only:
            continue
        if tests not in checked:
            clean = subprocess.run(shlex.split(_pytest(tests)), capture_output=True, text=True)
            if clean.returncode != 0:
                raise SystemExit(f"the tests fail with no mutant:\n{clean.stdout}")
            checked.add(tests)
        result = mutate_and_test([mutant], _pytest(tests), _TIMEOUT)
        file, change = mutant.module_path.relative_to(PACKAGE).as_posix(), _change(result.diff)
        outcome = "killed" if result.test_outcome == TestOutcome.KILLED else "SURVIVED"
        if outcome != "killed" and change in harmless.get(file, {}):
            outcome = "harmless"
        print(f"{number:4} {outcome:9}{file}:{mutant.start_pos[0]} {change}", flush=True)
        outcomes[outcome] += 1
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=160)
    parser.add_argument("--only", nargs="+", default=[], help="these numbers of the sample")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        skipped = shutil.ignore_patterns(".*", "__pycache__", "dist")
        shutil.copytree(ROOT, scratch, ignore=skipped, dirs_exist_ok=True)
        folders = (Path(scratch, name) for name in ("reference", "spec", "proofs_checks"))
        os.environ["PYTHONPATH"] = os.pathsep.join(map(str, folders))
        outcomes = trial(given.seed, given.count, given.only)
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    sys.exit(1 if outcomes["SURVIVED"] else 0)


if __name__ == "__main__":
    main()

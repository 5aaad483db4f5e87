"""Which of Cosmic Ray's mutants are tried, and which tests each one meets."""

import ast
import tempfile
from collections.abc import Iterator
from hashlib import sha256
from itertools import islice
from pathlib import Path

from cosmic_ray.commands import init
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator
from cosmic_ray.work_db import use_db
from cosmic_ray.work_item import MutationSpec

PACKAGE = Path("reference/dpstream")
_FAST = "property_tests/test_fast_paths.py"
_EXACT = "tests/proofs/test_exact.py::test_the_budget_holds_exactly"
_STORED = "tests/test_state.py tests/compatibility"
TESTS_OF = {
    "practical/secret/* practical/boundary/rules practical/boundary/boxes "
    "practical/boundary/layout boundary/release boundary/tree_shape dense_balls/tree bounds": (
        f"tests/test_secret_room.py tests/test_tree.py tests/test_geometry.py {_FAST} "
        f"tests/test_practical.py {_EXACT}[laplace-step] {_EXACT}[gaussian-advance] "
        f"{_EXACT}[slow-pools] {_EXACT}[quick-pools] tests/people/test_cap.py"
    ),
    "secret/people": "tests/people property_tests/test_people.py",
    "noise/*": (
        "tests/test_gate.py tests/test_samplers.py tests/proofs/test_laws.py "
        f"{_EXACT}[running-total] {_EXACT}[tree-range]"
    ),
    "budget": "tests/test_budget.py tests/people/test_cap.py reference/dpstream/budget.py",
    "counting sketch semi_coreset boosting secret/batched secret/every_step": (
        f"tests/test_counting.py tests/test_sketch.py {_FAST} tests/test_paper_profile.py "
        "property_tests/test_sensitivity.py"
    ),
    "estimator live_run run pickles rows/* state/* secret/run secret/intake": (
        f"{_STORED} tests/test_estimator.py tests/rows tests/people tests/boundary {_FAST}"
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

"""Each mutant of the reference is killed by its named test. CI checks that the list is current."""

from collections import Counter
from pathlib import Path

import pytest
from attrs import evolve

import dpstream
from dpstream_checks.mutants.catalog import markdown, mutants
from dpstream_checks.mutants.trial import failed_assertions
from dpstream_checks.proving.exact import catalog as exact
from dpstream_checks.proving.trace import catalog as trace

CHECKOUT = Path(__file__).parents[2]
MUTANTS = mutants()
CENTRAL = ["Dense-ball coverage", "Counting", "Prefix", "Transport", "Neighbor sensitivity"]
each_mutant = pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.mistake)


def test_there_are_thirty_and_three_for_each_central_lemma():
    counts = Counter(mutant.subject for mutant in MUTANTS)
    assert counts.total() >= 30
    for lemma in CENTRAL:
        assert sum(count for subject, count in counts.items() if subject.startswith(lemma)) >= 3


@each_mutant
def test_the_edit_applies_and_its_killer_exists(mutant):
    source = (Path(dpstream.__file__).parent / mutant.file).read_text(encoding="utf-8")
    compile(mutant.applied_to(source), mutant.file, "exec")
    path, _, test = mutant.killer.partition("::")
    function, _, case = test.removesuffix("]").partition("[")
    suite, inherited, _ = function.partition("::")
    definition = f"class {suite}(" if inherited else f"def {function}("
    assert definition in (CHECKOUT / path).read_text(encoding="utf-8")
    cases = {"test_exact.py": exact.QUICK, "test_trace.py": trace.SHORT}
    assert case in cases.get(Path(path).name, [case])


@pytest.mark.parametrize("copies", [0, 2])
def test_an_edit_that_is_stale_or_ambiguous_is_refused(copies):
    with pytest.raises(ValueError, match=f"not {copies}×"):
        MUTANTS[0].applied_to(MUTANTS[0].old * copies)


def test_the_page_is_current():
    page = (CHECKOUT / "spec" / "mutants.md").read_text(encoding="utf-8")
    assert page == markdown(MUTANTS), "run: python -m dpstream_checks.mutants > spec/mutants.md"


@pytest.mark.slow
@each_mutant
def test_the_mutant_is_killed(mutant, tmp_path):
    assert failed_assertions([mutant.killer], mutant, CHECKOUT, tmp_path)


@pytest.mark.slow
def test_every_killer_passes_on_an_unchanged_copy(tmp_path):
    killers = sorted({mutant.killer for mutant in MUTANTS})
    assert failed_assertions(killers, None, CHECKOUT, tmp_path) == []


@pytest.mark.slow
def test_a_crash_is_not_a_kill(tmp_path):
    (mutant,) = (one for one in MUTANTS if one.mistake == "Laplace noise halved")
    crashing = evolve(mutant, new="no_such_name)")
    with pytest.raises(RuntimeError, match="NameError"):
        failed_assertions([mutant.killer], crashing, CHECKOUT, tmp_path)

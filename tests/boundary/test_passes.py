"""spec/passes.md: each share is spent once, on each row once, whatever fails."""

from contextlib import suppress
from fractions import Fraction
from itertools import count
from unittest.mock import patch

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from dpstream import PrivateClustering
from dpstream.bounds import Box
from dpstream.noise import KeyedGate
from dpstream.parameters import Parameters
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import COUNT_UNIT, Rules
from dpstream.practical.mechanism import Practical
from dpstream.practical.public.outlook import Outlook
from dpstream.practical.secret.epochs import Epochs
from dpstream.practical.secret.passes import pass_over, planned
from dpstream_checks.properties import examples
from dpstream_checks.proving.watching import stated_rho
from tests.boundary.support import Watch, covered, failing, interrupted_at, repeatable_keys
from tests.streams import releases

WIDTH, HALF = 16, Fraction(1, 2)
SHARES = (Fraction(1, 6), Fraction(1, 3), HALF)
BOX = Box.cube(WIDTH)
RULES = Rules.of(Parameters.checked(k=3, dimension=WIDTH, epsilon=1, delta=1e-6), BOX.half_widths)
START, GATE = Epochs(RULES, Layout.holding_everything(BOX.half_widths)), KeyedGate.seeded(0)
_RANDOM = np.random.default_rng(0)
ROWS = _RANDOM.normal(_RANDOM.uniform(0.2, 0.8, (3, WIDTH))[np.arange(5000) % 3], 0.03)
POINTS = BOX.to_ball(ROWS[:50])


@pytest.fixture(autouse=True)
def _unequal_shares():
    with repeatable_keys(), patch.object(Rules, "pass_shares", lambda *_: SHARES):
        yield


def model(**changed):
    usual = {"n_clusters": 3, "epsilon": 2, "bounds": (0, 1), "random_state": 0}
    return PrivateClustering(**usual | changed)


def points_in_each_pass(watch):
    """Those in its cells, and those that its pools were tested on."""
    counts = {}
    for label, ways in watch.asked.items():
        if label.path[0] == "pass" and label.path[2] in ("cells", "pool"):
            ((_, (shape, values)),) = ways
            values = np.frombuffer(values, np.int64).reshape(shape)
            points = values[..., 0].sum() / COUNT_UNIT if shape else values
            counts[label.path[1]] = counts.get(label.path[1], 0) + points
    return list(counts.values())


@pytest.mark.parametrize(
    "shares", [(), (HALF, HALF, Fraction(1, 10**30)), (HALF, 0), (1, 1, -1), (0.1,) * 10]
)
def test_shares_that_overspend_are_refused(shares):
    """Ten floats of 0.1 add up to just over 1."""
    with pytest.raises(ValueError, match="add up to at most 1"):
        planned(START, shares)


def test_passes_are_planned_once_and_before_any_step():
    begun = pass_over(planned(START, (HALF, HALF)), POINTS, GATE)[0]
    ended = pass_over(begun, POINTS, GATE)[0]
    for epochs in (planned(START, (HALF,)), begun, ended, START.step(None, GATE)[0]):
        with pytest.raises(ValueError, match="planned once"):
            planned(epochs, (HALF,))


def test_no_pass_is_made_beyond_the_plan():
    ended = pass_over(planned(START, (HALF,)), POINTS, GATE)[0]
    for epochs in (START, ended):
        with pytest.raises(ValueError, match="no pass is left"):
            pass_over(epochs, POINTS, GATE)


def test_no_step_comes_between_passes():
    begun = pass_over(planned(START, (HALF, HALF)), POINTS, GATE)[0]
    for take in (lambda: begun.step(POINTS[0], GATE), lambda: begun.advance(POINTS, GATE)):
        with pytest.raises(ValueError, match="between passes"):
            take()


def test_a_pass_needs_rows_and_gaussian_noise():
    with pytest.raises(ValueError, match="at least one row"):
        pass_over(planned(START, (HALF,)), POINTS[:0], GATE)
    pure = Practical.start(Rules.pure(3, 2, BOX.half_widths, Fraction(1)))
    with pytest.raises(ValueError, match="only Gaussian noise"):
        pure.in_passes(POINTS, GATE)


def test_a_pass_keeps_nothing_of_its_rows():
    epochs = planned(START, SHARES)
    for steps in (0, 0, 3):
        epochs, (close,) = pass_over(epochs, POINTS[:3], GATE)
        assert len(close.boxes) == 0, "the rows must be left in their pool"
        assert (epochs.epoch, epochs.pools, epochs.steps) == (None, None, steps)


@settings(max_examples=examples())
@given(
    share=st.fractions(Fraction(1, 10**4), 1, max_denominator=10**6),
    rho=st.fractions(Fraction(1, 10**4), 100, max_denominator=10**6),
)
def test_a_pass_costs_a_cell_point_and_a_held_point_at_most_its_share(share, rho):
    """From the noise itself, for a point of the length that the stream's laws declare."""
    rules = Rules.concentrated(3, 2, BOX.half_widths, rho, RULES.delta)
    laws, length = rules.for_a_pass(share), rules.cell_noise.sensitivity
    cell, leaf = (length**2 / (2 * law.variance) for law in (laws.cell_noise, laws.leaf_noise))
    held = 1 / laws.pool.noise.scale**2 / 2 + laws.tree.rule.rho + leaf
    assert 0.95 * cell < held <= cell == share * length**2 / (2 * rules.cell_noise.variance)


@pytest.mark.parametrize("cap", [None, 2])
def test_the_budget_lists_the_passes_and_is_that_of_a_stream(cap):
    ids = {"person": range(50)} if cap else {}
    fitted = model(max_rows_per_person=cap).fit(ROWS[:50], **ids).budget_
    streamed = model(max_rows_per_person=cap).partial_fit(ROWS[:50], **ids).budget_
    row = fitted.parts[0].parts[0] if cap else fitted.parts[0]
    cell, *_, passes = row.parts[1].parts
    assert [part.rho / cell.rho for part in passes.parts] == list(SHARES)
    assert fitted.guarantee == streamed.guarantee and "pass" not in str(streamed)


def test_the_budget_would_show_passes_that_overspend():
    spent = stated_rho(evolve(START, shares=(1, HALF)).budget)
    assert spent == stated_rho(START.budget) + RULES.cell_noise.rho / 2


def test_each_pass_takes_each_kept_point_once_and_the_stream_takes_the_rest():
    """Of each person's five rows the first is ⊥, and the last is past the cap."""
    rows = ROWS.copy()
    rows[:1000] = np.nan
    with Watch().watching() as watch:
        fitted = model(max_rows_per_person=3).fit(rows, person=np.arange(5000) % 1000)
        assert (points_in_each_pass(watch), watch.points_closed()) == ([3000] * 3, 0)
        fitted.partial_fit(ROWS[:300], person=np.arange(800, 1100)).flush()
    assert (points_in_each_pass(watch), watch.points_closed()) == ([3000] * 3, 100)
    assert (watch.drawn_twice(), fitted.n_steps_) == ([], 5300)


def test_neighbors_that_get_the_same_answers_show_the_same_bytes():
    def shown(rows):
        with Watch(answers).watching():
            return covered(model(random_state=None).fit(rows).partial_fit(ROWS[:300]).flush())

    answers, without = {}, ROWS.copy()
    without[7] = np.nan
    assert shown(ROWS) == shown(without)


@pytest.mark.parametrize("call", range(3))
@pytest.mark.parametrize(("owner", "name"), [(Epochs, "closing"), (Outlook, "seeing")])
def test_after_a_failure_in_a_pass_later_rows_wait_for_the_rest(owner, name, call):
    def disturbed(owner, name, call):
        fitting = model()
        with failing(owner, name, MemoryError(), call), pytest.raises(MemoryError):
            fitting.fit(ROWS[:2000])
        return releases(fitting.partial_fit(ROWS[2000:2500]).flush())

    with Watch().watching() as watch:
        assert disturbed(owner, name, call) == disturbed(KeyedGate, "gaussian", 0)
    assert (points_in_each_pass(watch), watch.points_closed()) == ([2000] * 3, 500)


@pytest.mark.parametrize("call", range(3))
@pytest.mark.parametrize(("owner", "name"), [(Epochs, "closing"), (Outlook, "seeing")])
def test_a_resume_makes_only_the_passes_that_are_left(owner, name, call, tmp_path):
    fitting = model(random_state=None)
    with Watch().watching() as watch:
        with failing(owner, name, MemoryError(), call), pytest.raises(MemoryError):
            fitting.fit(ROWS[:2000])
        fitting.save(tmp_path / "state")
        resumed = PrivateClustering.load(tmp_path / "state").flush()
    assert watch.drawn_twice() == []
    assert (points_in_each_pass(watch), watch.points_closed()) == ([2000] * 3, 0)
    assert resumed.budget_ == fitting.budget_ and "pass 3" in str(resumed.budget_)


def test_ctrl_c_between_any_two_lines_repeats_no_pass():
    finished = 0
    for line in count(step=29):
        fitting = model(random_state=None)
        with Watch().watching() as watch:
            with suppress(KeyboardInterrupt), interrupted_at(line, files=("run.py", "passes.py")):
                fitting.fit(ROWS[:20])
                break
            fitting.flush()
        assert watch.drawn_twice() == []
        assert points_in_each_pass(watch) == ([20] * 3 if fitting.n_steps_ else [])
        finished += fitting.n_steps_ > 0
    assert finished >= 10

"""Each fast path gives the releases of the plain step, and batching changes nothing."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from dpstream import PrivateClustering
from dpstream.boosting import BoostedSketch
from dpstream.bounds import Box
from dpstream.counting import TreeCounters
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.noise import KeyedGate, SplitRule
from dpstream.parameters import Parameters
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.mechanism import Practical
from dpstream.profiles import paper_tuned, practical
from dpstream.secret import batched
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings
from tests.streams import releases

FEWER = settings(max_examples=settings().max_examples // 3)
SEEDS = st.integers(0, 2**32)
POWERS = st.sampled_from([1, 1.5, 2, 3])
CUTS = st.lists(st.integers(0, 300), max_size=12).map(sorted)


def stream(seed, n, d):
    """Drifting clusters, with ties on a coarse grid, rows out of bounds, and ⊥."""
    rng = np.random.default_rng(seed)
    rows = rng.random((6, d))[np.sort(rng.integers(6, size=n))] + rng.normal(0, 0.05, (n, d))
    coarse = rng.random(n) < 0.3
    rows[coarse] = np.round(rows[coarse] * 2) / 2
    rows[rng.random(n) < 0.1] = np.nan
    return rows


def listed(step, points):
    return step, points.points.tolist(), points.weights.tolist()


@FEWER
@given(SEEDS, POWERS, CUTS, st.sampled_from([(1, 2, 0, 1), (3, 30, 0, 1), (40, 2, 1e-3, 2)]))
def test_practical_batches_equal_plain_steps(seed, p, cuts, case):
    d, k, delta, norm = case
    box, gate = Box.cube(d), KeyedGate.seeded(seed)
    parameters = Parameters.checked(k=k, dimension=d, epsilon=20, delta=delta, p=p)
    rules = evolve(Rules.of(parameters, box.half_widths), base_level=24)
    points = box.to_ball(stream(seed, 300, d))
    plain = fast = Practical.start(rules)
    expected, actual = [], []
    for batch in np.split(points, cuts):
        for point in batch:
            plain, release = plain.step(None if np.isnan(point[0]) else point, gate)
            expected += [listed(plain.steps, release)] if plain.epoch is None else []
        fast, emissions = fast.advance(batch, gate)
        actual += [listed(step, release) for step, release, _ in emissions]
        assert (fast.centers == plain.centers).all()
        if plain.epoch is not None:
            assert fast.epoch.pressure == plain.epoch.pressure
            assert (fast.epoch.totals == plain.epoch.totals).all()
            assert fast.epoch.held.tolist() == plain.epoch.held.tolist()
    assert actual == expected
    assert (rules.norm, len(actual) >= 3) == (norm, True)


@FEWER
@given(SEEDS, POWERS, CUTS, st.integers(1, 3), st.integers(2, 30))
def test_algorithm_5_batches_equal_plain_steps(seed, p, cuts, copies, threshold):
    box, gate = Box.cube(2), KeyedGate.seeded(seed)
    tree = TreeDenseBall(box.half_widths, SplitRule.costing(Fraction(2)))
    sketches = tuple(
        PrivateSketch.start(
            ("copy", copy),
            SketchSettings(300, 2, 2, p, threshold, calls=3, estimate=0.1**copy),
            TreeCounters.start(("copy", copy, "size"), 300, Fraction(4)),
            tree,
        )
        for copy in range(copies)
    )
    sketch = sketches[0] if copies == 1 else BoostedSketch(sketches)
    counters = TreeCounters.start(("weights",), 300, Fraction(3), width=0, discount=seed % 3)
    plain = fast = PrivateSemiCoreset.start(sketch, counters, 2)
    for batch in np.split(box.to_ball(stream(seed, 300, 2)), cuts):
        plain, expected = batched.step_by_step(plain, batch, gate)
        fast, actual = batched.advance(fast, batch, gate)
        assert [listed(*release) for release in actual] == [listed(*each) for each in expected]
    assert fast.centers.tolist() == plain.centers.tolist()
    assert len(fast.centers) > 1


@pytest.mark.parametrize("profile", ["practical", "paper-tuned"])
@settings(FEWER, max_examples=FEWER.max_examples // 2)
@given(SEEDS, CUTS, st.integers(1, 299))
def test_the_estimator_ignores_batching(profile, seed, cuts, flush_at):
    rows = stream(seed, 300, 2)
    whole, pieces = (
        PrivateClustering(
            2, epsilon=30, bounds=([0, 0], 1), profile=profile, horizon=300, random_state=seed
        )
        for _ in range(2)
    )
    whole.partial_fit(rows[:flush_at]).flush().partial_fit(rows[flush_at:])
    for number, batch in enumerate(np.split(rows, sorted([*cuts, flush_at]))):
        if number % 2:
            pieces.partial_fit(batch)
        else:
            for row in batch:
                pieces.learn_one(None if np.isnan(row[0]) else row)
        if len(batch) and pieces.n_steps_ == flush_at:
            pieces.flush()
    assert releases(pieces) == releases(whole)
    assert pieces.n_changes_ == whole.n_changes_ > 2


@pytest.mark.parametrize(
    ("name", "profile"), [("practical", practical), ("paper-tuned", paper_tuned)]
)
def test_the_estimator_releases_what_the_plain_mechanism_does_at_the_same_step(name, profile):
    """The proofs and the trace run the mechanism, and users run the estimator."""
    box, gate, rows = Box.cube(2), KeyedGate.seeded(5), stream(5, 150, 2)
    options = {"epsilon": 8, "delta": 0, "horizon": 150}
    plain = profile.start(Parameters.checked(k=2, dimension=2, **options), box.half_widths)
    model = PrivateClustering(2, bounds=([0, 0], 1), profile=name, random_state=5, **options)
    expected = []
    for step, (row, point) in enumerate(zip(rows, box.to_ball(rows), strict=True), 1):
        plain, release = plain.step(None if np.isnan(point[0]) else point, gate)
        points = box.from_ball(release.points).tolist()
        expected += [(step, points, release.weights.tolist())] * bool(points)
        model.learn_one(row)
        assert [(t, x.tolist(), w.tolist()) for t, x, w in model.coreset_.by_step()] == expected
    assert len(expected) > 1

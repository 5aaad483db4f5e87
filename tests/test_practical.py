from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from dpstream import PrivateClustering
from dpstream.bounds import Box
from dpstream.geometry import into_ball
from dpstream.noise import KeyedGate
from dpstream.parameters import Parameters
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.secret import routing
from dpstream.profiles import practical
from tests.streams import PLANTED, planted, ratio


def model(k=3, **changed):
    return PrivateClustering(k, **{"bounds": (0, 1), "random_state": 0, **changed})


def rules(d, epsilon=1, delta=1e-6, k=8):
    parameters = Parameters.checked(k=k, dimension=d, epsilon=epsilon, delta=delta)
    return Rules.of(parameters, Box.cube(d).half_widths)


@pytest.mark.parametrize("epsilon", [0.001, 0.1, 1, 8, 1e6])
@pytest.mark.parametrize("delta", [0, 1e-12, 1e-6, 0.3])
@pytest.mark.parametrize("d", [1, 40])
def test_the_budget_is_spent_and_not_overspent(epsilon, delta, d):
    spent = rules(d, epsilon, delta).budget
    assert 0.99 * epsilon < spent.epsilon <= Fraction(str(epsilon))
    assert spent.delta in (0, Fraction(str(delta)))


def test_gaussian_noise_is_used_only_where_it_is_smaller():
    assert [rules(2).norm, rules(40).norm, rules(40, delta=0).norm] == [1, 2, 1]


@given(
    st.lists(st.floats(-1, 1), min_size=1, max_size=30),
    st.floats(2.0**-25, 4),
    st.sampled_from([0, 1e-6]),
)
def test_an_entry_is_within_the_declared_sensitivity(coordinates, radius, delta):
    chosen = rules(40, delta=delta)
    entry = routing.entry(2 * into_ball(np.array(coordinates)), radius, chosen.norm).tolist()
    size = sum(abs(part) ** chosen.norm for part in entry)
    assert size <= chosen.cell_noise.sensitivity**chosen.norm
    assert chosen.leaf_noise.sensitivity == chosen.cell_noise.sensitivity


@pytest.mark.parametrize("epsilon", [0.01, 1, 50])
def test_rounds_tile_the_steps(epsilon):
    chosen, last = rules(2, epsilon), 0
    while last < 300_000 / max(epsilon, 1):
        first, end = chosen.round_around(last + 1)
        assert first == last + 1
        assert chosen.round_around(end) == (first, end)
        assert end - last <= 128 * chosen.base_level
        last = end


@pytest.mark.parametrize("p", [1, 1.5, 2, 3])
@pytest.mark.parametrize(("d", "delta"), [(2, 0), (12, 1e-6)])
def test_planted_clusters_are_found_with_few_changes(p, d, delta):
    truth = np.tile(PLANTED, d // 2)
    rows = planted(20_000, centers=truth)
    runs = [model(p=p, delta=delta, random_state=seed).partial_fit(rows) for seed in range(5)]
    ratios = [ratio(rows, fitted.cluster_centers_, truth, p) for fitted in runs]
    assert np.median(ratios) < (1.3 if (d, p) == (12, 3) else 1.1)
    assert max(fitted.n_changes_ for fitted in runs) <= 30


def test_k_median_resists_a_minority_that_drags_k_means():
    rows = planted(20_000, centers=np.array([[0.1]] * 4 + [[0.9]]), spread=0.01)
    assert model(1, p=1).fit(rows).cluster_centers_[0, 0] == pytest.approx(0.105, abs=0.02)
    assert model(1, p=2).fit(rows).cluster_centers_[0, 0] == pytest.approx(0.26, abs=0.04)


def test_small_far_clusters_that_come_late_are_found():
    early, late = PLANTED / 3, np.array([[0.9, 0.9], [0.1, 0.9], [0.9, 0.1]])
    parts = [planted(4000, centers=center[None], spread=0.01) for center in late]
    rows = np.concatenate([planted(200_000, centers=early, spread=0.02), *parts])
    centers = model(6).partial_fit(rows).cluster_centers_
    assert ratio(rows, centers, np.concatenate([early, late])) < 1.2


def test_the_semi_coreset_only_grows_and_keeps_weight_and_cost():
    rows, fitted = planted(30_000), model()
    early = fitted.partial_fit(rows[:5000]).coreset_
    coreset = fitted.partial_fit(rows[5000:]).flush().coreset_
    assert 0 < len(early.points) < len(coreset.points)
    assert (coreset.points[: len(early.points)] == early.points).all()
    assert coreset.weights.min() >= 1
    assert coreset.weights.sum() == pytest.approx(30_000, rel=0.05)
    probe = np.array([[0.4, 0.1]])
    cost = coreset.weights @ ((coreset.points - probe) ** 2).sum(axis=1)
    assert cost == pytest.approx(((rows - probe) ** 2).sum(), rel=0.05)


def test_few_raw_points_are_held_and_a_close_forgets_all_but_the_waiting_ones():
    box = Box.cube(2)
    drifting = planted(60_000, centers=np.zeros((1, 2))) + np.linspace(0, 1, 60_000)[:, None]
    # A slow drift leaves rows waiting in pools, and a jump has a whole round held.
    drifting[40_000:, 0] -= 0.5
    parameters = Parameters.checked(k=3, dimension=2, epsilon=1)
    mechanism, gate, held = practical.start(parameters, box.half_widths), KeyedGate.seeded(0), []
    fullest_pools = []
    for batch in np.split(box.to_ball(drifting), 600):
        mechanism, _ = mechanism.advance(batch, gate)
        held.append(len(mechanism.epoch.held) if mechanism.epoch else 0)
        if mechanism.pools:
            fullest_pools.append(np.bincount(mechanism.pools.of_point).max(initial=0))
    assert 50 < max(held) < 8 * mechanism.rules.base_level
    assert 0 < max(fullest_pools) < 4 * mechanism.rules.pool_level
    assert mechanism.flush(gate)[0].epoch is None


def test_noise_alone_rarely_ends_an_epoch():
    parameters = Parameters.checked(k=3, dimension=1, epsilon=1)
    mechanism = practical.start(parameters, Box.cube(1).half_widths)
    _, closes = mechanism.advance(np.full((10**6, 1), np.nan), KeyedGate.seeded(0))
    assert len(closes) < 10


@pytest.mark.parametrize(
    "fault",
    [
        {"radii": np.full((1, 10), np.nan)},
        {"radii": np.zeros((1, 10))},
        {"novelty": [-1]},
        {"full_cost": 0},
        {"held_from": [np.nan]},
        {"regions": Boxes(np.empty((0, 1)), np.empty((0, 1)))},
        {"regions": Boxes([[0]], [[-1]])},
        {"centers": [[0.1]]},
        {"centers": [[0.75]]},
        {"centers": [[0], [0.25]]},
    ],
)
def test_a_layout_that_would_break_the_sensitivity_cannot_be_built(fault):
    with pytest.raises(ValueError, match="would not bound"):
        evolve(Layout.holding_everything(np.array([0.5])), **fault)


@pytest.mark.filterwarnings("error", "ignore::dpstream.FewCentersWarning")
@pytest.mark.parametrize("seed", range(6))
def test_a_drained_clump_leaves_no_empty_center(seed):
    rows = np.concatenate([np.random.default_rng(seed).random((3, 3)), np.full((20_000, 3), 0.5)])
    centers = model(2, epsilon=10, random_state=seed).fit(rows).cluster_centers_
    assert np.abs(centers - 0.5).max(axis=1).min() < 1e-3


def test_a_budget_too_small_for_gaussian_noise_gets_laplace_noise():
    assert rules(40, epsilon=1e-8, delta=1e-30).norm == 1

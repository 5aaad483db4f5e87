"""The `paper` profile: its budget, its refusals, its plan, and whole runs at a huge ε."""

import json

import numpy as np
import pytest

import dpstream
from dpstream.errors import InfeasibleError, InputError, VacuousGuaranteeWarning
from dpstream.geometry import WeightedSet
from dpstream.noise import KeyedGate
from dpstream.parameters import MAX_CLUSTERS, MAX_DIMENSION, MAX_POWER, Parameters
from dpstream.profiles import paper
from tests.test_one_cluster import RecordingGate

PLANTED = np.array([[-0.25, 0.125], [0.25, -0.125]])


def parameters(**changes):
    return Parameters.checked(**{"k": 2, "dimension": 2, "epsilon": 1, "horizon": 8} | changes)


def started(chosen, gate):
    with pytest.warns(VacuousGuaranteeWarning, match="additive error"):
        return paper.start(chosen, gate)


def released(chosen, stream, gate):
    mechanism, total = started(chosen, gate), WeightedSet.empty(2)
    for point in stream:
        mechanism, release = mechanism.step(point, gate)
        total += release
    return total.merged()


@pytest.mark.parametrize("delta", [0, 1e-6, 0.9])
@pytest.mark.parametrize("epsilon", [1e-3, 1, 1e8, 1e14, 1e300])
@pytest.mark.parametrize("horizon", [1, 8])
def test_the_budget_is_the_plans_and_within_what_was_asked(horizon, epsilon, delta):
    chosen = parameters(horizon=horizon, epsilon=epsilon, delta=delta)
    mechanism, plan = started(chosen, KeyedGate.seeded(0)), paper.plan(chosen)
    spent = mechanism.budget
    assert spent == plan.budget
    assert 0.99 * min(epsilon, 1e100) < spent.epsilon <= chosen.epsilon
    assert spent.delta <= chosen.delta
    assert len({copy.name for copy in mechanism.sketch.copies}) == plan.as_dict()["copies"]


def test_at_epsilon_one_only_the_origin_is_released():
    stream = PLANTED.repeat(4, axis=0)
    totals = [released(parameters(), stream, KeyedGate.seeded(seed)) for seed in range(4)]
    assert {tuple(point) for total in totals for point in total.points.tolist()} == {(0, 0)}
    assert 8 < max(total.total for total in totals) <= paper.total_weight(parameters())


@pytest.mark.parametrize("delta", [0, 1e-6])
@pytest.mark.parametrize("horizon", [1, 4])
def test_at_a_huge_epsilon_points_are_released_near_where_they_were(horizon, delta):
    chosen = parameters(horizon=horizon, epsilon=1e14, delta=delta, p=1, failure=0.5)
    stream = PLANTED.repeat(2, axis=0)[:horizon]
    total = released(chosen, stream, RecordingGate(0))
    assert total.total == horizon == paper.total_weight(chosen)
    assert horizon == 1 or total.cost(PLANTED, 1) < WeightedSet.of(0 * stream).cost(PLANTED, 1) / 3


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"horizon": 10**6}, "hours, since every step"),
        ({"horizon": 10**60}, "hours"),
        ({"horizon": 10**4, "dimension": 4096}, "GB, since every boosted copy"),
        ({"horizon": 100, "epsilon": 1e14, "dimension": 12}, "exponential in d"),
        ({"epsilon": 1e-20}, "epsilon is too small"),
    ],
)
def test_a_hopeless_run_is_refused_before_any_draw(changes, cause):
    gate = RecordingGate(0)
    with pytest.raises(InfeasibleError, match=cause):
        paper.start(parameters(**changes), gate)
    assert not gate.requests
    assert paper.plan(parameters(**changes)).as_dict()["feasible"] is False


def test_calls_that_are_never_reached_cost_nothing():
    figures = paper.plan(parameters(horizon=1000, dimension=64)).as_dict()
    assert figures["reachable_calls"] == 0 and figures["feasible"] is True


def test_a_horizon_is_required():
    with pytest.raises(InputError, match="needs a horizon"):
        paper.start(parameters(horizon=None), KeyedGate.seeded(0))


@pytest.mark.parametrize("changes", [{}, {"p": 1}, {"delta": 1e-6}, {"epsilon": 1e14}])
def test_the_guarantee_first_says_something_at_the_meaningful_horizon(changes):
    first = paper.plan(parameters(**changes)).as_dict()["meaningful_horizon"]
    verdicts = [
        paper.plan(parameters(horizon=horizon, **changes)).as_dict()["vacuous"]
        for horizon in (first // 1000, first // 2, first - 1, first)
    ]
    assert verdicts == [True, True, True, False]


@pytest.mark.parametrize("small", [5e-324, 0.999])
@pytest.mark.parametrize("epsilon", [5e-324, 1e308])
@pytest.mark.parametrize("horizon", [1, 10**60])
@pytest.mark.parametrize(
    ("k", "dimension", "p"), [(1, 1, 1), (MAX_CLUSTERS, MAX_DIMENSION, MAX_POWER)]
)
def test_the_plan_is_plain_json_at_any_parameters(k, dimension, p, horizon, epsilon, small):
    extremes = {"k": k, "dimension": dimension, "p": p, "delta": small, "failure": small}
    plan = paper.plan(parameters(horizon=horizon, epsilon=epsilon, **extremes))
    figures = json.loads(json.dumps(plan.as_dict(), allow_nan=False))
    assert figures["budget"]["epsilon"] <= epsilon
    assert all(abs(figure.value or 0) < float("inf") for figure in plan.figures)
    assert {"copies", "psi", "tau", "approximation_ratio", "additive_error"} <= figures.keys()


def test_the_copies_are_enough_for_every_step_at_once():
    figures = paper.plan(parameters(horizon=10**6)).as_dict()
    all_fail = 10**6 * (1 - 1 / (2 * figures["guesses"])) ** figures["copies"]
    assert 0.1 / 5 < all_fail <= 0.1 / 4


@pytest.mark.slow
@pytest.mark.parametrize(("p", "epsilon"), [(1, 1e13), (2, 1e14)])
def test_the_whole_algorithm_recovers_planted_clusters(p, epsilon):
    """Utility alone: such an ε is no privacy at all. It brings τ down to 10."""
    rng = np.random.default_rng(p)
    stream = np.tile(PLANTED, (50, 1)) + rng.normal(0, 0.005, (100, 2))
    with pytest.warns(VacuousGuaranteeWarning):
        model = dpstream.PrivateClustering(
            n_clusters=2,
            epsilon=epsilon,
            delta=0,
            bounds=([-0.35, -0.35], [0.35, 0.35]),
            p=p,
            profile="paper",
            horizon=100,
            random_state=0,
        ).partial_fit(stream)
    gaps = np.linalg.norm(PLANTED[:, None] - model.cluster_centers_, axis=2).min(axis=1)
    assert gaps.max() < 0.03

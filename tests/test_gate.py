import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from dpstream import InfeasibleError
from dpstream.noise import (
    Gaussian,
    KeyedGate,
    Label,
    Laplace,
    Scores,
    Selection,
    SparseVector,
    SplitRule,
)

GATE = KeyedGate.seeded(0)
ZEROS = np.zeros(50, dtype=np.int64)
WIDE = Laplace(1000, Fraction(1))


@pytest.mark.parametrize("law", [WIDE, Gaussian(1000, Fraction(1))])
def test_noise_is_a_function_of_key_label_and_history(law):
    draw = getattr(KeyedGate, type(law).__name__.lower())
    label = Label(1, ("a", 1))
    others = [Label(2, ("a", 1)), Label(1, ("a", "1")), Label(1, ("a1",)), Label(11, ("a",))]
    gates = [KeyedGate.seeded(1), KeyedGate.secure(), KeyedGate.secure()]
    gates.append(KeyedGate(GATE.key, lambda _: b"rows"))
    draws = [draw(GATE, other, ZEROS, law) for other in [label, *others]]
    draws += [draw(gate, label, ZEROS, law) for gate in gates]
    assert len({draw.tobytes() for draw in draws}) == len(draws)
    assert (draw(GATE, label, ZEROS + 7, law) == draws[0] + 7).all()


def test_secrets_stay_out_of_reprs():
    assert repr(GATE) == "KeyedGate()"


def test_laws_scale_their_noise_to_sensitivity_and_budget():
    zeros = np.zeros(40_000, dtype=np.int64)
    laplace, gaussian = Laplace(30, Fraction(1, 2)), Gaussian(30, Fraction(1, 8))
    assert GATE.laplace(Label(1), zeros, laplace).std() == pytest.approx(60 * 2**0.5, rel=0.03)
    assert GATE.gaussian(Label(2), zeros, gaussian).std() == pytest.approx(60, rel=0.03)


@pytest.mark.parametrize("shape", [(12,), (3, 4), (2, 3, 4), (2, 1, 3, 2)])
@pytest.mark.parametrize("law", [WIDE, Gaussian(1000, Fraction(1))])
def test_every_entry_of_any_shape_gets_its_own_noise(shape, law):
    """Catches one draw that is shared along an axis, as by the coordinates of a cell."""
    draw, zeros = getattr(GATE, type(law).__name__.lower()), np.zeros(shape, dtype=np.int64)
    noise = np.array([draw(Label(step), zeros, law).ravel() for step in range(400)])
    assert np.abs(np.corrcoef(noise.T) - np.eye(zeros.size)).max() < 0.25
    assert noise.std(axis=0) == pytest.approx(law.deviation, rel=0.3)


def test_coins_are_indexed_by_position():
    chances = np.full(200, 0.5)
    together = GATE.coins(Label(1), chances)
    assert together.tolist() == [GATE.coins(Label(1), chances[:1], i)[0] for i in range(200)]


@pytest.mark.parametrize("delta", [Fraction(0), Fraction(1, 2)])
def test_selection_follows_the_dense_distribution(delta):
    listed = {(1, 2): 3, (0, 0): 1, (1, 0): 1}
    law = Selection((2, 3), Fraction(1, 2), delta, touched=2)
    scores = Scores(list(listed), list(listed.values()))
    weights = {point: np.exp(score / 2) for point, score in listed.items()}
    if delta:
        weights[None] = 4 * np.exp(0.5)
    else:
        weights |= {point: 1 for point in np.ndindex(2, 3) if point not in listed}
    seen = Counter(GATE.select(Label(i), scores, law) for i in range(3000))
    assert seen.keys() == weights.keys()
    expected = np.array(list(weights.values())) / sum(weights.values()) * 3000
    assert stats.chisquare([seen[point] for point in weights], expected).pvalue > 1e-6


@pytest.mark.parametrize("epsilon", [Fraction(1, 100), Fraction(1), Fraction(8), Fraction(10**14)])
def test_a_split_rule_spends_nearly_all_of_its_budget_and_no_more(epsilon):
    assert 0.9 * epsilon < SplitRule.costing(epsilon).epsilon <= epsilon


@pytest.mark.parametrize("epsilon", [Fraction(1, 10), Fraction(1), Fraction(8)])
def test_a_split_rule_covers_its_worst_path(epsilon):
    rule = SplitRule.costing(epsilon)
    excesses = np.arange(-1, 30) * rule.bias
    splits = stats.dlaplace(1 / float(rule.scale)).logsf
    loss = (splits(-excesses - 1) - splits(-excesses)).sum()
    assert 0.95 * rule.epsilon < loss <= rule.epsilon


def test_a_split_rule_with_a_bias_of_ln_2_scales_costs_under_2_64_over_its_scale():
    scales = [Fraction(round(bias / np.log(2) * 1000 - 0.5), 1000) for bias in (1, 2, 3, 10, 1000)]
    scales += [Fraction(thousandths, 1000) for thousandths in range(100, 3000, 61)]
    costs = [SplitRule(b, math.ceil(b * np.log(2))).epsilon * b for b in scales]
    assert 2.63 < max(costs) == costs[0] < 2.64


def test_noise_that_would_overflow_is_refused():
    with pytest.raises(InfeasibleError, match="epsilon is too small"):
        Laplace(1, Fraction(1, 10**20))


def test_gaussian_noise_has_the_limits_of_laplace_noise():
    def with_deviation(deviation):
        return Gaussian(1, 1 / (2 * Fraction(deviation) ** 2))

    assert [with_deviation(2.0**power).deviation for power in (-400, 52)] == [2.0**-400, 2.0**52]
    for power in (-401, 53):
        with pytest.raises(InfeasibleError):
            with_deviation(2.0**power)


@pytest.mark.parametrize("law", [Laplace, Gaussian, SparseVector])
def test_a_law_cannot_be_given_less_noise_than_its_cost_implies(law):
    with pytest.raises(TypeError):
        law(1, Fraction(1), Fraction(1, 100))


def test_a_split_rule_is_charged_for_a_path_of_any_depth():
    rule, q = SplitRule(Fraction(10), 3), math.exp(-1 / 10)
    series = 2 / 10 + sum((1 - q) * q**w / (1 + q - q**w) for w in range(3, 3000, 3))
    assert series <= rule.epsilon < series * 1.0002


def test_a_series_of_coins_is_the_coins_of_its_steps():
    """About 12 of them are decided by digits past their first byte."""
    chances = np.full(3000, 128.5 / 256)
    singles = [GATE.coins(Label(step), chances[:1])[0] for step in range(1, 3001)]
    assert GATE.coin_series(Label(1), chances).tolist() == singles


def test_a_tree_costs_an_eighth_of_its_squared_range_in_zcdp():
    rule = SplitRule.costing(Fraction(1, 10))
    assert 8 * rule.rho == (rule.epsilon + 1 / rule.scale) ** 2
    rho = Fraction(1, 500)
    assert 0.9 * rho < SplitRule.within(rho).rho <= rho

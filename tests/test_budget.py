import math
from fractions import Fraction

import numpy as np
import opendp.prelude as dp
import pytest
from scipy import stats

from dpstream import InputError, budget
from dpstream_spec import rationals

TENTH, TINY = Fraction(1, 10), Fraction(1, 10**6)
PURE, LEAKY = budget.pure("pure", TENTH), budget.approximate("leaky", 2 * TENTH, TINY)


def test_basic_composition_adds():
    assert budget.basic("both", PURE, LEAKY).guarantee == (3 * TENTH, TINY)
    assert budget.repeated("many", LEAKY, 5).guarantee == (1, 5 * TINY)


@pytest.mark.parametrize(("epsilon", "times"), [(TENTH / 10, 1000), (TENTH, 50), (Fraction(2), 40)])
def test_advanced_composition_covers_randomised_response(epsilon, times):
    """The worst ε-DP mechanism, composed exactly."""
    claim = budget.advanced("many", budget.pure("one", epsilon), times, TINY)
    truthful = np.arange(times + 1)
    chances = stats.binom(times, 1 / (1 + math.exp(-epsilon))).pmf(truthful)
    losses = float(epsilon) * (2 * truthful - times)
    assert chances @ np.maximum(-np.expm1(float(claim.epsilon) - losses), 0) <= claim.delta == TINY
    assert claim.epsilon < times * epsilon or epsilon > 1


def test_group_privacy():
    three = budget.group("three", LEAKY, 3)
    assert three.epsilon == 6 * TENTH
    assert 1 + math.exp(0.2) + math.exp(0.4) <= three.delta / TINY <= 3.001 * math.exp(0.4)
    assert budget.group("two", budget.concentrated("z", TENTH), 2).rho == 4 * TENTH
    assert budget.group("huge", budget.approximate("a", Fraction(10**14), TINY), 2).delta == 1


def test_parallel_composition_takes_the_dearest_part():
    assert budget.parallel("either", PURE, LEAKY).guarantee == LEAKY.guarantee


@pytest.mark.parametrize(
    "part",
    [
        budget.approximate("online", TENTH, TINY, interactive=True),
        budget.concentrated("online", TENTH, interactive=True),
        budget.basic("online", LEAKY, budget.pure("counter", TENTH, interactive=True)),
    ],
)
def test_parallel_composition_refuses_interactive_parts_that_are_not_pure(part):
    with pytest.raises(InputError, match="interactive and not pure"):
        budget.parallel("either", PURE, part)


def test_zcdp_adds_and_refuses_what_it_cannot_express():
    total = budget.zcdp("both", PURE, budget.concentrated("z", TENTH))
    assert total.rho == TENTH + TENTH**2 / 2
    with pytest.raises(InputError, match="δ > 0"):
        budget.zcdp("both", LEAKY)
    with pytest.raises(InputError, match="convert"):
        budget.basic("both", total, PURE)


@pytest.mark.parametrize("epsilon", [TENTH / 10, Fraction(1), Fraction(30)])
@pytest.mark.parametrize("delta", [TINY, TINY**2])
def test_conversion_agrees_with_opendp(epsilon, delta):
    rho = budget.largest_rho(epsilon, delta)
    ours = budget.converted("all", budget.concentrated("z", rho), delta).epsilon
    dp.enable_features("contrib")
    space = dp.atom_domain(T=float, nan=False), dp.absolute_distance(T=float)
    gaussian = dp.m.make_gaussian(*space, math.sqrt(1 / (2 * rho)))
    theirs = dp.c.make_zCDP_to_approxDP(gaussian).map(1.0).epsilon(float(delta))
    assert 0.999 * epsilon < theirs <= ours * (1 + 1e-9)
    assert ours <= epsilon


def test_rational_bounds_bracket_the_truth_closely():
    x = Fraction(7, 3)
    series = sum(x**n / math.factorial(n) for n in range(80))
    assert rationals.exp(x).low < series < rationals.exp(x).high < series + Fraction(1, 10**26)
    assert rationals.log(series).low < x < rationals.log(series).high
    assert rationals.sqrt(x).low ** 2 < x < rationals.sqrt(x).high ** 2
    assert rationals.round_down(x) < x < rationals.round_up(x)


def test_advanced_composition_is_its_formula_rounded_up():
    claim = budget.advanced("many", LEAKY, 30, Fraction(2, 5))
    formula = 0.2 * math.sqrt(2 * 30 * math.log(2.5)) + 30 * 0.2**2 / 2
    assert formula <= claim.epsilon < formula + 1e-9
    assert claim.delta == 30 * TINY + Fraction(2, 5)


def test_costs_are_shown_to_four_digits_at_any_size():
    shown = [str(budget.pure("a", cost)) for cost in (TINY, Fraction(10**400, 3))]
    assert shown == ["a: ε = 1e-06", "a: ε = 3.333e+399"]

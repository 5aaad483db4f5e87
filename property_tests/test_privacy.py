"""Definitions 8, 18 and 19 and Lemmas 20 to 22, on random small mechanisms with memory.

Each case is exhaustive over adversaries. The reference's budget rules supply the claimed costs.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given
from hypothesis import strategies as st

from dpstream import budget
from dpstream.counting import TreeCounters
from dpstream.errors import InputError
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream.variants import substitution_budget
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import seeds
from dpstream_spec.composition import (
    ConcurrentComposition,
    ParallelComposition,
    PostProcessingIsFree,
    check_together,
    each_neighboring,
    one_neighboring,
)
from dpstream_spec.footnotes import SubstitutionIsTwoSteps
from dpstream_spec.games import AdaptiveGame, add_remove, substitution
from dpstream_spec.privacy import IsPrivate, SemiCoresetIsPrivate, SketchIsPrivate
from dpstream_spec.verdicts import besides

BITS, TWO_POINTS = (None, 1), (None, 1, 2)
GAME = AdaptiveGame(horizon=2)
EPSILONS = st.sampled_from([0.1, 0.3, 0.6])


def random_mechanism(seed):
    """Each output is a coin whose bias depends on all inputs and outputs so far."""

    @cache
    def law(inputs):
        if not inputs:
            return {(): 1.0}
        longer = {}
        for seen, chance in law(inputs[:-1]).items():
            heads = np.random.default_rng([seed, *(x or 0 for x in inputs), *seen]).uniform(
                0.3, 0.7
            )
            longer |= {(*seen, 1): chance * heads, (*seen, 0): chance * (1 - heads)}
        return longer

    return law


MECHANISMS = seeds().map(random_mechanism)


def tightest(mechanism, epsilon, inputs=BITS):
    return IsPrivate(epsilon, GAME.best_attack(mechanism, inputs, math.exp(epsilon))[0])


def least_pure_epsilon(mechanism):
    pairs = (pair for pair in product(product(BITS, repeat=2), repeat=2) if add_remove(*pair))
    return max(math.log(q / mechanism(b)[t]) for a, b in pairs for t, q in mechanism(a).items())


def as_budget(claim):
    return budget.approximate(
        "part", Fraction(claim.epsilon), Fraction(claim.delta), interactive=True
    )


def as_claim(cost):
    return IsPrivate(cost.epsilon, cost.delta)


@for_all(share=0.9, mechanism=MECHANISMS, epsilon=EPSILONS)
def test_the_least_delta_is_the_worst_over_all_sets(mechanism, epsilon):
    laws = mechanism((1, 1)), mechanism((None, 1))
    tables = np.array([[law[t] for t in laws[0]] for law in laws])
    chances = np.array(list(product([0, 1], repeat=4))) @ tables.T
    delta = (chances - math.exp(epsilon) * chances[:, ::-1]).max()
    assert delta == 0 or IsPrivate(epsilon, 0.99 * delta).check(*laws).fails
    return IsPrivate(epsilon, delta).check(*laws)


def test_mass_that_is_left_out_counts_against_both_verdicts():
    law = {"a": 0.5, "b": 0.49}
    assert IsPrivate(0, 0.011).check(law, law).holds
    assert IsPrivate(0).check(law, {"a": 0.5, "b": 0.5}).undecided
    assert IsPrivate(0).check(law, {"a": 0.6, "b": 0.4}).fails
    assert IsPrivate(0, 1).check(law, law).vacuous
    assert all(IsPrivate(9).check(bad, bad).fails for bad in ({0: math.nan}, {0: 2}, {0: -1}, [1]))


@for_all(share=0.9, mechanism=MECHANISMS, epsilon=EPSILONS)
def test_the_best_adversary_achieves_its_advantage_and_beats_fixed_streams(mechanism, epsilon):
    claim = tightest(mechanism, epsilon)
    moves = GAME.best_attack(mechanism, BITS, claim.growth)[1]
    laws = [GAME.law(mechanism, moves.get, world) for world in (0, 1)]
    assert claim.check(*laws).slack == pytest.approx(0, abs=1e-11)
    for pair in product(product(BITS, repeat=2), repeat=2):
        assert not add_remove(*pair) or claim.check(*map(mechanism, pair)).holds
    return claim.check_adaptive(mechanism, BITS, GAME)


def test_adaptive_inputs_are_a_stronger_attack():
    def reveals_a_guessed_secret(inputs):
        """Publishes a random one of two points, and later says whether it got that point."""
        return {(secret, inputs[-1] == secret)[: len(inputs)]: 0.5 for secret in (1, 2)}

    claim, fixed = IsPrivate(0, 0.5), [reveals_a_guessed_secret((None, x)) for x in TWO_POINTS]
    assert all(claim.check(fixed[0], law).holds for law in fixed)
    verdict = claim.check_adaptive(reveals_a_guessed_secret, TWO_POINTS, GAME)
    assert set(verdict.witness["moves"][(2,)]) == {None, 2}


def test_the_game_refuses_a_second_challenge_and_a_mechanism_that_looks_ahead():
    def clairvoyant(inputs):
        return {(inputs[-1],) * len(inputs): 1}

    with pytest.raises(ValueError, match="not neighbors"):
        GAME.law(random_mechanism(0), lambda seen: (None, 1), world=0)
    assert "does not extend" in IsPrivate(9).check_adaptive(clairvoyant, BITS, GAME).witness


@for_all(share=0.9, mechanism=MECHANISMS, epsilon=EPSILONS, seed=seeds())
def test_post_processing_is_free(mechanism, epsilon, seed):
    def release(seen, coin):
        return np.random.default_rng([seed, coin, len(seen), *seen]).integers(3)

    claim = PostProcessingIsFree(tightest(mechanism, epsilon))
    return claim.check(mechanism, release, {0: 0.25, 1: 0.75}, BITS, horizon=2)


@for_all(share=0.9, effort=0.3, pair=st.tuples(MECHANISMS, MECHANISMS), epsilon=EPSILONS)
def test_concurrent_costs_add(pair, epsilon):
    claim = ConcurrentComposition(tuple(tightest(one, epsilon) for one in pair))
    assert as_claim(budget.basic("both", *map(as_budget, claim.parts))) == claim.conclusion
    return claim.check(pair, BITS, horizon=2)


@for_all(share=0.9, effort=0.3, pair=st.tuples(MECHANISMS, MECHANISMS))
def test_parallel_costs_do_not_add(pair):
    cost = budget.parallel("both", *(as_budget(IsPrivate(least_pure_epsilon(m))) for m in pair))
    return ParallelComposition(float(cost.epsilon)).check(pair, BITS, horizon=2)


def test_two_challenges_do_cost_double():
    mechanism = random_mechanism(0)
    claim = IsPrivate(1.99 * least_pure_epsilon(mechanism))
    assert check_together(claim, [mechanism] * 2, BITS, AdaptiveGame(2, each_neighboring)).fails


def test_parallel_composition_is_false_with_a_delta():
    def breaks_openly(inputs):
        """With chance 0.1 it says that it is broken, and then repeats its next input."""
        return {("broken", *inputs[1:]): 0.1, ("fine",) * len(inputs): 0.9}

    claim = IsPrivate(0, 0.1)
    assert claim.check_adaptive(breaks_openly, BITS, GAME).holds
    assert check_together(claim, [breaks_openly] * 2, BITS, AdaptiveGame(2, one_neighboring)).fails
    with pytest.raises(InputError, match="parallel composition is false"):
        budget.parallel("both", as_budget(claim), as_budget(claim))


@for_all(share=0.8, effort=0.5, mechanism=MECHANISMS, epsilon=EPSILONS)
def test_substitution_costs_two_steps(mechanism, epsilon):
    claim = SubstitutionIsTwoSteps(tightest(mechanism, epsilon, TWO_POINTS))
    charged = as_claim(substitution_budget(as_budget(claim.add_remove)))
    covered = charged.check_adaptive(mechanism, TWO_POINTS, AdaptiveGame(2, substitution))
    return besides(claim.check(mechanism, TWO_POINTS, horizon=2), covered)


def test_substitution_can_cost_the_full_double():
    def tilted(inputs):
        heads = {None: 0.1, 1: 0.2, 2: 0.05}[inputs[0]]
        return {(1,): heads, (0,): 1 - heads}

    assert SubstitutionIsTwoSteps(IsPrivate(math.log(2))).check(tilted, [1, 2], 1).holds
    assert (
        IsPrivate(math.log(3.9)).check_adaptive(tilted, [1, 2], AdaptiveGame(1, substitution)).fails
    )


@frozen
class Costing:
    budget: budget.Budget


SHARES = st.fractions(Fraction(1, 100), 2, max_denominator=100)


@given(SHARES, SHARES, SHARES, st.sampled_from([0, Fraction(1, 10**9)]), st.integers(1, 50))
def test_the_reference_charges_what_lemmas_27_and_32_prove(counter, call, weights, delta, calls):
    """The same ε. Its δ is smaller, but no smaller than group privacy allows."""
    sketch = PrivateSketch.start(
        ("sketch",),
        SketchSettings(100, 2, 2, 2, 5, calls, 1),
        TreeCounters.start(("count",), 100, counter),
        Costing(budget.approximate("call", call, delta)),
    )
    whole = PrivateSemiCoreset.start(sketch, TreeCounters.start(("weights",), 100, weights, 0), 2)
    lemma_27 = SketchIsPrivate(IsPrivate(counter), IsPrivate(call, delta), calls).conclusion
    lemma_32 = SemiCoresetIsPrivate(lemma_27, weights).conclusion
    least_delta = calls * IsPrivate(call, delta).for_groups_of_two().delta
    for charged, proved in [(sketch.budget, lemma_27), (whole.budget, lemma_32)]:
        assert float(charged.epsilon) == pytest.approx(proved.epsilon)
        assert least_delta <= charged.delta <= proved.delta

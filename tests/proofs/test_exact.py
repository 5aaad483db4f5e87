"""The exact proofs pass, are nearly tight, and their machinery agrees with plainer methods."""

import math
from fractions import Fraction
from functools import cache, partial

import numpy as np
import pytest
from attrs import evolve

from dpstream import budget
from dpstream.noise import Gaussian, Label, Laplace, Scores, Selection
from dpstream.practical.boundary.layout import NEAR_CELLS
from dpstream.practical.boundary.rules import COUNT_UNIT
from dpstream_checks.proving.exact.catalog import QUICK
from dpstream_checks.proving.exact.divergence import Divergence
from dpstream_checks.proving.exact.gate import Window, outcomes
from dpstream_checks.proving.exact.practical import FAR, HELD, NEAR, ON_THE_BORDER
from dpstream_checks.proving.exact.proof import Instance, Streams
from dpstream_checks.proving.watching import stated_rho
from dpstream_spec.privacy import IsPrivate

ONE, LABEL = Fraction(1), Label(1)


@cache
def spending(name):
    return QUICK[name]().instance.spending()


def law(instance, items):
    return outcomes(partial(instance.run, items), instance.windows)


@pytest.mark.parametrize("name", QUICK)
def test_the_budget_holds_exactly(name):
    assert spending(name).breach == ""


@pytest.mark.parametrize("name", QUICK)
def test_the_broken_variant_overspends(name):
    assert QUICK[name]().broken.spending().breach.startswith(("ε is", "δ is", "ρ is"))


@pytest.mark.parametrize(
    ("name", "share"),
    [
        *[(name, 0.9999) for name in ("counter", "adaptive-counter", "sketch", "semi-coreset")],
        ("tree-large-epsilon", 0.999),
        ("sparse-vector", 0.98),
        ("running-total", 0.9999),
        ("laplace-step", 0.98),
        ("slow-pools", 0.95),
        ("quick-pools", 0.93),
        ("tree", 0.9),
        ("one-cluster", 0.8),
    ],
)
def test_the_worst_neighbors_spend_nearly_all_of_the_budget(name, share):
    assert spending(name).loss >= share * QUICK[name]().instance.budget.epsilon


@pytest.mark.parametrize(
    ("name", "share"), [("gaussian-step", 0.99), ("gaussian-pools", 0.93), ("passes", 0.99)]
)
def test_the_worst_neighbors_spend_nearly_all_of_rho(name, share):
    assert spending(name).rho >= share * stated_rho(QUICK[name]().instance.budget)


def test_a_tree_attains_both_ends_of_its_range_and_is_held_to_each():
    sound = QUICK["tree-range-large-epsilon"]().instance
    most, least = sound.sides
    assert sound.spending().sides == pytest.approx((most, least), rel=1e-3)
    for sides in [(most * 0.99, least), (most, least * 0.99)]:
        assert evolve(sound, sides=sides).spending().breach.startswith("ε is")


def test_a_rise_that_falls_costs_a_running_total_up_to_twice_its_epsilon():
    falling = QUICK["running-total"]().broken
    assert 1.9 < evolve(falling, budget=budget.pure("twice", 2 * ONE)).spending().loss <= 2 + 1e-9


def test_a_proof_needs_a_sound_instance_and_a_refuted_variant():
    proof = QUICK["sparse-vector"]()
    assert proof.discharge().passed
    assert not evolve(proof, broken=proof.instance).discharge().passed
    assert not evolve(proof, instance=proof.broken).discharge().passed


@pytest.mark.parametrize("name", ["laplace-step", "gaussian-advance"])
def test_the_practical_instance_reaches_near_far_and_held(name):
    def destinations(point):
        branches = [one for way in law(QUICK[name]().instance, (point,)).values() for one in way]
        return {place(*(part.values[..., 0] for part in one.releases)) for one in branches}

    def place(cells, leaves):
        counts = [cells[0, :NEAR_CELLS].sum(), cells[0, NEAR_CELLS:].sum(), leaves.sum()]
        return tuple(np.divide(counts, COUNT_UNIT).tolist())

    near, far, leaf, waiting = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0)
    assert list(map(destinations, [NEAR, FAR, HELD])) == [{near}, {far}, {leaf, waiting}]


@pytest.mark.parametrize("name", ["slow-pools", "quick-pools", "gaussian-pools"])
def test_in_the_pool_instances_points_wait_in_two_regions_and_are_released_once(name):
    """For each of two closes, the points in its leaves."""
    ways = law(QUICK[name]().instance, (ON_THE_BORDER, HELD)).values()
    released = {
        tuple(int(part.values[:, 0].sum()) // COUNT_UNIT for part in one.releases[1::2])
        for (one,) in ways
    }
    # (0, 1) shows that they are in different pools, and (0, 2) that the first has waited.
    assert released == {(0, 0), (0, 1), (0, 2), (1, 0), (1, 1)}


def test_folded_tails_lose_nothing_and_the_divergence_is_the_specs():
    narrow, pair = QUICK["sketch"]().instance, [(-0.5, 0.125), (None, 0.125)]

    def wider(label):
        low, high, _ = narrow.windows(label)
        return Window(low - 1, high + 1)

    laws = [law(evolve(narrow, windows=wider), items) for items in pair]
    tables = [{view: sum(one.mass for one in way) for view, way in x.items()} for x in laws]
    here, there = (law(narrow, items) for items in pair)
    delta = max(Divergence.between(*both).delta(1) for both in [(here, there), (there, here)])
    assert IsPrivate(1, delta * 1.000001).check(*tables).holds
    assert IsPrivate(1, delta * 0.999999).check(*tables).fails


def sampled_count(items, gate):
    heads = gate.coins(LABEL.child("coin"), np.array([0.3 if items[0] else 0]))
    yield gate.laplace(LABEL, heads * np.array([1, 2]), Laplace(3, ONE)) > 0


def test_factoring_bounds_what_listing_computes():
    def apart(window):
        laws = (outcomes(partial(sampled_count, x), lambda _: window) for x in [(1,), (None,)])
        return Divergence.between(*laws)

    listed, factored = apart(Window(0, 2)), apart(None)
    assert listed.loss == pytest.approx(math.log(0.7 + 0.3 * math.e))
    assert factored.loss == pytest.approx(1)
    assert all(0 < listed.delta(epsilon) < factored.delta(epsilon) for epsilon in (0, 0.2, 0.4))


@pytest.mark.parametrize("deviation", [2, 7, 60])
def test_the_gaussian_bound_is_above_the_sum_over_the_lattice(deviation):
    shift = np.array([deviation // 2, deviation])
    noise, z = Gaussian(deviation, ONE / 2), np.arange(-10 * deviation, 10 * deviation + 1)

    def release(values):
        return outcomes(lambda gate: [gate.gaussian(LABEL, values, noise)], lambda _: None)

    def table(values):
        weights = np.outer(*np.exp(-((z - values[:, None]) ** 2) / (2 * deviation**2)))
        return weights / weights.sum()

    apart, here, there = (
        Divergence.between(release(shift), release(0 * shift)),
        *map(table, [shift, 0 * shift]),
    )
    for epsilon in (0, 1, 3):
        brute = np.maximum(here - math.exp(epsilon) * there, 0).sum()
        assert brute <= apart.delta(epsilon) <= brute * math.exp(4 / deviation)
    assert apart.rho == pytest.approx(math.log((here**2 / there).sum()) / 2, rel=1e-6)


def test_only_the_adaptive_adversary_uses_what_it_has_seen():
    def tells_whether_it_got_its_own_pick(items, gate):
        (pick,) = gate.select(LABEL, Scores(np.empty((0, 1)), []), Selection((2,), ONE))
        yield pick
        yield from (item == pick for item in items[1:])

    claim = budget.approximate("claim", ONE / 10, ONE / 2)
    fixed = Instance(tells_whether_it_got_its_own_pick, claim, Streams([0, 1], 2))
    adaptive = evolve(fixed, inputs=Streams([0, 1], 2, adaptive=True)).spending()
    assert fixed.spending().breach == ""
    assert adaptive.adaptive_delta == 1 and "adaptive" in adaptive.breach


def noisy_bit(items, gate):
    yield gate.laplace(LABEL, np.array([items[0] or 0]), Laplace(1, ONE))


@pytest.mark.parametrize(
    ("changes", "breach"),
    [
        ({"run": lambda items, gate: [*noisy_bit(items, gate), items]}, "ε is inf"),
        ({"run": lambda x, gate: [*noisy_bit(x, gate), *noisy_bit(x, gate)]}, "used twice"),
        ({"run": lambda _, gate: [gate.coins(LABEL, np.ones(2), i) for i in (0, 1)]}, "used twice"),
        ({"run": lambda x, gate: [gate.coins(LABEL, np.array([x[0] or 0.5]))]}, "ε is"),
        ({"windows": lambda _: Window(-1, 0)}, "lies outside"),
        ({"windows": lambda _: Window(-3, 1, truncated=True)}, "mass left out"),
    ],
)
def test_a_leak_or_an_unsound_window_is_a_breach(changes, breach):
    sound = Instance(noisy_bit, budget.pure("bit", ONE), Streams([1], 1))
    assert sound.spending().breach == ""
    assert breach in evolve(sound, **changes).spending().breach

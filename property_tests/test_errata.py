"""spec/errata.md, by number: the literal text and its repair, or a wrong and a right reading."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from attrs import evolve

from dpstream.consistent import ConsistentClustering
from dpstream.counting import TreeCounters
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.geometry import WeightedSet
from dpstream.noise import KeyedGate, Label
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream_checks.binomial import holds_with
from dpstream_checks.stand_ins import WorstCounters
from dpstream_spec import (
    Approximation,
    CountIsAccurate,
    DenseBallsAreCovered,
    SketchIsAccurate,
    TransportGivesSemiCoreset,
    Weighted,
    calibration,
    constants,
)
from dpstream_spec.ball_bounds import BallProblem, dense_ball_threshold, peeling_rounds
from dpstream_spec.coverage import DenseBallsAreFew, PeelingCoversDenseBalls, SolvesOneCluster
from dpstream_spec.domain import InDomain
from dpstream_spec.sensitivity import CounterSensitivity
from dpstream_spec.transport import transport
from property_tests.runs import GATE, ChosenCoins, Script, Taped, run, stacks, worst_sketch

PROBLEM = BallProblem(1, 1 / 16, 100, Fraction(1), Fraction(0), Fraction(1, 10))
SURE = evolve(PROBLEM, failure=Fraction(1, 10**9))


class ConstantNoise:
    def __init__(self, *draws):
        self.draws = iter(draws)

    def laplace(self, label, values, law):
        return values + next(self.draws)


def algorithm_5(centers, counters):
    return PrivateSemiCoreset.start(Script((np.array(centers),) * 9), counters, dimension=1)


def test_1_the_origin_must_be_released():
    stream, claim = np.zeros((1, 1)), SketchIsAccurate(1, 1, 1, 2, 99, estimate=0.5)
    repaired = run(worst_sketch(claim, 1, "late"), stream)[1]
    literal = [repaired[0][1:]]
    assert claim.check(stream, literal).fails
    assert not claim.check(stream, repaired).fails


def test_2_counts_must_start_at_zero():
    noisy = TreeCounters.start(("count",), 1, Fraction(1)).step(np.zeros(1, int), ConstantNoise(-1))
    literal = noisy[0].marks[-1].noisy
    assert CountIsAccurate(1).check([0], literal).fails
    assert not CountIsAccurate(1).check([0], noisy[1]).fails
    # Rounding up real-valued noise costs accuracy, which integer noise never needs.
    assert CountIsAccurate(0.1).check([0], [math.ceil(0.1)]).fails


def test_2_an_empty_center_keeps_phantom_weight():
    counters = TreeCounters.start(("weights",), 2, Fraction(1), width=0)
    for discount, weight in [(0, 3), (3, 0)]:
        mechanism = algorithm_5([[0.0]], evolve(counters, discount=discount))
        assert run(mechanism, [None, None], ConstantNoise(3, -3))[0][-1].weights == [weight]


def test_3_transport_must_be_per_arrival():
    stream, centers = np.full((2, 1), 0.5), (np.zeros((1, 1)), np.full((1, 1), 0.5))
    exact = WorstCounters.none_yet(0, "late")
    coreset = Weighted.union(run(PrivateSemiCoreset.start(Script(centers), exact, 1), stream)[1])
    assert transport(stream, [[0], [0.5]], coreset, p=1).cost == 0.5
    maps = np.linspace(-0.5, 0.5, 5)
    assert min(transport(stream, [[y], [y]], coreset, p=1).cost for y in maps) == 2


def test_4_the_tree_misses_the_claimed_rate_at_constant_one():
    bits = np.zeros(255, int)
    counters = TreeCounters.start(("count",), 255, Fraction(1), width=100)
    runs = np.array(run(counters, [np.zeros(100, int)] * 255)[1]).T
    literal = CountIsAccurate(math.log2(255) ** 1.5 * math.log(10))
    assert holds_with(0.9, (literal.check(bits, row) for row in runs)).fails
    repaired = CountIsAccurate(constants.count_accuracy(255, 1, 0.1))
    assert not any(repaired.check(bits, row).fails for row in runs)


@pytest.mark.parametrize(("constant", "levels"), [(1, 16), (5, 300), (9, 1000)])
def test_4_no_constant_rescues_the_rate(constant, levels):
    """The chance that one of the 2^(levels − 1) leaves alone has this much noise, at ε = 1."""

    def some_leaf_exceeds(error):
        q = math.exp(-1 / levels)
        return -math.expm1(2.0 ** (levels - 1) * math.log1p(-(q ** (error + 1)) / (1 + q)))

    assert some_leaf_exceeds(constant * levels**1.5 * math.log(10)) / 2 > 0.1
    assert some_leaf_exceeds(constants.count_accuracy(2**levels - 1, 1, 0.1)) < 0.1


@pytest.mark.parametrize(("ratio", "outcome"), [(2, "holds"), (2.125, "fails")])
def test_5_the_ratio_of_theorem_26_is_enough_and_a_larger_one_is_not(ratio, outcome):
    sample, radius = [[0.25]], ratio / 32
    assert SolvesOneCluster(1, 1 / 32, 0, ratio).check(sample, [0.25 - radius], radius).holds
    assert DenseBallsAreCovered(1, 1 / 32).check(sample, [[0.25 - radius]]).outcome == outcome


def test_5_only_bottom_is_valid_once_the_points_run_out():
    claim, sample = SolvesOneCluster.privately(SURE, 1000), stacks([[0.5]], [1000])
    finder = OneCluster.calibrated(SURE, threshold=1000)
    assert finder.find(sample, GATE, Label(1)).holds(sample.points).all()
    left, whole_domain = WeightedSet.empty(1), ([0], 1)
    assert claim.check(left, *whole_domain).fails
    assert finder.find(left, GATE, Label(2)) is None
    assert not claim.check(left, None, None).fails
    peeling = Peeling(finder, rounds=2)
    assert len(peeling.centers(sample, GATE, Label(1))) == 1


def test_5_a_center_must_be_projected():
    """A ball of radius r_min about `outside` holds all the points."""
    sample, outside = stacks([[0.5]], [1000]), [0.5 + SURE.least_radius]
    assert InDomain(1).check([outside]).fails
    finder = OneCluster.calibrated(SURE, threshold=1000)
    balls = (finder.find(sample, KeyedGate.seeded(seed), Label(1)) for seed in range(20))
    assert InDomain(1).check([ball.center for ball in balls]).holds


def test_6_the_stated_bound_holds_but_not_with_the_triangle_inequality_first():
    data, center, nothing = Weighted([[0.5]], [1]), np.array([[-0.5]]), np.empty((0, 1))
    mt, theta = transport(data, data.points, nothing, p=1).cost, constants.triangle_constant(1)
    assert 2 * data.cost(center, 1) > 2 * 0 + max(theta, 1) * mt
    assert data.cost(center, 1) == 2 * 0 + theta * mt
    assert not TransportGivesSemiCoreset(1, 1, 0, mt).check(data, data.points, nothing).fails


def test_7_the_guesses_and_the_rings_must_not_run_out():
    bits = math.ceil(math.log2(1))
    assert list(range(-bits, bits)) == []
    assert calibration.guesses(1) == [0.5, 1]
    literal_rings = math.ceil(math.log2(1 / constants.least_radius(4, 16, p=1)))
    assert literal_rings == -2
    gate = ChosenCoins(0)
    run(worst_sketch(SketchIsAccurate(4, 1, 1, 1, 1, 16), 1), [np.array([0.5])], gate)
    assert gate.chances == [0.5 / 16]


def test_8_the_clusterer_gets_more_than_n_points_or_fewer_than_k():
    counters = TreeCounters.start(("weights",), 1, Fraction(1), width=0)
    clusterer = ConsistentClustering.start(k=2, dimension=1, p=1, total_weight=2, seed=0)
    for noise, weight in [(1, 2), (-1, 0)]:
        (release,) = run(algorithm_5([[0.0]], counters), np.zeros((1, 1)), ConstantNoise(noise))[1]
        assert release.total == weight
        claim = Approximation(k=2, p=1, alpha=1, beta=0)
        assert claim.check(release, release.points).fails
        assert not claim.check(release, clusterer.insert(release).centers).fails


def test_9_the_uncapped_sketch_overfills_the_dense_ball():
    """Ψ = D·k·L meets the hypothesis, since opt is 0. The routine may answer with the origin."""
    claim, stream = SketchIsAccurate(89, 1, 1, threshold=1, calls=88, estimate=44.5), [[0.5]] * 89
    assert claim.calls_needed(0) == 88
    assert not claim.dense_ball.check(stream, [[0]]).fails
    for calls, largest in [(10**9, 89), (88, 88)]:
        routine = Taped(Script((), iter([np.zeros((1, 1))] * 89)))
        sketch = evolve(worst_sketch(evolve(claim, calls=calls), 1), dense_ball=routine)
        run(sketch, np.array(stream), ChosenCoins(0))
        assert routine.asked[-1].total == largest


def test_10_the_threshold_must_grow_with_the_confidence():
    """Most of the sites are missed on the empty input, so any ε-DP routine has τ ≥ ln(1/2γ)/ε."""
    problem, apart = evolve(PROBLEM, capacity=10**4, least_radius=2**-20), 2**-17
    for center in np.linspace(0.25, 0.25 + apart, 9):
        sites = ([[0.25]], [[0.25 + apart]])
        assert any(DenseBallsAreCovered(1, 2**-20).check(s, [[center]]).fails for s in sites)
    fixed = dense_ball_threshold(problem)
    assert 1 / apart > 2 * (4 * problem.capacity / fixed)
    least, failure = 4000 * math.log(10) - math.log(2), Fraction(1, 10**4000)
    assert fixed < least < problem.capacity
    assert least < dense_ball_threshold(evolve(problem, failure=failure))


def test_10_a_counter_needs_only_logarithmic_space():
    states = run(TreeCounters.start(("count",), 255, Fraction(1)), [np.ones(1, int)] * 255)[0]
    assert max(len(state.marks) for state in states) == 9


def fed_by_algorithm_5(centers, pair):
    tapes = [Taped(WorstCounters.none_yet(0, "late")) for _ in pair]
    for tape, stream in zip(tapes, pair, strict=True):
        run(algorithm_5(centers, tape), np.array(stream))
    return [tape.asked for tape in tapes]


def test_11_a_public_rule_for_ties_will_do_and_a_secret_one_will_not():
    def to_the_heavier(stream):
        counts, bits = np.zeros(2), []
        for (x,) in stream:
            chosen = counts.argmax() if x == 0 else int(x > 0)
            bits.append(np.eye(2)[chosen] * (not math.isnan(x)))
            counts += bits[-1]
        return bits

    pair = [[0.5], [0.0]], [[math.nan], [0.0]]
    assert CounterSensitivity().check(pair, [to_the_heavier(stream) for stream in pair]).fails
    for centers in ([[-0.5], [0.5]], [[0.5], [-0.5]]):
        assert CounterSensitivity().check(pair, fed_by_algorithm_5(centers, pair)).holds


def test_12_the_blow_up_needs_exactly_a_quarter_of_a_threshold():
    for capacity, threshold in product(range(1, 13), range(1, 50)):
        centers = [[0]] * peeling_rounds(capacity, threshold)
        verdict = DenseBallsAreFew(threshold, capacity, 4).check([[0]], centers)
        assert verdict.fails == (4 * capacity < threshold)


def test_12_a_smaller_capacity_allows_one_center():
    claim = PeelingCoversDenseBalls(evolve(PROBLEM, capacity=1))
    assert claim.threshold > 4
    assert Peeling.calibrated(claim.problem, claim.threshold).rounds == 1
    assert not claim.check([[0]], [[0]]).fails
    assert claim.check([[0]], [[0]] * 2).fails


def test_13_a_repeated_center_must_get_one_counter():
    pair, centers = ([[0.5]], [[math.nan]]), [[0.5], [0.5]]
    per_entry = [[[int(u == x) for u in centers] for x in stream] for stream in pair]
    assert CounterSensitivity().check(pair, per_entry).fails
    assert CounterSensitivity().check(pair, fed_by_algorithm_5(centers, pair)).holds


def test_14_the_smallest_guess_and_radius_are_below_one_over_n():
    smallest = calibration.guesses(3)[0]
    assert 1 / 6 < smallest < 1 / 3
    assert constants.least_radius(3, smallest, p=1) == pytest.approx(1 / 12)

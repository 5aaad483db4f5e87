"""Each check fails a target that breaks its lemma. property_tests/ has the reference pass them."""

import math
from fractions import Fraction

import numpy as np
import pytest

from dpstream_checks.conformance import dimensions, lemmas
from dpstream_checks.conformance.checks import Trial
from dpstream_checks.conformance.lemmas import clustering, dense_ball, sketch, streams
from dpstream_checks.conformance.lemmas.cases import FAILURE
from dpstream_spec import ball_bounds, constants
from tests.conformance import specimens
from tests.conformance.support import altered, found


@pytest.mark.slow
@pytest.mark.parametrize("name", [check.name for check in lemmas.CHECKS])
def test_a_correct_target_passes_at_other_seeds(name):
    for seed in range(1, 12):
        finding = found(name, specimens.answering(), seed=seed)
        assert finding.status == "passed" and 0 < finding.false_alarm <= 1e-5, finding.detail


def test_the_parameters_meet_theorem_24():
    given, failure = dense_ball.BALLS, Fraction(FAILURE)
    size = given["dimension"], given["least_radius"], given["capacity"]
    problem = ball_bounds.BallProblem(*size, Fraction(given["epsilon"]), Fraction(0), failure)
    assert 2 * ball_bounds.peeling_error(problem, given["threshold"]) <= given["threshold"]


def assert_hypotheses(given, sketch_share):
    """Lemma 10's. Returns the error of a counter that has as much of ε as the sample's."""
    n, threshold, calls, failure = (given[x] for x in ("horizon", "threshold", "calls", "failure"))
    counter, call = constants.sketch_split(given["epsilon"] * sketch_share, calls)
    radius = constants.least_radius(n, given["estimate"], given["p"])
    problem = ball_bounds.BallProblem(2, radius, calls * threshold, call, 0, Fraction(failure))
    assert 2 * ball_bounds.peeling_error(problem, threshold) <= threshold
    error = constants.count_accuracy(n, float(counter), failure / n**2)
    assert error <= threshold / 2
    return error


@pytest.mark.parametrize(
    "given", [streams.ROOMY, sketch.CRAMPED, sketch.LONG, clustering.TWO_CLUSTERS]
)
def test_the_parameters_meet_lemma_10s_hypotheses(given):
    assert assert_hypotheses(given, Fraction(1, 2)) == 0


@pytest.mark.parametrize("share", [Fraction(1), Fraction(1, 2)])
def test_they_do_at_a_real_epsilon(share):
    settings = list(streams.real_parameters(Trial(None, None, 20, {}), share))
    assert settings[-1]["epsilon"] == 1
    for given in settings:
        assert_hypotheses(given, share)
        if share < 1:
            centers = 1 + ball_bounds.BLOW_UP * given["calls"] ** 2
            sizes = given["horizon"], given["epsilon"] / 2, given["failure"] / centers
            assert centers * constants.count_accuracy(*sizes) <= 1.25 * given["threshold"]


def origin_only(release, run):
    return [[0, 0]] * (run["step"] == 1)


def shifted(release, run):
    return [[0.8 * x, 0.8 * y] for x, y in release]


def late(release, run):
    return run["releases"][-17] if run["step"] > 16 else origin_only(release, run)


BROKEN = [
    ("counter/lemmas/accuracy", {"epsilon": 0.5}, "the error is"),
    ("counter/lemmas/accuracy", {"release": lambda r, run: r + 0.5}, "must be integers"),
    ("counter/lemmas/accuracy", {"claim": {"error": 1}}, "own claim: error = 1"),
    ("counter/lemmas/exactness", {"release": lambda r, run: r - run["item"]}, "the error is 1"),
    ("dense_ball/lemmas/coverage", {"release": lambda r, run: r[:2]}, "distance to the centers"),
    ("dense_ball/lemmas/coverage", {"release": shifted}, "distance to the centers"),
    ("dense_ball/lemmas/coverage", {"release": lambda r, run: r * 9}, "number of centers"),
    ("dense_ball/lemmas/coverage", {"release": lambda r, run: [*r, [0.4, 0.4]]}, "outside"),
    ("sketch/lemmas/rings", {"release": late}, "arrive far"),
    ("sketch/lemmas/rings", {"release": shifted}, "arrive far"),
    ("sketch/lemmas/rings", {"calls": 1}, "arrive far"),
    ("sketch/lemmas/rings", {"release": lambda r, run: [[0, 0]] * 99}, "flooded"),
    ("sketch/lemmas/size", {"release": lambda r, run: r * 17}, "number of centers"),
    ("sketch/lemmas/size", {"calls": 3}, "number of calls is 3"),
    ("sketch/lemmas/size", {"item": lambda x, run: x or [0.5, 0]}, "before any was due"),
    ("sketch/lemmas/size", {"release": lambda r, run: r[run["step"] == 1 :]}, "origin"),
    ("semi_coreset/lemmas/costs", {"release": lambda r, run: [[0, 0, w] for *_, w in r]}, "cost"),
    ("semi_coreset/lemmas/costs", {"item": lambda x, run: x or [0, 0]}, "the error is"),
    ("clustering/lemmas/approximation", {"release": lambda r, run: r[:1]}, "but k is 2"),
]


@pytest.mark.parametrize(("name", "change", "words"), BROKEN)
def test_a_broken_target_fails(name, change, words):
    finding = found(name, altered(**change))
    assert finding.status == "failed" and words in finding.detail, finding.detail


def answering(release, claim=None):
    """For the checks that try ten times, a target much faster than the reference."""
    run = {}

    def answer(request):
        if request["op"] == "step":
            run["step"] += 1
            run.setdefault("first", None)
            run["first"] = run["first"] or request["item"]
            run["last"] = request["item"] or run.get("last")
            return {"release": release(run)}
        if request["op"] == "hello":
            return {"protocol": 1, "name": "", "kinds": {}}
        run.clear()
        run.update(step=0, number=request["id"], given=request["parameters"])
        return {"claim": claim} if claim else {}

    return answer


AXIS = np.linspace(-0.5, 0.5, 33).tolist()
GRID = [[x, y] for x in AXIS for y in AXIS if math.hypot(x, y) <= 0.5]


def first_and_last(run):
    return [run["first"] or [0, 0], run["last"] or [0, 0]]


@pytest.mark.parametrize(
    ("name", "release"),
    [
        ("sketch/lemmas/prefix-cost", lambda run: [run["first"]] * (run["step"] == 1)),
        ("clustering/lemmas/approximation", lambda run: [run["first"] or [0, 0]] * 2),
        ("clustering/lemmas/consistency", first_and_last),
    ],
)
def test_a_claim_that_may_miss_fails_when_every_try_misses(name, release):
    finding = found(name, answering(release))
    assert finding.status == "failed" and finding.detail.startswith(
        ("all 10 tries", "all 12 tries")
    )


def test_one_miss_is_forgiven():
    unlucky = answering(lambda run: [[0, 0]] * 2 if run["number"] == 2 else first_and_last(run))
    finding = found("clustering/lemmas/approximation", unlucky)
    assert finding.status == "passed"


@pytest.mark.parametrize(
    ("name", "release", "claim"),
    [
        ("counter/lemmas/accuracy", lambda run: 0, {"error": 256}),
        ("sketch/lemmas/size", lambda run: origin_only([], run), {"blow_up": 1000}),
        ("clustering/lemmas/approximation", lambda run: [[0, 0]] * 2, {"beta": 512}),
        ("clustering/lemmas/approximation", first_and_last, {"beta": 60}),
        ("clustering/lemmas/real-epsilon", lambda run: [[0, 0]] * 2, {"beta": 10**6}),
        ("counter/lemmas/property", lambda run: 0, {"error": 256}),
        ("dense_ball/lemmas/coverage", lambda run: GRID, {"blow_up": 256}),
        ("sketch/lemmas/real-epsilon", lambda run: GRID * (run["step"] == 1), {"blow_up": 256}),
        ("clustering/lemmas/consistency", first_and_last, {"changes": 1024}),
    ],
)
def test_a_claim_that_says_nothing_is_not_a_pass(name, release, claim):
    assert found(name, answering(release, claim)).status == "vacuous"


@pytest.mark.parametrize("seed", range(4))
def test_fixed_centers_cannot_wait_for_a_lucky_input(seed):
    fixed = answering(lambda run: [[0.45, 0], [-0.45, 0]])
    assert found("clustering/lemmas/approximation", fixed, seed=seed).status == "failed"


def test_a_failing_input_is_shrunk_even_if_the_target_is_not_seeded():
    saturating = altered(release=lambda count, run: min(count, 5))
    finding = found("counter/lemmas/property", saturating)
    assert finding.detail.startswith("shrunk") and finding.evidence["items"] == [1] * 6


def declining(declines):
    honest = specimens.answering()
    return lambda r: {"unsupported": "no"} if declines(r.get("parameters", {})) else honest(r)


def test_declining_the_hard_inputs_is_no_pass():
    answer = declining(lambda given: given.get("horizon", 0) > 1000)
    assert found("counter/lemmas/horizons", answer).status == "skipped"


def test_the_climb_ends_where_a_target_declines_or_grows(monkeypatch):
    answer = declining(lambda given: given.get("dimension", 0) > 3)
    assert "up to 3, as it declined" in found("dense_ball/lemmas/dimensions", answer).detail

    class Visit:
        now, releases = 0, ([],)

        def __init__(self, seconds):
            Visit.now += seconds

    monkeypatch.setattr(dimensions, "clock", lambda: Visit.now)
    assert dimensions.climb(lambda d: Visit(0.001 * 3**d), negligible=0.2).dimension == 5
    assert dimensions.climb(lambda d: Visit(0.01 * d), negligible=0.2).dimension == 16

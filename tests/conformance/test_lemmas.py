"""Each check passes the reference, and fails a target that breaks its lemma."""

from fractions import Fraction

import pytest

from dpstream_checks.conformance import lemmas
from dpstream_checks.conformance.adapter import Adapter
from dpstream_checks.conformance.playing import FAILURE
from dpstream_spec import ball_bounds, constants
from tests.conformance.support import altered, found

NAMES = [check.name for check in lemmas.CHECKS]


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_passes(name):
    finding = found(name, Adapter().answer)
    assert finding.status == "passed", finding.detail
    assert 0 < finding.false_alarm <= 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_reference_passes_at_other_seeds(name):
    for seed in range(1, 12):
        assert found(name, Adapter().answer, seed=seed).status == "passed"


def test_the_parameters_meet_theorem_24():
    given, failure = lemmas.BALLS, Fraction(FAILURE)
    size = given["dimension"], given["least_radius"], given["capacity"]
    problem = ball_bounds.BallProblem(*size, Fraction(given["epsilon"]), Fraction(0), failure)
    assert 2 * ball_bounds.peeling_error(problem, given["threshold"]) <= given["threshold"]


@pytest.mark.parametrize("given", [lemmas.ROOMY, lemmas.CRAMPED, lemmas.LONG, lemmas.CLUSTERING])
def test_the_parameters_meet_lemma_10s_hypotheses(given):
    n, threshold, calls = given["horizon"], given["threshold"], given["calls"]
    counter, call = constants.sketch_split(Fraction(given["epsilon"], 2), calls)
    assert constants.count_accuracy(n, float(counter), FAILURE / n**2) == 0
    radius = constants.least_radius(n, given["estimate"], given["p"])
    problem = ball_bounds.BallProblem(2, radius, calls * threshold, call, 0, Fraction(FAILURE))
    assert 2 * ball_bounds.peeling_error(problem, threshold) <= threshold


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
        run.update(step=0, number=request["id"])
        return {"claim": claim} if claim else {}

    return answer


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
def test_a_claim_that_may_miss_fails_after_ten_misses(name, release):
    finding = found(name, answering(release))
    assert finding.status == "failed" and finding.detail.startswith("all 10 tries")


def test_one_miss_is_forgiven():
    unlucky = answering(lambda run: [[0, 0]] * 2 if run["number"] == 2 else first_and_last(run))
    finding = found("clustering/lemmas/approximation", unlucky)
    assert finding.status == "passed" and finding.detail.startswith("try 2")


@pytest.mark.parametrize(
    ("name", "release", "claim"),
    [
        ("counter/lemmas/accuracy", lambda run: 0, {"error": 256}),
        ("sketch/lemmas/size", lambda run: origin_only([], run), {"blow_up": 1000}),
        ("clustering/lemmas/approximation", lambda run: [[0, 0]] * 2, {"beta": 512}),
        ("clustering/lemmas/consistency", first_and_last, {"changes": 1024}),
    ],
)
def test_a_claim_that_says_nothing_is_not_a_pass(name, release, claim):
    assert found(name, answering(release, claim)).status == "vacuous"

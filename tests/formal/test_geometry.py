"""The Coq proofs of transport and coverage use the spec's constants and the code's peeling."""

import inspect
import re
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve

from dpstream.dense_balls import peeling
from dpstream.dense_balls.grid import Ball
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.geometry import WeightedSet
from dpstream.noise import Label
from dpstream_spec import ball_bounds, constants
from tests.formal.coq import SOURCES, evaluate
from tests.formal.terms import Term, option

UNIT = 1 / 32
PROBLEM = ball_bounds.BallProblem(2, UNIT, 1000, Fraction(1), Fraction(0), Fraction(1, 10))
# Runs the model on a script of answers. It gives each call's points and level, and the centers.
SCRIPTED = """
Definition disc (x y radius : Z) (level : nat) := Ball (x, y)
  (fun '(a, b) => (a - x) ^ 2 + (b - y) ^ 2 <=? radius ^ 2) level.
Definition outcome := (list (list (Z * Z) * nat) * list (Z * Z))%type.
Definition scripted left (level : nat) next (script : list (option (ball (Z * Z)))) : outcome :=
  let '(calls, found) := next (hd None script) (tl script) in ((left, level) :: calls, found).
Definition run capacity threshold sample :=
  centers scripted capacity threshold sample (fun found _ => ([], found)).
"""
FAULTS = {
    "removes nothing": ("~ball.holds(left.points)", "left.weights > 0"),
    "keeps the ball": ("~ball.holds", "ball.holds"),
    "forgets weights": ("left.weights[outside]", "left.weights[outside].clip(max=1)"),
    "skips a level": ("), ball.level", "), ball.level + 1"),
    "starts too high": ("merged(), 0,", "merged(), 1,"),
    "goes on after ⊥": ("break", "continue"),
    "loses a center": ("np.array(found)", "np.array(found[:-1])"),
    "stops early": ("range(self.rounds)", "range(self.rounds - 1)"),
    "rounds K down": (
        "ball_bounds.peeling_rounds(problem.capacity, threshold)",
        "max(1, 2 * problem.capacity // threshold)",
    ),
}


def stated(name, pattern, **values):
    """Evaluates what the pattern's groups match in a definition of Statements.v."""
    text = (SOURCES / "Statements.v").read_text(encoding="utf-8")
    definition = re.search(rf"Definition {name}\b.*?\.\n", text, re.DOTALL)[0]
    return tuple(eval(formula, values) for formula in re.search(pattern, definition).groups())


def test_the_stated_constants_are_the_specs():
    rng = np.random.default_rng(0)
    names = "alpha", "beta", "theta", "kappa", "eta_1", "eta_2"
    values = {name: Fraction(int(rng.integers(2, 10**6)), 997) for name in names}
    alpha, beta, theta, *semi_coreset = values.values()
    assert stated(
        "TransportGivesSemiCoreset", r"opt \((.*)\) \((.*)\) \((.*)\)\.", **values
    ) == constants.semi_coreset_from_transport(alpha, beta, theta)
    assert stated(
        "ApproximationFromSemiCoreset", r"<= \((.*)\) \* opt \+ (.*)\.", **values
    ) == constants.approximation_from_semi_coreset(alpha, beta, *semi_coreset)
    assert stated("covers_dense_balls", r"<= (\d+) \* r") == (constants.COVERAGE_FACTOR,)
    assert stated("DenseBallsAreFew", r"Rmax \((\d+)") == (ball_bounds.BLOW_UP,)


@pytest.mark.parametrize(("p", "xi"), [(1.5, 1), (2, 1), (3, 0.25), (7.3, 2)])
def test_the_stated_triangle_constant_is_the_specs(p, xi):
    parts = r"Rpower \(1 - Rpower \((.*?)\) \((.*)\)\) \((.*)\)\."
    base, inner, outer = stated("triangle_constant", parts, p=p, xi=xi)
    assert (1 - base**inner) ** outer == pytest.approx(constants.triangle_constant(p, xi))


def test_the_calibration_meets_the_hypotheses_of_the_coverage_theorem():
    problem = evolve(PROBLEM, capacity=100_000)
    threshold = ball_bounds.dense_ball_threshold(problem)
    routine = peeling.Peeling.calibrated(problem, threshold)
    one_call, _ = ball_bounds.peeling_share(problem, routine.rounds)
    assert routine.one_cluster == OneCluster.calibrated(one_call, threshold)
    assert one_call.failure == problem.failure / routine.rounds
    assert 2 * ball_bounds.one_cluster_error(one_call) <= threshold < problem.capacity


def case(seed):
    """N, τ, a sample, and more answers than there are calls. Lengths are in units."""
    rng = np.random.default_rng(seed)
    points, weights = rng.integers(-4, 5, (10, 2)), rng.integers(0, 4, 10)
    levels = rng.integers(0, 3, 20).cumsum()
    discs = np.column_stack([rng.integers(-4, 5, (20, 2)), rng.integers(0, 4, 20), levels])
    script = [disc if rng.random() > 0.1 else None for disc in discs.tolist()]
    sample = WeightedSet(points * UNIT, weights)
    return int(rng.integers(30, 40)), int(rng.integers(5, 90)), sample, script


def in_units(points, copies=1):
    return [(int(x), int(y)) for x, y in np.repeat(points / UNIT, copies, axis=0)]


class ScriptedOneCluster:
    def __init__(self, script):
        self.script, self.calls = iter(script), []

    def find(self, left, gate, label, first_level):
        self.calls.append((sorted(in_units(left.points, left.weights)), first_level))
        disc = next(self.script)
        return disc and Ball(np.array(disc[:2]) * UNIT, disc[2] * UNIT, disc[3])


def by_the_code(routine, capacity, threshold, sample, script):
    one_cluster = ScriptedOneCluster(script)
    calibrated = routine.calibrated(evolve(PROBLEM, capacity=capacity), threshold)
    centers = evolve(calibrated, one_cluster=one_cluster).centers(sample, None, Label(1))
    return one_cluster.calls, in_units(centers)


@pytest.fixture(scope="module")
def modelled():
    cases, terms = [case(seed) for seed in range(40)], []
    for capacity, threshold, sample, script in cases:
        answers = [option(disc and Term("disc", *disc)) for disc in script]
        points = sorted(in_units(sample.points, sample.weights))
        terms.append(Term("run", capacity, threshold, points, answers))
    return list(zip(cases, evaluate(["Model.Peeling"], terms, SCRIPTED), strict=True))


@pytest.mark.formal
def test_the_model_makes_the_codes_calls_and_returns_its_centers(modelled):
    for given, expected in modelled:
        assert by_the_code(peeling.Peeling, *given) == expected


@pytest.mark.formal
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_peeling_is_noticed(modelled, fault):
    source, faulty = inspect.getsource(peeling.Peeling), dict(vars(peeling))
    assert source.count(FAULTS[fault][0]) == 1
    exec(source.replace(*FAULTS[fault]), faulty)
    assert any(by_the_code(faulty["Peeling"], *given) != expected for given, expected in modelled)

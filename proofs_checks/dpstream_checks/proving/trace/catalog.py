"""The replays, by name. All are on the demo's stream of places."""

import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from dpstream.bounds import Box
from dpstream.cli.demo import places
from dpstream.counting import TreeCounters
from dpstream.dense_balls.peeling import Peeling
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.errors import VacuousGuaranteeWarning
from dpstream.geometry import Point, Points, WeightedSet
from dpstream.noise import Gate, Label, SplitRule
from dpstream.parameters import Parameters
from dpstream.profiles import paper, paper_tuned, practical
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_checks.proving.trace.proof import Replay
from dpstream_spec.ball_bounds import BallProblem

_BOX = Box.checked([-90, -180], [90, 180])


def of_practical(delta: float, rows: int | None, neighbors: int) -> Replay:
    """In the file's order, country by country, so that new clusters keep appearing.

    In the plane Laplace noise is always chosen. So with δ > 0, a row is eight successive places.
    """
    span = 8 if delta else 1
    box = Box.checked(np.tile(_BOX.lower, span), np.tile(_BOX.upper, span))
    table = np.hstack([np.roll(places()[:rows], lag, axis=0) for lag in range(span)])
    stream, changes = _with_neighbors(table, neighbors, box)
    parameters = Parameters.checked(k=8, dimension=box.dimension, epsilon=1, delta=delta)
    return Replay(
        "Practical profile",
        f"replay at ε = 1, δ = {delta:g}",
        lambda _gate: practical.start(parameters, box.half_widths),
        (parameters.epsilon, parameters.delta),
        lambda state, rows, gate: state.advance(rows, gate),
        stream,
        changes,
        must_move=frozenset({"coins", "reaches", "split", "gaussian" if delta else "laplace"}),
    )


def of_paper_tuned(rows: int | None, neighbors: int, epsilon: float = 1) -> Replay:
    stream, changes = _with_neighbors(_shuffled(rows), neighbors)
    parameters = Parameters.checked(k=8, dimension=2, epsilon=epsilon, horizon=len(stream))
    return Replay(
        "Lemma 32",
        f"replay of `paper-tuned` at ε = {epsilon:g}",
        lambda _gate: paper_tuned.start(parameters, _BOX.half_widths),
        (parameters.epsilon, parameters.delta),
        _step_by_step,
        stream,
        changes,
        must_move=frozenset({"coins", "laplace", "split"}),
        displaces=True,
    )


def of_paper(rows: int, neighbors: int, epsilon: float = 1) -> Replay:
    """At ε = 1 no count reaches τ. Only an absurd ε gets a run as far as Algorithm 3."""
    stream, changes = _with_neighbors(_shuffled(rows), neighbors)
    parameters = Parameters.checked(k=2, dimension=2, epsilon=epsilon, p=1, horizon=len(stream))

    def start(gate: Gate) -> PrivateSemiCoreset:
        with warnings.catch_warnings(action="ignore", category=VacuousGuaranteeWarning):
            return paper.start(parameters, gate)

    return Replay(
        "Theorem 9",
        f"replay of `paper` at ε = {epsilon:g}",
        start,
        (parameters.epsilon, parameters.delta),
        _step_by_step,
        stream,
        changes,
        must_move=frozenset({"coins", "laplace", *(["reaches", "select"] if epsilon > 1 else [])}),
        displaces=True,
        batch=1,
    )


def of_full_sample(rows: int, neighbors: int) -> Replay:
    """Algorithm 2 with a counter that lags, so that S is full before its last call."""
    stream, changes = _with_neighbors(_shuffled(rows), neighbors)
    settings = SketchSettings(len(stream), 8, 2, p=2, threshold=50, calls=2, estimate=1)
    counter = TreeCounters.start(("count",), len(stream), Fraction(4), discount=30)
    tree = TreeDenseBall(_BOX.half_widths, SplitRule.costing(Fraction(1)))
    return Replay(
        "Lemma 27",
        "replay of Algorithm 2 at its size cap",
        lambda _gate: PrivateSketch.start(("sketch",), settings, counter, tree),
        (Fraction(8), Fraction(0)),
        _step_by_step,
        stream,
        changes,
        must_move=frozenset({"coins", "laplace", "split", "displacement"}),
        displaces=True,
    )


def of_peeling(rows: int, neighbors: int, delta: Fraction, block_size: int | None) -> Replay:
    """One call on its own, where nothing is displaced and every score must be monotone."""
    stream, changes = _with_neighbors(_shuffled(rows), neighbors)
    problem = BallProblem(2, 1 / 32, len(stream), Fraction(40), delta, Fraction(1, 10))
    route = "in blocks" if block_size else "sparse" if delta else "pure"

    def call(routine: Peeling, sample: Points, gate: Gate) -> tuple[Peeling, Points]:
        return routine, routine.centers(WeightedSet.of(sample), gate, Label(1))

    return Replay(
        "Theorem 24",
        f"replay of Algorithm 3 at ε = 40, {route}",
        lambda _gate: Peeling.calibrated(problem, len(stream) // 3, block_size),
        (problem.epsilon, problem.delta),
        call,
        stream,
        changes,
        must_move=frozenset({"reaches", "select"}),
        batch=len(stream),
    )


def _step_by_step(state: Any, rows: Points, gate: Gate) -> tuple[Any, list[object]]:
    """The plain step. The fast path draws noise ahead, so its requests are not a transcript."""
    releases = []
    for row in rows:
        state, release = state.step(None if np.isnan(row[0]) else row, gate)
        releases.append(release)
    return state, releases


def _shuffled(rows: int | None) -> Points:
    return np.random.default_rng(0).permutation(places())[:rows]


def _with_neighbors(rows: Points, count: int, box: Box = _BOX) -> tuple[Points, dict[int, Point]]:
    """In turn, one adds a point on the edge of the box at a ⊥ put in for it, and one drops a row.

    Their steps grow geometrically, since early points meet the most dense-ball calls.
    """
    stream, changes, bottom = box.to_ball(rows), {}, np.full(box.dimension, np.nan)
    spaced = np.geomspace(1, len(rows) - count + 1, count + 1)[:-1].astype(int) + np.arange(count)
    for number, step in enumerate(spaced.tolist()):
        if number % 2 == 0:
            stream = np.insert(stream, step - 1, bottom, axis=0)
            changes[step] = box.to_ball(np.resize([-90, 180 * np.cos(number)], (1, box.dimension)))[
                0
            ]
        else:
            changes[step] = bottom
    return stream, changes


SHORT: dict[str, Callable[[], Replay]] = {
    "practical": partial(of_practical, 0, rows=3000, neighbors=24),
    "practical-gaussian": partial(of_practical, 1e-6, rows=3000, neighbors=8),
    "paper-tuned": partial(of_paper_tuned, rows=600, neighbors=6, epsilon=8),
    "paper": partial(of_paper, rows=7, neighbors=2),
    "paper-large-epsilon": partial(of_paper, rows=4, neighbors=2, epsilon=1e14),
    "full-sample": partial(of_full_sample, rows=300, neighbors=6),
    "peeling": partial(of_peeling, 300, 6, Fraction(0), None),
    "sparse-peeling": partial(of_peeling, 300, 6, Fraction(1, 10**6), None),
    "peeling-in-blocks": partial(of_peeling, 300, 6, Fraction(0), 1),
}
QUICK: dict[str, Callable[[], Replay]] = {
    **SHORT,
    "practical": partial(of_practical, 0, rows=None, neighbors=8),
    "practical-gaussian": partial(of_practical, 1e-6, rows=None, neighbors=8),
    "paper-tuned": partial(of_paper_tuned, rows=8000, neighbors=4),
    "paper": partial(of_paper, rows=48, neighbors=2),
    "paper-large-epsilon": partial(of_paper, rows=8, neighbors=2, epsilon=1e14),
}
LONG: dict[str, Callable[[], Replay]] = {
    "full-paper-tuned": partial(of_paper_tuned, rows=None, neighbors=3),
    "longer-paper": partial(of_paper, rows=1000, neighbors=2),
    "longer-paper-large-epsilon": partial(of_paper, rows=24, neighbors=2, epsilon=1e14),
}

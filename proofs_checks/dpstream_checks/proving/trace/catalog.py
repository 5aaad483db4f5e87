"""What is traced, by name. The streams are the demo's places, and the trace's own."""

import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, Self

import numpy as np
from attrs import evolve

from dpstream.bounds import Box
from dpstream.cli.demo import places
from dpstream.counting import TreeCounters
from dpstream.dense_balls.peeling import Peeling
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.errors import VacuousGuaranteeWarning
from dpstream.geometry import Points, WeightedSet
from dpstream.noise import Gate, Label, SplitRule
from dpstream.parameters import Parameters
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.mechanism import Practical
from dpstream.practical.secret.epochs import Epochs
from dpstream.profiles import paper, paper_tuned, practical
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.proving.trace import drill
from dpstream_checks.proving.trace.people import TracedPeople
from dpstream_checks.proving.trace.proof import Traced
from dpstream_checks.tracing.engine import Effort
from dpstream_checks.tracing.streams import Domain
from dpstream_spec.ball_bounds import BallProblem

_BOX = Box.checked([-90, -180], [90, 180])
_EARLY_FLUSH = 10
_PRACTICAL_EVENTS = frozenset({"clipping", "empty cells", "reaches", "waiting", "split", "forest"})


class _ShowingCloses(Practical):
    """Each close is an output too, since the public half may emit nothing of a faint total."""

    def _seeing(self, secret: Epochs, closes: list[Close]) -> tuple[Self, list[Any]]:
        after, emissions = super()._seeing(secret, closes)
        return after, [*emissions, *closes]


def _started(parameters: Parameters, box: Box, holding: bool) -> Practical:
    """If `holding`, the first layout sends every row to a pool. The later ones are planned."""
    usual = practical.start(parameters, box.half_widths)
    layout = Layout.holding_everything(box.half_widths) if holding else usual.outlook.layout
    return _ShowingCloses(usual.rules, evolve(usual.outlook, layout=layout))


def of_practical(delta: float, rows: int | None, effort: Effort) -> Traced:
    """In the file's order, country by country, so that new clusters keep appearing.

    In the plane Laplace noise is always chosen. So with δ > 0, a row is eight successive places.
    """
    table, box = _successive_places(8 if delta else 1)
    parameters = Parameters.checked(k=8, dimension=box.dimension, epsilon=1, delta=delta)
    events = _PRACTICAL_EVENTS | {"gaussian" if delta else "laplace"}
    # A row is seldom alone in a leaf, so only the cheapest runs look for one.
    events |= {"empty leaves"} if rows and not delta else set()
    return Traced(
        "Practical profile",
        f"trace at ε = 1, δ = {delta:g}",
        # The whole table gets too few neighbors to find a waiting row by search.
        lambda _gate: _started(parameters, box, holding=rows is None),
        (parameters.epsilon, parameters.delta),
        _in_batches,
        _domain(table, rows, effort, box),
        effort,
        must_move=events,
    )


def of_passes(rows: int, effort: Effort) -> Traced:
    """`fit`'s passes over three quarters of the rows, and then the rest as a stream.

    In many columns the planner holds hardly any row. So here the first pass holds them all, and
    reaches a pool, a tree and its leaves.
    """
    table, box = _successive_places(8)
    parameters = Parameters.checked(k=8, dimension=box.dimension, epsilon=1, delta=1e-6)

    def feed(state: Any, points: Points, gate: Gate) -> list[object]:
        first, rest = np.split(points, [3 * len(points) // 4])
        state, emissions = state.in_passes(first, gate)
        return [*emissions, *_in_batches(state, rest, gate)]

    return Traced(
        "Passes",
        "trace at ε = 1, δ = 1e-06",
        lambda _gate: _started(parameters, box, holding=True),
        (parameters.epsilon, parameters.delta),
        feed,
        _domain(table, rows, effort, box),
        effort,
        must_move=frozenset(
            {"gaussian", "reaches", "split", "cells of a pass", "leaves of a pass"}
        ),
    )


def of_paper_tuned(rows: int | None, effort: Effort, epsilon: float = 1) -> Traced:
    domain = _domain(_shuffled(), rows, effort)
    parameters = Parameters.checked(k=8, dimension=2, epsilon=epsilon, horizon=domain.horizon)
    return Traced(
        "Lemma 32",
        f"trace of `paper-tuned` at ε = {epsilon:g}",
        lambda _gate: paper_tuned.start(parameters, _BOX.half_widths),
        (parameters.epsilon, parameters.delta),
        _step_by_step,
        domain,
        effort,
        must_move=frozenset({"coins", "laplace", "split"}),
        displaces=True,
    )


def of_paper(rows: int, effort: Effort, epsilon: float = 1) -> Traced:
    """At ε = 1 no count reaches τ. Only an absurd ε gets a run as far as Algorithm 3."""
    domain = _domain(_shuffled(), rows, effort)
    parameters = Parameters.checked(k=2, dimension=2, epsilon=epsilon, p=1, horizon=domain.horizon)

    def start(gate: Gate) -> PrivateSemiCoreset:
        with warnings.catch_warnings(action="ignore", category=VacuousGuaranteeWarning):
            return paper.start(parameters, gate)

    return Traced(
        "Theorem 9",
        f"trace of `paper` at ε = {epsilon:g}",
        start,
        (parameters.epsilon, parameters.delta),
        _step_by_step,
        domain,
        effort,
        must_move=frozenset({"coins", "laplace", *(["reaches", "select"] if epsilon > 1 else [])}),
        displaces=True,
    )


def of_full_sample(rows: int, effort: Effort) -> Traced:
    """Algorithm 2 with a counter that lags, so that S is full before its last call."""
    domain = _domain(_shuffled(), rows, effort)
    settings = SketchSettings(domain.horizon, 8, 2, p=2, threshold=50, calls=2, estimate=1)
    counter = TreeCounters.start(("count",), domain.horizon, Fraction(4), discount=30)
    tree = TreeDenseBall(_BOX.half_widths, SplitRule.costing(Fraction(1)))
    return Traced(
        "Lemma 27",
        "trace of Algorithm 2 at its size cap",
        lambda _gate: PrivateSketch.start(("sketch",), settings, counter, tree),
        (Fraction(8), Fraction(0)),
        _step_by_step,
        domain,
        effort,
        must_move=frozenset({"coins", "laplace", "split", "displacement"}),
        displaces=True,
    )


def of_peeling(rows: int, effort: Effort, delta: Fraction, block_size: int | None) -> Traced:
    """One call on its own, where nothing is displaced and every score must be monotone."""
    domain = _domain(_shuffled(), rows, effort)
    problem = BallProblem(2, 1 / 32, domain.horizon, Fraction(40), delta, Fraction(1, 10))
    route = "in blocks" if block_size else "sparse" if delta else "pure"

    def call(routine: Peeling, sample: Points, gate: Gate) -> list[Points]:
        return [routine.centers(WeightedSet.of(sample), gate, Label(1))]

    return Traced(
        "Theorem 24",
        f"trace of Algorithm 3 at ε = 40, {route}",
        lambda _gate: Peeling.calibrated(problem, domain.horizon // 3, block_size),
        (problem.epsilon, problem.delta),
        call,
        domain,
        effort,
        must_move=frozenset({"reaches", "select"}),
    )


def of_samplers(effort: Effort) -> Traced:
    """The profiles' noise is so wide that a slip of one unit would not show. Here it would."""
    setting = Setting.checked("bits", None, 16, drill.EPSILON, 0, True)
    return Traced(
        "The gate",
        "trace of each law at small scales",
        lambda _gate: drill.Drill(),
        (Fraction(drill.EPSILON), drill.DELTA),
        drill.Drill.run,
        Domain.of(setting, np.random.default_rng(0)),
        effort,
        must_move=frozenset({"laplace", "gaussian", "reaches", "split", "select"}),
    )


def _in_batches(state: Any, rows: Points, gate: Gate) -> list[object]:
    """Of a size that is no power of two, so that they end inside rounds.

    One flush comes too early for a pool to be ripe. Two more give the last row an epoch of its own.
    """
    emissions = []
    for part in np.split(rows, [_EARLY_FLUSH, -1]):
        for done in range(0, len(part), 1000):
            state, emitted = state.advance(part[done : done + 1000], gate)
            emissions += emitted
        state, emitted = state.flush(gate)
        emissions += emitted
    return emissions


def _step_by_step(state: Any, rows: Points, gate: Gate) -> list[object]:
    """The plain step. The fast path draws noise ahead, so its requests are not a transcript."""
    releases = []
    for row in rows:
        state, release = state.step(None if np.isnan(row[0]) else row, gate)
        releases.append(release)
    return releases


def _successive_places(span: int) -> tuple[Points, Box]:
    table = np.hstack([np.roll(places(), lag, axis=0) for lag in range(span)])
    return table, Box.checked(np.tile(_BOX.lower, span), np.tile(_BOX.upper, span))


def _shuffled() -> Points:
    return np.random.default_rng(0).permutation(places())


def _domain(table: Points, rows: int | None, effort: Effort, box: Box = _BOX) -> Domain:
    """Stretches of the table. Given enough neighbors, the trace's own backgrounds as well."""
    middle, stretch = (box.lower + box.upper) / 2, (box.upper - box.lower) / 2 / box.half_widths

    def project(points: Points) -> Points:
        absent = np.isnan(points[:, :1])
        return np.where(absent, np.nan, box.to_ball(middle + np.nan_to_num(points) * stretch))

    varied = rows is not None and effort.neighbors >= 40
    setting = Setting.checked("points", box.dimension, rows if rows and varied else 8, 1, 0, True)
    own = Domain.of(setting, np.random.default_rng(0))
    starts = np.linspace(0, len(table) - (rows or 0), 8 if varied else 1).astype(int)
    backgrounds = [box.to_ball(table[start:][:rows]) for start in starts]
    backgrounds += map(project, own.backgrounds if varied else [])
    return Domain(backgrounds, project(own.canaries), project)


def _few(neighbors: int) -> Effort:
    return Effort(neighbors, runs=neighbors)


SHORT: dict[str, Callable[[], Traced | TracedPeople]] = {
    "samplers": partial(of_samplers, Effort(20, 200)),
    "practical": partial(of_practical, 0, 1500, _few(80)),
    "practical-gaussian": partial(of_practical, 1e-6, 3000, _few(8)),
    "passes": partial(of_passes, 2000, _few(4)),
    "paper-tuned": partial(of_paper_tuned, 600, _few(4), epsilon=8),
    "paper": partial(of_paper, 4, _few(1)),
    "paper-large-epsilon": partial(of_paper, 4, _few(1), epsilon=1e14),
    "full-sample": partial(of_full_sample, 300, _few(6)),
    "peeling": partial(of_peeling, 300, _few(6), Fraction(0), None),
    "sparse-peeling": partial(of_peeling, 300, _few(6), Fraction(1, 10**6), None),
    "peeling-in-blocks": partial(of_peeling, 300, _few(6), Fraction(0), 1),
    "people": partial(TracedPeople, "practical", 2, 1, 0, 3000, 8),
    "people-gaussian": partial(TracedPeople, "practical", 16, 1, 1e-6, 6000, 4),
    "people-paper-tuned": partial(TracedPeople, "paper-tuned", 2, 8, 0, 400, 4),
}
QUICK: dict[str, Callable[[], Traced | TracedPeople]] = {
    **SHORT,
    "samplers": partial(of_samplers, Effort(40, 500)),
    "practical": partial(of_practical, 0, 3000, _few(300)),
    "practical-gaussian": partial(of_practical, 1e-6, 3000, _few(100)),
    "passes": partial(of_passes, 3000, _few(20)),
    "people": partial(TracedPeople, "practical", 2, 1, 0, 3000, 32),
    "people-gaussian": partial(TracedPeople, "practical", 16, 1, 1e-6, 6000, 16),
    "whole-practical": partial(of_practical, 0, None, _few(4)),
    "whole-practical-gaussian": partial(of_practical, 1e-6, None, _few(2)),
    "paper-tuned": partial(of_paper_tuned, 8000, _few(2)),
    "paper": partial(of_paper, 24, _few(2)),
    "paper-large-epsilon": partial(of_paper, 8, _few(2), epsilon=1e14),
}
LONG: dict[str, Callable[[], Traced]] = {
    "longer-paper-tuned": partial(of_paper_tuned, 20_000, _few(2)),
    "wider-paper-tuned": partial(of_paper_tuned, 600, _few(60), epsilon=8),
    "longer-paper": partial(of_paper, 100, _few(2)),
    "longer-paper-large-epsilon": partial(of_paper, 16, _few(2), epsilon=1e14),
}

"""Lemma 14: Algorithm 5's transport, and the costs that it keeps close."""

from fractions import Fraction
from typing import Self, cast

import numpy as np
from attrs import evolve, frozen
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from dpstream.arrays import Floats
from dpstream.counting import TreeCounters
from dpstream.geometry import Point, Points, WeightedSet, into_ball, nearest
from dpstream.noise import Gate, KeyedGate
from dpstream.protocols import Sketch
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream_spec import SemiCoreset, TransportGivesSemiCoreset, Weighted
from dpstream_spec.transport import transport

from .canvas import BOUND, FAINT, PUBLIC, SECRET, Picture, as_plane, legend_below, panels

HORIZON, EPSILON = 3000, 8
MIDDLES, SHARES = np.array([[-0.3, 0.12], [0.3, 0.12]]), [0.7, 0.3]
CENTERS_AT_STEP = {1: [[0.0, 0.0]], 150: [[-0.28125, 0.125]], 400: [[0.3125, 0.09375]]}


@frozen
class _Schedule:
    """In the sketch's place: the lemma holds for any centers."""

    steps: int = 0

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, Points]:
        found = np.reshape(CENTERS_AT_STEP.get(self.steps + 1, []), (-1, 2))
        return evolve(self, steps=self.steps + 1), found


def draw() -> Picture:
    random = np.random.default_rng(0)
    stream = into_ball(random.normal(random.choice(MIDDLES, HORIZON, p=SHARES), 0.04))
    destinations, coreset = _run(stream)
    plan = transport(stream, destinations, coreset, p=2)
    claim = TransportGivesSemiCoreset(k=1, p=2, alpha=0, beta=plan.cost)

    total = (
        f"Transport: {plan.moved:.0f} moved + {plan.added:.0f} added + {plan.dropped:.0f} dropped"
    )
    figure, (plane, costs) = panels({total: 1.1, "So any center costs about the same on both": 1})
    _draw_transport(plane, stream, destinations, coreset)
    _draw_costs(costs, Weighted.of(stream), coreset, claim.conclusion)
    return Picture(figure, type(claim).__name__, claim.check(stream, destinations, coreset))


def _run(stream: Floats) -> tuple[Points, WeightedSet]:
    """The center that counted each arrival, and all that was released."""
    counters = TreeCounters.start(("weights",), HORIZON, Fraction(EPSILON), width=0)
    mechanism = PrivateSemiCoreset.start(cast(Sketch, _Schedule()), counters, dimension=2)
    gate, destinations = KeyedGate.seeded(0), []
    for point in stream:
        mechanism, _ = mechanism.step(point, gate)
        destinations.append(mechanism.centers[nearest(point[None], mechanism.centers)[0]])
    return np.vstack(destinations), WeightedSet(mechanism.centers, mechanism.weights)


def _draw_transport(axes: Axes, stream: Floats, ends: Points, coreset: WeightedSet) -> None:
    as_plane(axes)
    moves = np.stack([stream, ends], axis=1)[::15]
    axes.add_collection(LineCollection(list(moves), color=FAINT, lw=0.6, zorder=1))
    axes.scatter(moves[:, 0, 0], moves[:, 0, 1], 6, SECRET, lw=0, label="input (1 in 15 is drawn)")
    x, y = coreset.points.T
    axes.scatter(x, y, 130, PUBLIC, ec="white", label="semi-coreset")
    for center, weight in zip(coreset.points, coreset.weights, strict=True):
        counts = f"{(ends == center).all(axis=1).sum():,} arrived\n{weight:,} released"
        axes.text(center[0], -0.05, counts, ha="center", va="top", color=PUBLIC)
    axes.text(0, 0.14, "early arrivals find\nonly the origin", ha="center", size=9)
    axes.set_ylim(-0.24, 0.38)
    legend_below(axes)


def _draw_costs(axes: Axes, data: Weighted, coreset: WeightedSet, claim: SemiCoreset) -> None:
    positions = np.linspace(-0.48, 0.48, 97)
    centers = [np.array([[x, MIDDLES[0, 1]]]) for x in positions]
    true = np.array([data.cost(center, claim.p) for center in centers])
    seen = [coreset.cost(center, claim.p) for center in centers]
    lowest, highest = true / claim.kappa - claim.eta_2, claim.kappa * true + claim.eta_2
    allowed = f"allowed: κ = {claim.kappa:g}, η₂ = {claim.eta_2:.0f}"
    axes.plot(positions, true, color=SECRET, lw=1, label="on the input")
    axes.plot(positions, seen, color=PUBLIC, lw=2, label="on the semi-coreset")
    axes.fill_between(positions, lowest, highest, color=BOUND, label=allowed)
    axes.set(xlabel="one center, moved from left to right", ylabel="cost", ylim=(0, None))
    axes.legend(frameon=False, loc="upper left")

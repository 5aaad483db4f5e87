"""Theorem 24: the balls that Algorithm 3 peels off at its true τ, and why they cover the rest."""

from fractions import Fraction
from typing import Any, cast

import numpy as np
from attrs import Factory, evolve, frozen
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from dpstream.arrays import Floats
from dpstream.dense_balls.grid import Ball
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.geometry import WeightedSet, into_ball
from dpstream.noise import KeyedGate, Label
from dpstream_spec import BallProblem, PeelingCoversDenseBalls

from .canvas import BOUND, MARKED, PUBLIC, SECRET, Picture, as_plane, legend_below, panels

PROBLEM = BallProblem(2, 1 / 64, 10**5, Fraction(1), Fraction(0), Fraction(1, 10))
DOTS_IN_THRESHOLD = 20
BLOBS = [
    ((-0.3, 0.18), 0.015, 20),
    ((0.03, 0.3), 0.03, 20),
    ((0.2, -0.08), 0.06, 22),
    ((-0.24, -0.2), 0.02, 5),
]
"""Each has a middle, a spread and a number of dots. The last is too light to be dense."""
ANY_CENTER = np.array([0.23, -0.1])
"""The u that is drawn. The claim checks them all."""


@frozen
class _Watched:
    """1-Cluster, keeping the balls of which Algorithm 3 returns only the centers."""

    inner: Any
    balls: list[Ball] = Factory(list)

    def find(self, *arguments: Any) -> Ball | None:
        ball: Ball | None = self.inner.find(*arguments)
        self.balls.extend([] if ball is None else [ball])
        return ball


def draw() -> Picture:
    claim, random = PeelingCoversDenseBalls(PROBLEM), np.random.default_rng(0)
    dots = into_ball(np.vstack([random.normal(at, spread, (n, 2)) for at, spread, n in BLOBS]))
    weight = -(-claim.threshold // DOTS_IN_THRESHOLD)
    sample = WeightedSet(dots, np.full(len(dots), weight))
    peeling = Peeling.calibrated(PROBLEM, claim.threshold)
    watched = _Watched(peeling.one_cluster)
    peeling = evolve(peeling, one_cluster=cast(OneCluster, watched))
    centers = peeling.centers(sample, KeyedGate.seeded(0), Label(1))

    run = f"A run at ε = 1 and τ = {claim.threshold:,}"
    figure, (rounds, why) = panels(
        {run: 1, "Any ball with τ points has a center within 3r": 1}, 4.8
    )
    for axes in (rounds, why):
        as_plane(axes)
        axes.scatter(dots[:, 0], dots[:, 1], 9, SECRET, lw=0, zorder=3)
        axes.scatter(centers[:, 0], centers[:, 1], 90, PUBLIC, marker="X", ec="white", zorder=4)
    _draw_rounds(rounds, watched.balls, weight)
    _draw_dense_ball(why, dots, watched.balls)
    return Picture(figure, type(claim).__name__, claim.check(sample, centers))


def _draw_rounds(axes: Axes, balls: list[Ball], weight: int) -> None:
    for number, ball in enumerate(balls, 1):
        (x, y), radius = ball.center, ball.radius
        axes.add_patch(Circle((x, y), radius, fill=False, color=PUBLIC))
        axes.text(x, y + radius + 0.012, f"round {number}", color=PUBLIC, ha="center", size=9)
    (x, y), _, _ = BLOBS[-1]
    axes.text(x, y - 0.07, "fewer than τ", color=SECRET, ha="center", size=9)
    axes.scatter([], [], 9, SECRET, label=f"τ/{DOTS_IN_THRESHOLD} = {weight} points")
    axes.scatter([], [], 60, PUBLIC, marker="X", label="released center")
    legend_below(axes)


def _draw_dense_ball(axes: Axes, dots: Floats, balls: list[Ball]) -> None:
    x, y = ANY_CENTER
    gaps = np.linalg.norm(dots - ANY_CENTER, axis=1)
    radius = np.sort(gaps)[DOTS_IN_THRESHOLD - 1]
    first = next(ball for ball in balls if ball.holds(dots[gaps <= radius]).any())
    dense, removed = "B(u, r), with τ points", "the first ball to remove one of them: radius ≤ 2r"
    axes.add_patch(Circle((x, y), 3 * radius, color=BOUND, label="within 3r of u"))
    axes.add_patch(Circle((x, y), radius, fill=False, color=MARKED, lw=2, label=dense))
    at = first.center[0], first.center[1]
    axes.add_patch(Circle(at, first.radius, fill=False, color=PUBLIC, label=removed))
    axes.plot(x, y, "+", color=MARKED, ms=10, mew=2, zorder=5)
    axes.text(x + radius / 8, y + radius / 8, "u", color=MARKED, size=12)
    reach = 3.1 * radius
    axes.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))
    legend_below(axes, columns=1)

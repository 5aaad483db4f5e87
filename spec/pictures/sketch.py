"""Lemma 10: Algorithm 2 on the worst subroutines allowed, as three clusters appear in turn."""

import numpy as np
from matplotlib.axes import Axes

from dpstream.arrays import Bools, Floats
from dpstream.geometry import into_ball, nearest
from dpstream.noise import KeyedGate
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_checks.stand_ins import WorstCounters, WorstDenseBall
from dpstream_spec import SketchIsAccurate
from dpstream_spec.verdicts import all_of

from .canvas import FAINT, MARKED, PUBLIC, SECRET, Picture, panels

MIDDLES, EACH, SPREAD = np.array([[0.4], [-0.4], [-0.18]]), 70, 0.015
STEPS = np.arange(1, len(MIDDLES) * EACH + 1)
LEMMA = SketchIsAccurate(len(STEPS), k=3, p=2, threshold=4, calls=100, estimate=0.08)


def draw() -> Picture:
    stream = into_ball(np.random.default_rng(0).normal(MIDDLES.repeat(EACH, axis=0), SPREAD))
    releases, kept = _run(LEMMA, stream)
    so_far = [np.vstack(releases[:step]) for step in STEPS]
    serving = np.vstack(
        [centers[nearest(x[None], centers)[0]] for x, centers in zip(stream, so_far, strict=True)]
    )

    figure, (line, costs) = panels(
        {"Each point pays for the way to a center that is already there": 2.2, "Cost so far": 1},
        4.4,
    )
    _draw_stream(line, stream[:, 0], serving[:, 0], kept, releases)
    costs.plot(STEPS, (stream**2).cumsum(), "--", color=SECRET, lw=1, label="the origin alone")
    costs.plot(STEPS, ((stream - serving) ** 2).cumsum(), color=PUBLIC, lw=2, label="this run")
    costs.set_xlabel("step")
    costs.legend(frameon=False)
    rings = all_of(LEMMA.check_rings(stream, kept, releases, middle) for middle in MIDDLES)
    return Picture(figure, "SketchIsAccurate.check_rings", rings)


def _run(lemma: SketchIsAccurate, stream: Floats) -> tuple[list[Floats], Bools]:
    """Each step's new centers, and whether its point joined S."""
    settings = SketchSettings(
        lemma.horizon, lemma.k, 1, lemma.p, lemma.threshold, lemma.calls, lemma.estimate
    )
    counter = WorstCounters(lemma.threshold // 2, "late")
    dense_ball = WorstDenseBall(lemma.threshold, lemma.least_radius)
    sketch, gate = (
        PrivateSketch.start(("sketch",), settings, counter, dense_ball),
        KeyedGate.seeded(0),
    )
    releases, sizes = [], [0]
    for point in stream:
        sketch, found = sketch.step(point, gate)
        releases.append(found)
        sizes.append(len(sketch.sample))
    return releases, np.diff(sizes) > 0


def _draw_stream(
    axes: Axes, points: Floats, serving: Floats, kept: Bools, releases: list[Floats]
) -> None:
    centers, born = np.vstack(releases)[:, 0], STEPS.repeat([len(found) for found in releases])
    axes.hlines(
        centers, born, STEPS[-1], color=PUBLIC, lw=0.6, label="a center, from its release on"
    )
    axes.vlines(STEPS, points, serving, color=FAINT, lw=1, label="the way to the nearest")
    axes.scatter(STEPS[~kept], points[~kept], 6, SECRET, lw=0, zorder=3, label="a point")
    axes.scatter(STEPS[kept], points[kept], 18, MARKED, lw=0, zorder=3, label="sampled into S")
    axes.set(xlabel="step", ylabel="position")
    axes.legend(frameon=False, loc="center right", bbox_to_anchor=(1, 0.69), fontsize=9)

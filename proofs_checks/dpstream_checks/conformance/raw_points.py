"""Looks for an input point among the released ones. Every point is a canary at once.

Each is uniform in a cube. Had it been ⊥, the releases could not depend on it, and would match it
only by luck. Privacy bounds the chance of a match by e^ε times that luck, plus δ.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Finding, Status, Trial
from dpstream_checks.conformance.games import points
from dpstream_checks.conformance.playing import RUN_ROWS, STEP_ROWS, play
from dpstream_checks.conformance.terms import Message

DIMENSION, SIDE = 3, 1 / 8
MATCH = 2**-22
"""In each coordinate. It allows for rounding to the lattice, or to single precision."""
RADIUS = 1 / 4
"""r_min. The whole cube is one dense ball, and any routine has few cells to release."""


def check(kind: str, trial: Trial) -> Finding:
    false_alarm, sent, moved = 0.0, 0, False
    for size in (32, 512, 2048 if trial.quick or kind == "dense_ball" else 8192):
        given = _parameters(kind, size)
        corner = 0.35 * scenery.direction(DIMENSION, trial.rng) - SIDE / 2
        cloud = corner + SIDE * trial.rng.random((size, DIMENSION))
        items = [[[*x, 1] for x in cloud.tolist()]] if kind == "dense_ball" else cloud.tolist()
        run = play(trial, kind, given, items)
        luck = (RUN_ROWS + STEP_ROWS * size) * (2 * MATCH / SIDE) ** DIMENSION
        false_alarm += size * (math.exp(given["epsilon"]) * luck + given["delta"])
        rows = [(step, row[:DIMENSION]) for step, rows in enumerate(run.releases) for row in rows]
        released = np.reshape([point for _, point in rows], (-1, DIMENSION))
        gaps, owners = KDTree(cloud).query(released, p=np.inf)
        for match in (gaps <= MATCH).nonzero()[0][:1]:
            step, point = rows[match]
            detail = f"step {step + 1:,} releases {point}, which is input {owners[match] + 1:,}"
            return Finding(Status.FAILED, f"violation found: {detail}", false_alarm, run.evidence)
        first = [] if kind == "dense_ball" else [row[:DIMENSION] for row in run.releases[0]]
        sent, moved = sent + size, moved or any(point not in first for _, point in rows)
    if not moved:
        return Finding(Status.VACUOUS, "no point was released in answer to the data")
    return Finding(Status.PASSED, f"none of {sent:,} input points was released", false_alarm)


def _parameters(kind: str, size: int) -> Message:
    given = points.parameters(kind, size, DIMENSION, epsilon=4)
    if kind == "dense_ball":
        return given | {"least_radius": RADIUS}
    return given | {"threshold": size // 3, "calls": 2, "estimate": size * RADIUS**2}

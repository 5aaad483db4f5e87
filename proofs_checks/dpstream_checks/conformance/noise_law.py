"""Compares a target's own noise with the binary tree's, at sizes where no game could tell.

In a deep tree each draw carries little of ε, so a scale that is a fifth too small is out of any
audit's reach. But a target that offers `replay` has said that it *is* the protocol's tree. So its
counts can be ranked among simulated ones, by statistics that pool every step. More noise passes.
"""

import math

import numpy as np
from scipy.stats import rankdata

from dpstream.arrays import Floats
from dpstream_checks.conformance.checks import Finding, Status, Trial
from dpstream_checks.conformance.games import counts
from dpstream_checks.conformance.playing import Play
from dpstream_spec.constants import tree_levels

SETTINGS = ((512, 1, 28), (16, 4, 400), (4096, 13, 16))
"""The horizon, the scale of a draw, and the runs. A scale of 1 shows the mass at zero."""
SIMULATED = 500
RISK = 1e-6
"""Of one statistic."""


def check(kind: str, trial: Trial) -> Finding:
    if not trial.target.offers(kind, "replay"):
        return Finding(Status.NEEDLESS, "it offers no replay, so it need not be the binary tree")
    compared = 0
    for horizon, scale, runs in SETTINGS[: 1 if trial.quick else None]:
        epsilon = tree_levels(horizon) / scale * (1 if kind == "counter" else 2)
        given = counts.parameters(kind, horizon, epsilon) | {"delta": 0}
        own = [counts.counted(Play.start(trial, kind, given), [1] * horizon) for _ in range(runs)]
        theirs = _statistics(np.array(own, dtype=np.float64))
        for name, expected in _statistics(simulated(horizon, scale, trial.rng)).items():
            compared += 1
            if chance_of_so_low(theirs[name], expected, trial.rng) < RISK:
                figures = f"{theirs[name].mean():.4g}, and the tree's is {expected.mean():.4g}"
                detail = f"less noise than its replay declares: on ones, {name} is {figures}"
                return Finding(Status.FAILED, detail, compared * RISK, {"parameters": given})
    return Finding(Status.PASSED, f"{compared} statistics show enough noise", compared * RISK)


def simulated(horizon: int, scale: float, rng: np.random.Generator) -> Floats:
    """The tree's counts of ones, with a row for each run."""
    draws = rng.geometric(-math.expm1(-1 / scale), (2, horizon + 1, SIMULATED))
    noise = (draws[0] - draws[1]).astype(np.float64)
    noise[0] = 0
    for step in range(1, horizon + 1):
        noise[step] += noise[step & (step - 1)]
    return np.maximum.accumulate(noise + np.arange(horizon + 1)[:, None])[1:].T


def _statistics(released: Floats) -> dict[str, Floats]:
    """Each grows with the noise."""
    gains, half = np.diff(released, prepend=0), released.shape[1] // 2
    per_step = {"the mean error of a gain": abs(gains - 1), "the share of stalls": gains == 0}
    halves = {"first": slice(half), "second": slice(half, None)}
    return {
        f"{name} in the {which} half": values[:, steps].mean(axis=1)
        for name, values in per_step.items()
        for which, steps in halves.items()
    }


def chance_of_so_low(sample: Floats, others: Floats, rng: np.random.Generator) -> float:
    """A bound on Mann and Whitney's tail. With ties broken at random, their statistic is
    sub-Gaussian at its own variance."""
    m, n, order = len(sample), len(others), rng.permutation(len(sample) + len(others))
    ranks = rankdata(np.concatenate([sample, others])[order], method="ordinal")
    shortfall = max(0, m * (m + n + 1) / 2 - ranks[order < m].sum())
    return math.exp(-(shortfall**2) / (m * n * (m + n + 1) / 6))

"""The best single center for many weightings of the same points, with a certificate.

Any center gives an upper bound. For the lower bound, take any vectors y with Σ w·y = 0. Then
Σ w·⟨y, x − c⟩ is the same for every c, and Hölder's inequality bounds it by ‖y‖_q·‖x − c‖_p.
So both bounds are valid however badly the search converged.
"""

import numpy as np

from dpstream_spec.domain import Floats

_STEP_LENGTHS = np.array([0, 1 / 64, 1 / 8, 1 / 2, 1, 3])


def best_centers(points: Floats, masses: Floats, p: float) -> Floats:
    """One center for each row of `masses`: the mean, then Newton's method on a smoothed cost."""
    centers: Floats = masses @ points / masses.sum(axis=1, keepdims=True)
    if p == 2:
        return centers
    spread = np.where(masses > 0, _squared(points - centers[:, None]), 0).max(axis=1)
    unit = np.sqrt(spread + 1e-200)[:, None, None]
    for smoothing in np.geomspace(1e-1, 1e-16, 20):
        offsets = np.where(masses[..., None] > 0, points - centers[:, None], 0) / unit
        centers = centers + unit[:, 0] * _newton_step(offsets, masses, p, smoothing)
    return centers


def cost_brackets(points: Floats, masses: Floats, p: float) -> tuple[Floats, Floats]:
    """Lower and upper bounds on min over c of Σ mass·dist(x, c)^p, for each row of `masses`."""
    found = best_centers(points, masses, p)
    closest = np.where(masses > 0, _squared(points - found[:, None]), np.inf).argmin(axis=1)
    low, high = np.zeros(len(masses)), np.full(len(masses), np.inf)
    # Below p = 2 the cost has a kink at each data point, and the optimum often sits in one.
    for centers in (found, points[closest]):
        offsets = np.where(masses[..., None] > 0, points - centers[:, None], 0)
        lengths = np.sqrt(_squared(offsets))
        high = np.fmin(high, (masses * lengths**p).sum(axis=1))
        unit = lengths.max(axis=1, keepdims=True) + 1e-200
        pulls = offsets * ((lengths / unit) ** (p - 1) / (lengths + 1e-200))[..., None]
        excess = np.einsum("sm,smd->sd", masses, pulls)[:, None]
        for shares in (masses > 0, np.arange(len(points)) == closest[:, None]):
            absorbed = shares / (masses * shares).sum(axis=1, keepdims=True)
            low = np.fmax(low, _holder(offsets, masses, pulls - absorbed[..., None] * excess, p))
    return np.minimum(low, high), high


def _newton_step(offsets: Floats, masses: Floats, p: float, smoothing: float) -> Floats:
    squared = _squared(offsets) + smoothing
    pull = masses * squared ** (p / 2 - 1)
    pull /= pull.sum(axis=1, keepdims=True)
    bend = (offsets * ((p - 2) * pull / squared)[..., None]).transpose(0, 2, 1) @ offsets
    hessian = bend + (1 + 1e-12) * np.eye(offsets.shape[2])
    downhill = offsets.transpose(0, 2, 1) @ pull[..., None]
    direction = np.linalg.solve(hessian, downhill)[..., 0].astype(np.float64)
    direction /= np.maximum(1, np.sqrt(_squared(direction)))[:, None]
    tried = _squared(offsets - _STEP_LENGTHS[:, None, None, None] * direction[:, None])
    best = (masses * (tried + smoothing) ** (p / 2)).sum(axis=2).argmin(axis=0)
    step: Floats = _STEP_LENGTHS[best, None] * direction
    return step


def _holder(offsets: Floats, masses: Floats, duals: Floats, p: float) -> Floats:
    sizes = np.sqrt(_squared(duals))
    norm = sizes.max(axis=1) + 1e-200
    if p > 1:
        q = p / (p - 1)
        norm = norm * (masses * (sizes / norm[:, None]) ** q).sum(axis=1) ** (1 / q) + 1e-200
    bound: Floats = (np.einsum("sm,smd,smd->s", masses, duals, offsets).clip(0) / norm) ** p
    return bound


def _squared(vectors: Floats) -> Floats:
    squared: Floats = np.einsum("...d,...d->...", vectors, vectors)
    return squared

"""The chances that each law gives. Z is its noise."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from dpstream.arrays import Floats
from dpstream_checks.tracing.calls import Call, unpacked

_SMOOTH_SIGMA = 100
"""From here on, integer Gaussian noise is taken as rounded continuous noise."""


def log_at_least(levels: Floats, scale: Any, integer: bool) -> Floats:
    """ln P(Z ≥ level) for Laplace noise. A scale of 0 is no noise."""
    if integer:
        levels = np.ceil(levels)
    if np.ndim(scale) == 0 and scale == 0:
        return np.where(levels <= 0, 0, -np.inf)
    above = levels > 0
    distance = np.where(above, levels, integer - levels)
    tail = -distance / scale - (np.log1p(np.exp(-1 / scale)) if integer else math.log(2))
    return np.asarray(np.where(above, tail, np.log1p(-np.exp(tail))))


def at_least(levels: Floats, scale: Floats, gaussian: bool, integer: bool) -> Floats:
    """P(Z ≥ level), for positive scales. Integer noise takes integer levels."""
    if not gaussian:
        return np.exp(log_at_least(levels, scale, integer))
    chances: Floats = ndtr((integer / 2 - levels) / scale)
    for sigma in np.unique(scale[scale < _SMOOTH_SIGMA]) if integer else ():
        reach, chosen = math.ceil(10 * sigma) + 1, scale == sigma
        weights = np.exp(-((np.arange(-reach, reach + 1) / sigma) ** 2) / 2)
        tails = np.cumsum(weights)[::-1] / weights.sum()
        chances[chosen] = tails[np.clip(levels[chosen], -reach, reach).astype(np.int64) + reach]
    return chances


def log_weights(call: Call, listed: Sequence[Hashable]) -> Floats:
    """Of a selection: for each of `listed`, which holds its own, and last for all the others."""
    law = call.law
    assert isinstance(law.scale, float)
    scores = dict(zip(call.candidates, unpacked(call.value).tolist(), strict=True))
    absent, others = (0 if law.size else -math.inf), law.size - len(listed)
    weights = np.array([scores.get(candidate, absent) for candidate in listed]) / law.scale
    return np.append(weights, math.log(others) if others > 0 else -math.inf)

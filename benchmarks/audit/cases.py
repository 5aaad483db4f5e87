"""A mechanism with its claim, and the pieces that the mechanisms share.

Laplace noise is integer unless floats are the fault. Otherwise its low bits would give a mechanism
away, whatever else is wrong with it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

UNIT = 1024
"""Lattice steps per unit of distance."""


class Case(NamedTuple):
    name: str
    mechanism: Any
    setting: dict[str, Any]


def on_bits(name, mechanism, horizon=64, **claim):
    return Case(name, mechanism, {"inputs": "bits", "horizon": horizon, "epsilon": 1.0, **claim})


def on_points(name, mechanism, horizon=64, dimension=2, **claim):
    setting = {"inputs": "points", "horizon": horizon, "dimension": dimension, "epsilon": 1.0}
    return Case(name, mechanism, setting | claim)


def laplace(rng, scale, size=None):
    """P(x) ∝ exp(−|x|/scale) on the integers."""
    stop = -math.expm1(-1 / scale)
    return rng.geometric(stop, size) - rng.geometric(stop, size)


def present(stream):
    """The points of a stream in the plane, without its gaps."""
    return np.array([x for x in stream if x is not None]).reshape(-1, 2)


def lattice(points):
    return np.trunc(points * UNIT).astype(np.int64)

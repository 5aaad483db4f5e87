"""Where the checks put their points. All is drawn afresh, so that no target can know it."""

import math

import numpy as np

from dpstream.arrays import Floats
from dpstream.geometry import into_ball
from dpstream_checks.conformance.terms import Json

RIM = 0.45
"""Sites lie this far out, where the origin serves them worst."""


def direction(dimension: int, rng: np.random.Generator) -> Floats:
    vector = rng.normal(size=dimension)
    return vector / float(np.linalg.norm(vector))


def site(dimension: int, rng: np.random.Generator) -> Json:
    return into_ball(RIM * direction(dimension, rng)).tolist()


def beside(point: Json, distance: float, rng: np.random.Generator) -> Json:
    """In a random direction that does not lead outward. It is moved in, if it leaves the ball."""
    offset = distance * direction(len(point), rng)
    return into_ball(point - offset * math.copysign(1, offset @ point)).tolist()


def ring(count: int, turn: float) -> Floats:
    """Sites evenly spaced in the plane, from `turn` of a full circle on."""
    angles = 2 * math.pi * (turn + np.arange(count) / count)
    return into_ball(RIM * np.column_stack([np.cos(angles), np.sin(angles)]))


def around(center: Json, radius: float, count: int, rng: np.random.Generator) -> Floats:
    """Uniform in a disc of the plane."""
    offsets = radius * np.sqrt(rng.random(count)) * np.exp(2j * math.pi * rng.random(count))
    return into_ball(center + np.column_stack([offsets.real, offsets.imag]))


def clusters(
    sites: Floats, spread: float, steps: int, rng: np.random.Generator, blank: float = 1 / 16
) -> list[Json]:
    """One cluster after another, of equal lengths, with a share `blank` of ⊥."""
    points = np.vstack([around(center, spread, steps // len(sites), rng) for center in sites])
    return [None if rng.random() < blank else point for point in points.tolist()]


def twins(dimension: int, rng: np.random.Generator) -> list[Json]:
    """Two sites that differ in their last coordinate alone."""
    shared = 0.2 * direction(dimension - 1, rng) if dimension > 1 else np.empty(0)
    return [into_ball(np.append(shared, last)).tolist() for last in (0.4, -0.4)]

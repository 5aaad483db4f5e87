"""Assumption 3, streams, multisets and the (k, p) cost; and how checks read plain arrays.

A set of points is anything shaped (m, d). A multiset is that, or anything with `points` and
`weights`. A stream is a sequence of points, where `None` or a row holding NaN is ⊥.

What the caller chose is read by `INPUT`, which raises ValueError. What the implementation under
test produced is read by `OUTPUT`: if that is malformed, the check *fails*.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import wraps
from numbers import Integral
from typing import Any, ParamSpec, TypeAlias

import numpy as np
from attrs import Attribute, field, frozen
from numpy.typing import NDArray

from dpstream_spec.verdicts import Verdict, fails, holds, widened

Floats: TypeAlias = NDArray[np.float64]
RADIUS = 0.5
_P = ParamSpec("_P")


def as_float(value: float | Fraction) -> float:
    """A constant too large for a float becomes the largest one."""
    return sys.float_info.max if value > sys.float_info.max else float(value)


def from_one(_claim: object, attribute: "Attribute[int]", value: object) -> None:
    """Validates a field that counts something."""
    if not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{attribute.name} must be a whole number of at least 1, got {value!r}")


def _floats(values: Any) -> Floats:
    return np.asarray(values, dtype=np.float64)


@frozen(eq=False)
class Weighted:
    """A multiset: `weights[i]` copies of `points[i]`."""

    points: Floats = field(converter=_floats)
    weights: Floats = field(converter=_floats)

    @classmethod
    def of(cls, stream: Floats) -> "Weighted":
        """One copy of each row that is not ⊥."""
        points = stream[present(stream)]
        return cls(points, np.ones(len(points)))

    @classmethod
    def union(cls, parts: Iterable["Weighted"]) -> "Weighted":
        points, weights = zip(*((part.points, part.weights) for part in parts), strict=True)
        return cls(np.concatenate(points), np.concatenate(weights))

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def total(self) -> float:
        return float(self.weights.sum())

    def counter(self) -> Counter[tuple[float, ...]]:
        copies: Counter[tuple[float, ...]] = Counter()
        for point, weight in zip(self.points.tolist(), self.weights.tolist(), strict=True):
            copies[tuple(point)] += weight
        return +copies

    def merged(self) -> "Weighted":
        """Each point of positive weight, listed once."""
        copies = self.counter()
        return Weighted(np.reshape(list(copies), (-1, self.dimension)), list(copies.values()))

    def cost(self, centers: Floats, p: float) -> float:
        """Σ w(x)·dist(x, C)^p. With no centers, each point is infinitely far."""
        used = self.weights > 0
        return float(self.weights[used] @ distance_to(self.points[used], centers) ** p)

    def blind_cost(self, p: float) -> float:
        """The cost of the origin alone, which needs no look at the data."""
        return self.cost(np.zeros((1, self.dimension)), p)


def present(stream: Floats) -> NDArray[np.bool_]:
    return np.asarray(~np.isnan(stream).any(axis=1))


def distances(points: Floats, others: Floats) -> Floats:
    """One row per point. From differences, so near points keep their precision."""
    squared = np.zeros((len(points), len(others)))
    for axis in range(points.shape[1]):
        squared += (points[:, axis, None] - others[:, axis]) ** 2
    return np.sqrt(squared)


def distance_to(points: Floats, centers: Floats) -> Floats:
    nearest: Floats = distances(points, centers).min(axis=1, initial=np.inf)
    return nearest


def projected(points: Floats) -> Floats:
    """The nearest point of U to each row."""
    norms: Floats = np.linalg.norm(points, axis=-1, keepdims=True)
    return points * (RADIUS / np.maximum(norms, RADIUS))


class MalformedOutputError(ValueError):
    """Raised by `OUTPUT`, and turned into a verdict by `failing_malformed`."""


@frozen
class Reader:
    error: type[ValueError]

    def numbers(self, name: str, values: Any, shape: tuple[int | None, ...]) -> Floats:
        """Finite reals. `None` in `shape` allows any length."""
        array = self._array(name, values)
        if array.shape == (0,) and shape and shape[0] in (None, 0):
            array = array.reshape(0, *(size or 0 for size in shape[1:]))
        fits = all(want in (None, got) for want, got in zip(shape, array.shape, strict=False))
        if array.ndim != len(shape) or not fits:
            wanted = ", ".join("any" if size is None else str(size) for size in shape)
            raise self.error(f"{name} must have shape ({wanted}), got {array.shape}")
        if not np.isfinite(array).all():
            raise self.error(f"{name} must be finite")
        return array

    def bits(self, name: str, values: Any, length: int | None = None) -> Floats:
        bits = self.numbers(name, values, (length,))
        if ((bits != 0) & (bits != 1)).any():
            raise self.error(f"{name} must be 0 or 1")
        return bits

    def points(self, name: str, values: Any, dimension: int | None = None) -> Floats:
        points = self.numbers(name, values, (None, dimension))
        if points.shape[1] == 0:
            raise self.error(f"{name} has no dimension: pass an array of shape (n, d)")
        if (np.hypot.reduce(points, axis=1, initial=0) > widened(RADIUS)).any():
            raise self.error(f"{name} must lie in the ball of radius 1/2")
        return points

    def multiset(self, name: str, values: Any, dimension: int | None = None) -> Weighted:
        if not (hasattr(values, "points") and hasattr(values, "weights")):
            return Weighted.of(self.points(name, values, dimension))
        points = self.points(name, values.points, dimension)
        weights = self.numbers(f"the weights of {name}", values.weights, (len(points),))
        if (weights < 0).any():
            raise self.error(f"the weights of {name} must not be negative")
        return Weighted(points, weights)

    def stream(self, values: Any, horizon: int | None = None) -> Floats:
        """Shape (n, d), with ⊥ as a row of NaN."""
        if not isinstance(values, np.ndarray) or values.dtype == object:
            items = self.each("the stream", values)
            blank: Any = next((np.full(np.shape(x), np.nan) for x in items if x is not None), [])
            values = [blank if x is None else x for x in items]
        rows = self._array("the stream", values)
        if rows.ndim != 2:
            raise self.error(f"the stream must have shape (n, d), got {rows.shape}")
        if horizon is not None and len(rows) > horizon:
            raise self.error(f"the stream has {len(rows)} steps, past the horizon of {horizon}")
        self.points("the stream", rows[present(rows)])
        return np.where(present(rows)[:, None], rows, np.nan)

    def releases(self, name: str, values: Any, stream: Floats) -> list[Weighted]:
        """One multiset for each step of `stream`."""
        return [
            self.multiset(f"{name} at step {step}", release, stream.shape[1])
            for step, release in enumerate(self.each(name, values, len(stream)), 1)
        ]

    def each(self, name: str, values: Any, length: int | None = None) -> list[Any]:
        try:
            items = list(values)
        except TypeError:
            raise self.error(f"{name} must be a sequence") from None
        if length not in (None, len(items)):
            raise self.error(f"{name} must have {length} entries, got {len(items)}")
        return items

    def _array(self, name: str, values: Any) -> Floats:
        try:
            array = np.asarray(values)
            if array.dtype.kind in "biufO":
                return array.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
        raise self.error(f"{name} must be a regular array of real numbers")


INPUT, OUTPUT = Reader(ValueError), Reader(MalformedOutputError)


def failing_malformed(check: Callable[_P, Verdict]) -> Callable[_P, Verdict]:
    @wraps(check)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> Verdict:
        try:
            return check(*args, **kwargs)
        except MalformedOutputError as error:
            return fails("malformed output", str(error))

    return checked


@frozen
class InDomain:
    """Assumption 3: every point lies in U, the ball of radius 1/2 about the origin."""

    dimension: int = field(validator=from_one)

    @failing_malformed
    def check(self, points: Any) -> Verdict:
        inside = OUTPUT.points("the points", points, self.dimension)
        return holds(RADIUS - np.linalg.norm(inside, axis=1).max(initial=0))

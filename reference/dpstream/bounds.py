"""From the user's public bounds to the paper's ball, and back."""

import math
import sys
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
from attrs import cmp_using, field, frozen
from numpy.typing import ArrayLike

from dpstream.arrays import Floats, frozen_floats
from dpstream.errors import InputError
from dpstream.geometry import LATTICE, RADIUS, WIDE, Points, squared_norms, to_lattice

__all__ = ["Ball", "Box"]

_HINT = ". Bounds are (all the lower values, all the upper values), not a pair for each column"
_TINY, _HUGE = 1e-300, sys.float_info.max
_CACHED = 2**16
"""So many values stay in the processor's cache."""


def _checked_radius(radius: float) -> float:
    if isinstance(radius, bool) or not isinstance(radius, Real) or not 0 < radius < math.inf:
        raise InputError(f"radius must be a positive, finite number, got {radius!r}")
    if radius > _HUGE if isinstance(radius, int) else float(radius) < _TINY:
        raise InputError(f"radius must lie between {_TINY:g} and {_HUGE:.2g}")
    return float(radius)


@frozen
class Ball:
    """Bounds for rows of known length, such as embeddings. A row outside is projected onto it.

    `center` is a number for all columns, a vector, or {column: number}. None is the origin.
    """

    radius: float = field(converter=_checked_radius)
    center: Any = field(default=None, eq=cmp_using(eq=np.array_equal, require_same_type=False))

    def __hash__(self) -> int:
        return hash(self.radius)

    def __reduce__(self) -> tuple[Any, ...]:
        """A model's pickle holds this, and so must rest only on what is promised."""
        return type(self), (self.radius, self.center)


@frozen(eq=False)
class Box:
    """The box is centered and scaled until its corners touch the sphere of radius 1/2.

    A `Ball` is the cube around it, with a `radius`. Trees and regions are boxes, so the whole cube
    must fit. At 4,096 columns its radius is still 2¹⁷ lattice steps.
    """

    lower: Floats = field(converter=frozen_floats)
    upper: Floats = field(converter=frozen_floats)
    middle: Floats = field(converter=frozen_floats)
    scales: Floats = field(converter=frozen_floats)
    """Ball units per user's unit. All equal, unless columns are scaled apart."""
    radius: float | None = None
    """In the user's units. With one, a row is projected onto that ball, and not clamped."""

    @classmethod
    def checked(cls, lower: ArrayLike, upper: ArrayLike, *, scale_columns: bool = False) -> Self:
        low, high = frozen_floats(lower), frozen_floats(upper)
        if low.ndim != 1 or low.shape != high.shape or low.size == 0:
            raise InputError("bounds need one lower and one upper value for each column")
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            raise InputError("bounds must be finite numbers")
        for column in np.flatnonzero(low > high):
            raise InputError(
                f"bounds are inverted in column {column + 1}: "
                f"lower {low[column]:g} is above upper {high[column]:g}{_HINT}"
            )
        middle = low / 2 + high / 2
        reach = np.maximum(high - middle, middle - low)
        if reach.max() < _TINY:
            raise InputError(f"bounds enclose a single point: upper must be above lower{_HINT}")
        units = np.where(scale_columns & (reach >= _TINY), reach, reach.max())
        return cls(low, high, middle, RADIUS / np.linalg.norm(reach / units) / units)

    @classmethod
    def around(cls, center: ArrayLike, radius: float) -> Self:
        """The cube around a ball."""
        middle, radius = frozen_floats(center), _checked_radius(radius)
        if middle.ndim != 1 or middle.size == 0 or not np.isfinite(middle).all():
            raise InputError("a ball's center must have one finite number for each column")
        with np.errstate(over="ignore"):
            low, high = middle - radius, middle + radius
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            raise InputError("a ball's center and radius are together too large to compute with")
        if (low == high).any():
            raise InputError(f"radius {radius:g} is lost in rounding beside so large a center")
        scale = _cube_half_width(middle.size) / radius
        return cls(low, high, middle, np.full(middle.size, scale), radius)

    @classmethod
    def cube(cls, dimension: int) -> Self:
        return cls.checked(np.zeros(dimension), np.ones(dimension))

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @cached_property
    def half_widths(self) -> Floats:
        """The box in the ball is [−half_widths, half_widths]."""
        if self.radius is not None:
            return frozen_floats(np.full(self.dimension, self.reach))
        reach = np.maximum(self.upper - self.middle, self.middle - self.lower)
        return frozen_floats(to_lattice(reach * self.scales))

    @property
    def reach(self) -> float:
        """The greatest length of a point that `to_ball` gives."""
        if self.radius is not None:
            return _cube_half_width(self.dimension)
        return math.sqrt(self.half_widths @ self.half_widths)

    def to_ball(self, rows: Floats) -> Points:
        """Clamp or project, scale and round each row on its own. A row with NaN becomes ⊥."""
        # With a few columns, NumPy is several times faster along the other axis.
        points = np.empty(rows.shape, order="C" if self.dimension >= WIDE else "F")
        size = _CACHED // self.dimension + 1
        for start in range(0, len(rows), size):
            block = points[start : start + size]
            block[:] = rows[start : start + size]
            if self.radius is None:
                self._clamp(block)
            else:
                _project(block, self.middle, self.radius, self.reach)
        return points

    def from_ball(self, points: Points) -> Floats:
        """The nearest places in the bounds, in the user's units.

        Equal points give equal places, so this can never add to the changes of the centers.
        """
        if self.radius is not None:
            points = np.array(points, dtype=np.float64)
            _project(points, np.zeros(self.dimension), self.reach, self.reach)
        reach = self.half_widths + 1 / 2**20
        with np.errstate(over="ignore"):
            rows = np.minimum(np.maximum(points, -reach), reach) / self.scales + self.middle
        clamped: Floats = np.minimum(np.maximum(rows, self.lower), self.upper)
        return clamped

    def _clamp(self, rows: Floats) -> None:
        """In place."""
        rows.clip(self.lower, self.upper, out=rows)
        rows -= self.middle
        rows *= self.scales
        to_lattice(rows, out=rows)
        if (missing := np.isnan(rows)).any():
            rows[missing.any(axis=1)] = np.nan


def _cube_half_width(dimension: int) -> float:
    """The greatest half-width on the lattice of a cube in the ball."""
    return math.isqrt(int(RADIUS * LATTICE) ** 2 // dimension) / LATTICE


def _project(rows: Floats, center: Floats, radius: float, reach: float) -> None:
    """In place, to the nearest point of the ball, once it is at the origin with radius `reach`.

    A row first goes along its ray into the cube, and onto the lattice. There its length is exact,
    so it can neither overflow nor depend on the other rows through the order of a sum.
    """
    with np.errstate(all="ignore"):
        # Halves cannot overflow when they are subtracted. An infinity counts as the largest float.
        offsets = np.clip(rows, -_HUGE, _HUGE, out=rows)
        offsets *= 0.5
        offsets -= center / 2
        # One NaN spreads from here to its whole row.
        widest = np.abs(offsets).max(axis=-1, keepdims=True)
        offsets *= reach * LATTICE / np.maximum(widest, radius / 2)
        steps = np.trunc(offsets, out=offsets)
        lengths = np.sqrt(squared_norms(steps))[..., None]
        steps *= reach / np.maximum(lengths, reach * LATTICE)
        to_lattice(steps, out=steps)

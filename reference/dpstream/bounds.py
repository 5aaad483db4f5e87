"""From the user's public bounds to the paper's ball, and back."""

from functools import cached_property
from typing import Self

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from dpstream.arrays import Floats, frozen_floats
from dpstream.errors import InputError
from dpstream.geometry import RADIUS, Points, to_lattice

__all__ = ["Box"]

_HINT = ". Bounds are (all the lower values, all the upper values), not a pair for each column"


@frozen(eq=False)
class Box:
    """The box is centered and scaled until its corners touch the sphere of radius 1/2."""

    lower: Floats = field(converter=frozen_floats)
    upper: Floats = field(converter=frozen_floats)
    middle: Floats = field(converter=frozen_floats)
    scales: Floats = field(converter=frozen_floats)
    """Ball units per user's unit. All equal, unless columns are scaled apart."""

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
        if reach.max() < 1e-300:
            raise InputError(f"bounds enclose a single point: upper must be above lower{_HINT}")
        units = np.where(scale_columns & (reach >= 1e-300), reach, reach.max())
        return cls(low, high, middle, RADIUS / np.linalg.norm(reach / units) / units)

    @classmethod
    def cube(cls, dimension: int) -> Self:
        return cls.checked(np.zeros(dimension), np.ones(dimension))

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @cached_property
    def half_widths(self) -> Floats:
        """The box in the ball is [−half_widths, half_widths]."""
        reach = np.maximum(self.upper - self.middle, self.middle - self.lower)
        return frozen_floats(to_lattice(reach * self.scales))

    def to_ball(self, rows: Floats) -> Points:
        """Clamp, scale and round each row on its own. A row that holds NaN becomes ⊥."""
        # With a few columns, NumPy is several times faster along the other axis.
        columns = np.array(rows.T, order="C")
        columns.clip(self.lower[:, None], self.upper[:, None], out=columns)
        columns -= self.middle[:, None]
        columns *= self.scales[:, None]
        to_lattice(columns, out=columns)
        if (missing := np.isnan(columns)).any():
            columns[:, missing.any(axis=0)] = np.nan
        return columns.T

    def from_ball(self, points: Points) -> Floats:
        """The nearest places in the box, in the user's units."""
        reach = self.half_widths + 1 / 2**20
        with np.errstate(over="ignore"):
            rows = np.minimum(np.maximum(points, -reach), reach) / self.scales + self.middle
        clamped: Floats = np.minimum(np.maximum(rows, self.lower), self.upper)
        return clamped

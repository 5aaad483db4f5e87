"""From the shapes that callers hold (arrays, lists, data frames, dicts) to arrays of floats."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any, Self, TypeAlias

import numpy as np
from attrs import evolve, frozen

from dpstream.arrays import Floats
from dpstream.errors import InputError

Names: TypeAlias = tuple[str | int, ...]

_REORDERED = (
    "these columns are not in the order of the first row that had names. That one private row "
    "thus decides how the others are read, which the guarantee does not cover: name the bounds"
)


@frozen
class Schema:
    """What is known of the columns."""

    width: int | None = None
    names: Names | None = None
    selects: bool = False
    """The bounds named the columns, so any others are ignored."""
    late: bool = False
    """The names came after step 1. To have them shows that a point has come, which is secret."""

    @property
    def public(self) -> "Schema":
        return Schema(self.width) if self.late else self

    def seeing(self, rows: Any, steps: int = 0) -> Self:
        """With whatever these rows add to what is known, after so many steps."""
        if self.names is not None:
            return self
        if (names := _column_names(rows)) is not None:
            return self._named(names, late=steps > 0)
        if isinstance(rows, list | tuple):
            for before, row in enumerate(rows, steps):
                if hasattr(row, "keys"):
                    return self._named(row.keys(), late=before > 0)
            first: Any = next((row for row in rows if row is not None), None)
            is_vector = hasattr(first, "__len__") and np.ndim(first) == 1
            return self._sized(len(first)) if is_vector else self
        shape = np.asarray(rows).shape if hasattr(rows, "__array__") else getattr(rows, "shape", ())
        return self._sized(shape[1]) if len(shape) == 2 else self

    def table(self, rows: Any) -> Floats:
        """Shape (n, width). A row that is None becomes a row of NaN."""
        if (names := _column_names(rows)) is not None:
            table = np.stack([_floats(rows[name]) for name in self._among(names)], axis=-1)
        elif isinstance(rows, list | tuple) and all(map(_may_be_row, rows)):
            table = np.array([self.row(row) for row in rows]).reshape(len(rows), self.width or 0)
        elif isinstance(rows, Iterator | Mapping):
            raise InputError(
                f"give an array, a data frame or a list of rows, not a {type(rows).__name__}"
            )
        else:
            table = _floats(rows)
        if table.ndim != 2:
            raise InputError(
                f"rows must form a 2-D table, one row per step, got {table.ndim}-D; "
                "give a single row to learn_one or predict_one"
            )
        self._require_width(table.shape[1])
        return table

    def row(self, row: Any) -> Floats:
        if row is None:
            return np.full(self.width or 0, np.nan)
        if hasattr(row, "keys"):
            row = [row[name] for name in self._among(row.keys())]
        values = _floats(row)
        if values.ndim != 1:
            raise InputError(f"a row must be a flat sequence of numbers, got {values.ndim}-D")
        self._require_width(len(values))
        return values

    def _among(self, present: Any) -> Names:
        names = self.names or ()
        for name in names:
            if name not in present:
                raise InputError(f"column {name!r} is missing; use None or NaN for an empty cell")
        if not self.selects:
            self._require_width(len(present))
        if self.late and tuple(present) != names:
            warnings.warn(_REORDERED, stacklevel=2)
        return names

    def _require_width(self, width: int) -> None:
        if self.width is not None and width != self.width:
            raise InputError(f"wrong width: expected rows of {self.width} columns, got {width}")

    def _sized(self, width: int) -> Self:
        return self if self.width is not None else evolve(self, width=width)

    def _named(self, keys: Iterable[object], late: bool) -> Self:
        names = checked_names(keys)
        self._require_width(len(names))
        return evolve(self, width=len(names), names=names, late=late)


def split_bounds(bounds: Any) -> tuple[Floats, Floats, Schema]:
    """(lower, upper) of numbers or vectors, or {column: (lower, upper)}."""
    if bounds is None:
        raise InputError(
            "bounds are required: give (lower, upper) or {column: (lower, upper)}, "
            "from public knowledge and never from the data"
        )
    named = isinstance(bounds, Mapping)
    try:
        pair = zip(*bounds.values(), strict=True) if named else bounds
        lower, upper = np.broadcast_arrays(*map(_floats, pair))
    except (TypeError, ValueError):
        raise InputError(
            "bounds must be (lower, upper), two numbers or two vectors of one length, "
            "or {column: (lower, upper)}"
        ) from None
    if named:
        return lower, upper, Schema(len(bounds), checked_names(bounds), selects=True)
    return lower, upper, Schema(len(lower) if lower.ndim else None)


def checked_names(keys: Iterable[object]) -> Names:
    names: list[str | int] = []
    for key in keys:
        if not isinstance(key, str | Integral):
            raise InputError(f"column names must be strings or integers, got {key!r}")
        names.append(str(key) if isinstance(key, str) else int(key))
    if not names or len(set(names)) < len(names):
        raise InputError("there must be at least one column, and no two with the same name")
    return tuple(names)


def _column_names(rows: Any) -> list[object] | None:
    """Those of a pandas, Polars or Arrow table."""
    for attribute in ("column_names", "columns"):
        if hasattr(type(rows), attribute):
            return list(getattr(rows, attribute))
    return None


def _may_be_row(row: object) -> bool:
    return row is None or hasattr(row, "__len__")


# pandas' NA is an empty cell too, but refuses to become a float.
_empty_as_none = np.frompyfunc(lambda cell: None if type(cell).__name__ == "NAType" else cell, 1, 1)


def _floats(values: Any) -> Floats:
    kind = getattr(values.dtype, "kind", "f") if hasattr(values, "dtype") else None
    if kind in ("c", "m", "M"):
        raise InputError(f"cells must be real numbers, got {values.dtype}")
    try:
        if kind and isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        try:
            return np.asarray(values, dtype=np.float64)
        except TypeError:
            return np.asarray(_empty_as_none(np.asarray(values, dtype=object)), dtype=np.float64)
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"rows must be dense, of one width, and hold numbers: {error}") from None

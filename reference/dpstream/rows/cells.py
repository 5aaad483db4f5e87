"""Which cells are numbers. NumPy alone would turn a duration into ticks, and NaT into a point."""

import math
from collections.abc import Iterable
from datetime import date, time, timedelta
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dpstream.errors import InputError
from dpstream.rows.names import cells_of

Reals: TypeAlias = NDArray[Any]
"""Of floats, integers or Booleans, in any precision."""

PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32})
MISSING = frozenset(
    [
        *("", "na", "n/a", "nan", "+nan", "-nan", "null", "none", "<na>", "\\n"),
        *("#n/a", "#n/a n/a", "#na", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"),
    ]
)
"""How R, pandas, spreadsheets, databases and C runtimes write no value, in lower case."""
_TIMES = (date, time, timedelta)


class CellTypeError(InputError, TypeError):
    """scikit-learn expects a `TypeError` for a cell that is neither a number nor text."""


def reals(values: Any) -> Reals:
    """Cells nested to any depth, with NaN for the empty ones. Real arrays are not copied."""
    try:
        return _reals(values)
    except InputError:
        raise
    except (OverflowError, TypeError, ValueError) as error:
        kind = CellTypeError if isinstance(error, TypeError) else InputError
        raise kind(f"rows must be of one width, and hold numbers: {error}") from None


def is_empty(cell: object) -> bool:
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    return cell is None or cell is np.ma.masked or type(cell).__name__ == "NAType"


def is_list(cell: object) -> bool:
    is_sized = hasattr(cell, "__len__") and getattr(cell, "ndim", 1) > 0
    return is_sized and not isinstance(cell, str | bytes) and cells_of(cell) is None


def list_length(cells: Iterable[Any]) -> int | None:
    """That of the first cell that is not empty, if it is a list."""
    first: Any = next((cell for cell in cells if not is_empty(cell)), None)
    return len(first) if is_list(first) else None


def not_numbers(kind: object) -> InputError:
    if "complex" in str(kind):
        return InputError(f"Complex data not supported: cells must be real numbers, got {kind}")
    return InputError(f"cells must be real numbers, got {kind}; convert them in units of your own")


def _reals(values: Any) -> Reals:
    if isinstance(values, list | tuple):
        if not PLAIN_NUMBERS.issuperset(map(type, values)):
            values = [_reals(cell) if is_list(cell) else _number(cell) for cell in values]
        return np.array(values, dtype=np.float64)
    if isinstance(values, np.ma.MaskedArray):
        filled = np.full(values.shape, np.nan)
        shown = ~np.ma.getmaskarray(values) if values.dtype.names is None else ...
        filled[shown] = _reals(values.data[shown])
        return filled
    if hasattr(type(values), "toarray"):
        raise InputError("sparse input is not supported: give `rows.toarray()`, a batch at a time")
    array = np.asarray(values)
    if array.dtype.kind in "fiub":
        return array
    if array.dtype.kind not in "OUST":
        raise not_numbers(array.dtype)
    cells = array.ravel().tolist()
    if not PLAIN_NUMBERS.issuperset(map(type, cells)):
        cells = list(map(_number, cells))
    return np.array(cells, dtype=np.float64).reshape(array.shape)


def _number(cell: Any) -> float:
    if hasattr(type(cell), "as_py"):
        cell = cell.as_py()
    if is_empty(cell) or (isinstance(cell, str) and cell.strip().lower() in MISSING):
        return math.nan
    if isinstance(cell, _TIMES):
        raise not_numbers(type(cell).__name__)
    if isinstance(cell, np.generic | np.ndarray):
        if cell.dtype.kind in "cmMV":
            raise not_numbers(cell.dtype)
        if cell.ndim:
            raise InputError("a cell must hold one number, not a list")
    return float(cell)

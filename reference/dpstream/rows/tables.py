"""The columns of data frames and structured arrays. A column's own type says if it holds numbers.

Narwhals knows the types of pandas, Polars and Arrow. It is imported when a frame comes.
"""

import re
import sys
from collections.abc import Iterator, Sequence, ValuesView
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from dpstream.errors import InputError
from dpstream.rows.cells import (
    PLAIN_NUMBERS,
    Reals,
    is_empty,
    is_list,
    list_length,
    not_numbers,
    reals,
)
from dpstream.rows.names import Named, cells_of, is_row

_EXTENSION = re.compile(r"extension[<(](?!'?arrow\.(fixed_shape_tensor|bool8))", re.IGNORECASE)
"""Narwhals cannot see into Arrow's extension types, and a period would come out as its ticks."""


def columns_of(table: Any) -> Named | None:
    """None unless it is a data frame or a structured array."""
    if isinstance(table, np.ndarray):
        fields = table.dtype.names
        return Named(fields, table.__getitem__) if fields and table.ndim == 1 else None
    # A record may have a field of either name.
    if isinstance(table, Sequence) or not hasattr(table, "__getitem__"):
        return None
    for attribute in ("column_names", "columns"):
        if hasattr(type(table), attribute):
            _refuse_lazy(table)
            return Named(tuple(getattr(table, attribute)), partial(_column, table))
    return None


def _column(frame: Any, name: Any) -> Any:
    if (arrow := sys.modules.get("pyarrow")) and isinstance(frame, arrow.Table | arrow.RecordBatch):
        # Until its owner is imported, an extension type is only a note on the field.
        kind = (frame.schema.field(name).metadata or {}).get(b"ARROW:extension:name")
        if kind and _EXTENSION.search(text := f"extension<{kind.decode(errors='replace')}>"):
            raise not_numbers(text)
    return frame[name]


def as_table(rows: Any) -> Named | list[Any] | Reals:
    """Named columns, a list of rows, or an array."""
    if (columns := columns_of(rows)) is not None:
        return columns
    if (series := _series(rows)) is not None:
        with _by_type(series):
            rows = _rows_in(series)
    elif not _is_array(rows):
        rows = _listed(rows)
        if _are_plain(rows):
            with suppress(OverflowError):
                return np.array(rows, dtype=np.float64)
        return rows if all(map(is_row, rows)) else reals(rows)
    if isinstance(rows, np.ndarray) and rows.ndim == 1 and rows.dtype == object:
        return as_table([None if is_empty(row) else row for row in rows])
    return reals(rows)


def _is_array(rows: Any) -> bool:
    """Whether it gives all its cells at once, and so has no rows that could carry names."""
    if isinstance(rows, np.ndarray | memoryview) or hasattr(rows, "toarray"):
        return True
    ways = ("__array__", "__array_interface__")
    return any(hasattr(rows, way) for way in ways) and cells_of(rows) is None


def _listed(rows: Any) -> list[Any]:
    """A query's result may be a sequence without saying so. NumPy would drop its rows' names."""
    if type(rows) is list:
        return rows
    kind = type(rows)
    is_sequence = hasattr(kind, "__len__") and hasattr(kind, "__getitem__")
    if (
        isinstance(rows, str | bytes)
        or cells_of(rows)
        or not (is_sequence or isinstance(rows, ValuesView))
    ):
        raise InputError(f"give an array, a data frame or a list of rows, not a {kind.__name__}")
    return list(rows)


def _are_plain(rows: list[Any]) -> bool:
    """Bare lists of plain numbers, of one length, need not be read one by one."""
    return (
        {list, tuple}.issuperset(map(type, rows))
        and len(set(map(len, rows))) == 1
        and PLAIN_NUMBERS.issuperset(map(type, chain.from_iterable(rows)))
    )


def numbers_in(column: Any) -> Reals:
    """Shape (n,), or (n, m) for lists of m numbers. If no list shows its length, m is 0."""
    # Narwhals would guess the type of a pandas column of objects from its first cells.
    is_numpy = isinstance(getattr(column, "dtype", None), np.dtype)
    if not is_numpy and (series := _series(column)) is not None:
        with _by_type(series):
            return _typed(series)
    cells = np.asanyarray(column)
    if cells.dtype != object or cells.ndim != 1:
        return reals(cells)
    if bytes in set(map(type, cells)):
        raise not_numbers("bytes")
    return reals(cells) if (length := list_length(cells)) is None else _stacked(cells, length)


@contextmanager
def _by_type(series: Any) -> Iterator[None]:
    """Refuses the types that hide what they hold, and those that their library cannot convert."""
    native = series.to_native()
    kind = str(native.dtype if hasattr(native, "dtype") else native.type)
    if _EXTENSION.search(kind):
        raise not_numbers(kind)
    try:
        yield
    except NotImplementedError:
        raise not_numbers(kind) from None


def _typed(series: Any) -> Reals:
    import narwhals.stable.v2 as nw

    kind = series.dtype
    holds_lists = isinstance(kind, nw.List | nw.Array)
    inner = kind.inner if holds_lists else kind
    is_label = inner == nw.Enum or (holds_lists and inner == nw.Categorical)
    if inner.is_temporal() or inner.is_nested() or inner == nw.Binary or is_label:
        raise not_numbers(kind)
    if inner in (nw.Int128, nw.UInt128):
        series = series.cast(nw.List(nw.Float64) if holds_lists else nw.Float64)
    if isinstance(kind, nw.List) and inner.is_numeric() and series.implementation.is_polars():
        # Polars would make an array of each list, which takes many times as long.
        lengths = series.list.len().drop_nulls().unique()
        if len(lengths) == 1 and lengths[0]:
            series = series.cast(nw.Array(nw.Float64, lengths[0]))
    if kind.is_numeric():
        return reals(series.to_numpy())
    # What stands in the place of a null differs from one library and type to the next.
    filled = ~series.is_null().to_numpy()
    cells = series.to_numpy()[filled]
    if kind == nw.Categorical and any(isinstance(cell, str) for cell in cells):
        raise not_numbers("categories of text")
    if holds_lists and not len(cells):
        return np.full((len(series), kind.size if isinstance(kind, nw.Array) else 0), np.nan)
    values = numbers_in(cells)
    numbers = np.full((len(series), *values.shape[1:]), np.nan)
    numbers[filled] = values
    return numbers


def _stacked(cells: Any, length: int) -> Reals:
    forms = {(cell.shape, cell.dtype) if type(cell) is np.ndarray else None for cell in cells}
    if length and len(forms) == 1 and None not in forms and cells[0].ndim == 1:
        return reals(np.concatenate(cells).reshape(-1, length))
    numbers = np.full((len(cells), length), np.nan)
    for position, cell in enumerate(cells):
        if not is_empty(cell):
            if not length or not is_list(cell) or (values := reals(cell)).shape != (length,):
                raise InputError("its cells must be flat lists of one length, or null")
            numbers[position] = values
    return numbers


def _rows_in(series: Any) -> Any:
    """Each cell of a lone column is a row."""
    import narwhals.stable.v2 as nw

    if isinstance(series.dtype, nw.List | nw.Array):
        numbers = _typed(series)
        return numbers if numbers.shape[1] else np.full(len(numbers), None)
    if isinstance(series.dtype, nw.Struct):
        return np.fromiter(series.to_list(), dtype=object)
    return series.to_numpy()


def _series(column: Any) -> Any:
    """None unless it is a column of a library that Narwhals knows."""
    if not hasattr(type(column), "to_numpy"):
        return None
    import narwhals.stable.v2 as nw

    if (arrow := sys.modules.get("pyarrow")) and isinstance(column, arrow.Array):
        column = arrow.chunked_array([column])
    series = nw.from_native(column, series_only=True, pass_through=True)
    return series if isinstance(series, nw.Series) else None


def _refuse_lazy(frame: Any) -> None:
    import narwhals.stable.v2 as nw
    from narwhals.exceptions import DuplicateError

    # A repeated name matters only if that column is used, which `sources` checks.
    with suppress(DuplicateError):
        if isinstance(nw.from_native(frame, pass_through=True), nw.LazyFrame):
            raise InputError(
                f"this {type(frame).__name__} is a lazy frame, which has no rows yet: "
                "collect it, or give it in batches"
            )

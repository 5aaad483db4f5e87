"""What is known of the columns, and how rows are put in their order."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import filterfalse
from typing import Any, Literal, Self

import numpy as np
from attrs import evolve, frozen

from dpstream.arrays import Floats
from dpstream.errors import InputError, warn
from dpstream.rows.cells import PLAIN_NUMBERS, Reals, list_length, reals
from dpstream.rows.names import (
    Named,
    Names,
    are_placeholders,
    cells_of,
    checked_names,
    is_stored_index,
    item_names,
    sources,
)
from dpstream.rows.tables import as_table, columns_of, numbers_in

_REORDERED = (
    "these columns are not in the order of the first row that had names. That one private row "
    "thus decides how the others are read, which the guarantee does not cover: name the bounds"
)
_NO_LENGTH = "column {!r} holds no list that shows its length: give bounds for each of its items"


@frozen
class Schema:
    """What is known of the columns. Each item of a list column counts as a column."""

    width: int | None = None
    names: Names | None = None
    selects: bool = False
    """The bounds named the columns, so any others are ignored."""
    late: bool = False
    """The names came after step 1. To have them shows that a point has come, which is secret."""

    @property
    def public(self) -> "Schema":
        return Schema(self.width) if self.late else self

    def opening(self, rows: Any) -> Self:
        """Until a run fixes the width, a column that the bounds name may prove to be a list."""
        if self.names is None:
            return self.seeing(rows)
        table = as_table(rows)
        if isinstance(table, Named):
            sources(self.names, table.names)
        return self if isinstance(table, np.ndarray) else self._spread(self.names, table)

    def seeing(self, rows: Any, steps: int = 0) -> Self:
        """With whatever these rows add to what is known, after so many steps."""
        if self.names is not None or (self.width is not None and _is_plain(rows)):
            return self
        table = as_table(rows)
        if isinstance(table, Named):
            return self._named(table.names, table, late=steps > 0)
        if isinstance(table, np.ndarray):
            return self._sized(table.shape[1] if table.ndim == 2 else None)
        for before, row in enumerate(table, steps):
            if (cells := self._cells(row)) is not None:
                if self.width is None and isinstance(row, tuple) and cells.names[0] == "Index":
                    raise InputError(
                        "`Index` is not a column: use `itertuples(index=False)`, or name the bounds"
                    )
                return self._named(cells.names, table, late=before > 0)
        first = next((row for row in table if row is not None), None)
        return self._sized(len(first) if isinstance(first, tuple) else list_length([first]))

    def table(self, rows: Any) -> Floats:
        """Shape (n, width). A row that is None becomes a row of NaN."""
        return np.asarray(self.numbers(rows), dtype=np.float64)

    def numbers(self, rows: Any) -> Reals:
        """As `table`, but the cells keep their precision, and an array is not copied."""
        table = rows if _is_plain(rows) else as_table(rows)
        if isinstance(table, Named):
            return self._joined(table, numbers_in)
        if isinstance(table, list):
            return np.array([self.row(row) for row in table]).reshape(len(table), self.width or 0)
        _require_shape(table.shape, self.width)
        return table

    def row(self, row: Any) -> Floats:
        if row is None:
            return np.full(self.width or 0, np.nan)
        if columns_of(row) is not None:
            raise InputError("a table is not a row: give it to partial_fit or predict")
        if (cells := self._cells(row)) is None:
            values = numbers_in(row) if hasattr(row, "to_numpy") else reals(row)
        elif (values := self._plain(cells)) is None:
            values = self._joined(cells, lambda cell: reals([cell]))[0]
        if values.ndim != 1:
            raise InputError(f"a row must be a flat sequence of numbers, got {values.ndim}-D")
        self._require_width(len(values))
        return np.asarray(values, dtype=np.float64)

    def _cells(self, row: Any) -> Named | None:
        cells = cells_of(row)
        if cells and not self.selects and isinstance(row, tuple) and are_placeholders(cells.names):
            return None
        return cells

    def _plain(self, cells: Named) -> Any:
        """A short cut for `_joined`; None unless each cell is a plain number."""
        values = [cells.get(name) for name, _ in self._sources(cells.names)]
        if len(values) == self.width and PLAIN_NUMBERS.issuperset(map(type, values)):
            with suppress(OverflowError):
                return np.array(values, dtype=np.float64)
        return None

    def _joined(self, named: Named, read: Callable[[Any], Reals]) -> Reals:
        blocks = [
            _block(name, _read(name, named, read), length)
            for name, length in self._sources(named.names)
        ]
        # Whole columns are several times faster to copy if they stay whole.
        order: Literal["C", "F"] = "F" if len(blocks) == self.width else "C"
        joined = np.empty((len(blocks[0]), self.width or 0), np.result_type(*blocks), order)
        return np.concatenate(blocks, axis=1, out=joined)

    def _sources(self, present: tuple[Any, ...]) -> tuple[tuple[Any, int | None], ...]:
        found = sources(self.names or (), present)
        if not self.selects and len(present) != len(found):
            present = tuple(filterfalse(is_stored_index, present))
            self._require_width((self.width or 0) + len(present) - len(found))
        if self.late and present != tuple(name for name, _ in found):
            warn(_REORDERED)
        return found

    def _require_width(self, width: int) -> None:
        if self.width is not None and width != self.width:
            raise InputError(f"wrong width: expected rows of {self.width} columns, got {width}")

    def _sized(self, width: int | None) -> Self:
        return self if self.width is not None else evolve(self, width=width)

    def _named(self, keys: Iterable[object], table: Named | list[Any], late: bool) -> Self:
        seen = self._spread(checked_names(filterfalse(is_stored_index, keys)), table)
        self._require_width(seen.width or 0)
        return evolve(seen, late=late)

    def _spread(self, columns: Names, table: Named | list[Any]) -> Self:
        """With these columns, and each list among them as its items."""
        names = []
        for column in columns:
            length = _length(column, table)
            # A lone list column that is all null is as wide as the bounds say.
            if length == 0 and len(columns) == 1 and not self.selects:
                length = self.width or 0
            if length == 0:
                raise InputError(_NO_LENGTH.format(column))
            names += item_names(column, length)
        return evolve(self, width=len(names), names=checked_names(names))


def _is_plain(rows: Any) -> bool:
    return type(rows) is np.ndarray and rows.dtype.kind == "f"


def _length(column: Any, table: Named | list[Any]) -> int | None:
    """Of the lists in that column, if it holds lists."""
    if isinstance(table, list):
        rows = filter(None, map(cells_of, table))
        holding = (row for row in rows if row.names.count(column) == 1)
        return list_length(row.get(column) for row in holding)
    numbers = _read(column, table, numbers_in) if column in table.names else np.empty(0)
    return numbers.shape[1] if numbers.ndim > 1 else None


def _read(name: Any, named: Named, read: Callable[[Any], Reals]) -> Reals:
    try:
        return read(named.get(name))
    except InputError as error:
        raise type(error)(f"column {name!r}: {error}") from None


def _block(name: Any, numbers: Reals, length: int | None) -> Reals:
    """Shape (n, length), or (n, 1) for a column of numbers."""
    if numbers.shape[1:] == (() if length is None else (length,)):
        return numbers.reshape(len(numbers), length or 1)
    if numbers.shape[1:] in ((), (0,)) and np.isnan(numbers).all():
        return np.full((len(numbers), length or 1), np.nan)
    wanted = "numbers" if length is None else f"lists of {length} numbers"
    found = f"lists of shape {numbers.shape[1:]}" if numbers.ndim > 1 else "numbers"
    raise InputError(f"wrong width: column {name!r} must hold {wanted}, got {found}")


def _require_shape(shape: tuple[int, ...], width: int | None) -> None:
    """The messages hold the words that scikit-learn's checks, and its users, look for."""
    if len(shape) != 2:
        raise InputError(
            f"rows must form a 2-D table, one row per step, got {len(shape)}-D. "
            "Reshape your data, or give a single row to learn_one or predict_one"
        )
    if shape[0] and not shape[1]:
        raise InputError(f"got 0 feature(s) (shape={shape}) while a minimum of 1 is required.")
    if width is not None and shape[1] != width:
        raise InputError(
            f"wrong width: X has {shape[1]} features, "
            f"but PrivateClustering is expecting {width} features as input"
        )

"""JSON values into rows. There is no header, so each is matched against the columns on its own."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from attrs import define, field

from dpstream.errors import InputError
from dpstream.reading.batches import Batch, Row, Table, gathered, missing_rows
from dpstream.reading.cells import Notation, shown
from dpstream.reading.columns import Request, UnknownWidthError, numbered, position, spread
from dpstream.reading.json_keys import ABSENT, lookup, why_absent
from dpstream.reading.json_values import Value, Values

_NO_POINT: tuple[object, ...] = (None, [], {})
_PATIENCE = 1000
"""A pipe may never end, so it is warned of an absent key after so many rows."""
_UNNAMED_KEYS = (
    "JSON objects need their keys named, as in --bounds NAME=LO:HI: "
    "the keys of one row must not decide how the others are read"
)
_NOT_NUMBERS = {
    bool: "true or false is not a number",
    list: "an array is not a number. Name its items, as in NAME.1 and NAME.2; or if it is a whole "
    "column, save the table with an object for each row",
    dict: "an object is not a number. Name a key inside it, as in NAME.KEY; or if it is a whole "
    "column, save the table with an object for each row",
}


def read_json(values: Values, request: Request) -> Table:
    leading, length, columns = 0, None, request.columns
    if columns is None:
        width = sum(request.spans or ()) or request.options.width
        if width is None:
            leading, length, values = _first_length(values)
        else:
            length = width + request.with_ids
        chosen, _ = request.choose(numbered(length))
        columns = [str(index + 1) for index in chosen]
    spans = (request.columns and request.spans) or (1,) * len(columns)
    names, notation = spread(columns, spans), request.notation()
    reader = _Reader(request, list(zip(columns, spans, strict=True)), length, notation)
    batches = gathered(reader.rows(values), len(names), request.with_ids)
    batches = (Batch(notation.floats(batch.values), batch.ids) for batch in batches)
    return Table(names, chain(missing_rows(leading, len(names), request.with_ids), batches), spans)


def list_lengths(values: Values, request: Request) -> tuple[int, ...]:
    """For each column, how many numbers the first row that has any holds there, or else 0.

    A lone object of lists is more likely a table by columns than a row, so it shows nothing.
    """
    lengths: dict[str, int] = {}
    columns, notation, count = request.columns or (), request.notation(), 0
    with suppress(InputError):
        for count, value in enumerate(filter(None, values), 1):
            for name in set(columns).difference(lengths):
                cell = lookup(value.row, name)
                if isinstance(cell, list) and cell:
                    lengths[name] = len(cell)
                elif _is_a_value(cell, notation):
                    lengths[name] = 1
            if len(lengths) == len(columns) and count > 1:
                break
    return tuple(
        lengths.get(name, 0) if count > 1 else int(lengths.get(name) == 1) for name in columns
    )


def _is_a_value(cell: object, notation: Notation) -> bool:
    return (
        cell is not ABSENT
        and cell not in _NO_POINT
        and str(cell).strip().lower() not in notation.missing
    )


def _first_length(values: Values) -> tuple[int, int, Values]:
    """How many rows of ⊥ come first, the length of the array that follows, and the rest."""
    for leading, value in enumerate(filter(None, values)):
        if isinstance(value.row, dict) and value.row:
            raise InputError(_UNNAMED_KEYS)
        if value.row not in _NO_POINT:
            length = len(value.row) if isinstance(value.row, list) else 1
            return leading, length, chain([value], values)
    raise UnknownWidthError("no row shows how many columns there are; list them in --bounds")


@define
class _Reader:
    request: Request
    columns: list[tuple[str, int]]
    """Each name, and how many numbers it gives."""
    length: int | None
    """Of every array, when all columns are wanted."""
    notation: Notation
    unseen: set[str] = field(init=False)
    example: dict[str, Any] | None = None

    def rows(self, values: Values) -> Iterator[Row | None]:
        self.unseen, count = set(self.request.named), 0
        for value in values:
            yield value and self._read(value)
            count += value is not None
            if count == _PATIENCE:
                self._warn(f"none of the first {count} rows")
        if count:
            self._warn("no row")
        else:
            self.request.warn("empty", "there is no row to read")

    def _warn(self, rows: str) -> None:
        for name in filter(self.unseen.__contains__, self.request.named):
            cause = why_absent(name, self.example)
            self.request.warn(
                f"absent {name}", f"{rows} has the key {shown(name)}, so all are ⊥: {cause}"
            )

    def _read(self, value: Value) -> Row:
        numbers, person = [], None
        try:
            for name, span in self.columns:
                cell = self._cell(value.row, name)
                if span == 1 and not (isinstance(cell, list) and len(cell) == 1):
                    numbers.append(self._number(cell))
                else:
                    numbers += self._numbers(cell, span)
            if self.request.options.person is not None:
                name = self.request.options.person
                person = self.notation.person(self._cell(value.row, name))
        except InputError as error:
            place = f"{value.unit} {value.number}, column {shown(name)}"
            raise InputError(f"{place}: {error}") from None
        return Row(numbers, person)

    def _cell(self, row: Any, name: str) -> object:
        if row in _NO_POINT:
            return None
        if not isinstance(row, dict):
            cell = self._by_number(row if isinstance(row, list) else [row], name)
        elif self.length is not None:
            raise InputError(_UNNAMED_KEYS)
        elif (cell := lookup(row, name)) is ABSENT:
            self.example = self.example or row
            return None
        self.unseen.discard(name)
        return cell

    def _by_number(self, cells: list[object], name: str) -> object:
        if (index := position(name)) is None:
            raise InputError("the row is not an object; to read arrays, give columns by number")
        if not 0 <= index < len(cells) or self.length not in (None, len(cells)):
            raise InputError(f"the row's length is {len(cells)}, not {self.length or index + 1}")
        return cells[index]

    def _number(self, cell: object) -> float:
        if isinstance(cell, float):
            return cell
        if isinstance(cell, str):
            return self.notation.read(cell)
        if cell is None or cell == []:
            return math.nan
        if type(cell) is int:
            return float(cell)
        raise InputError(_NOT_NUMBERS[type(cell)])

    def _numbers(self, cell: object, span: int) -> list[float]:
        if isinstance(cell, list) and len(cell) == span:
            return list(map(self._number, cell))
        if (isinstance(cell, list) and cell) or not math.isnan(self._number(cell)):
            length = len(cell) if isinstance(cell, list) else 1
            raise InputError(f"the list's length is {length}, not {span}")
        return [math.nan] * span

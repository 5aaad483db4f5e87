"""JSON Lines. There is no header, so each row is matched against the wanted columns on its own."""

import json
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

from attrs import frozen

from dpstream.errors import InputError
from dpstream.reading.cells import Notation, shown
from dpstream.reading.columns import (
    Columns,
    Rows,
    batch,
    check_width,
    choose,
    missing_rows,
    name_key,
    numbered,
    position,
)
from dpstream.reading.lines import Lines
from dpstream.reading.options import ReadOptions

_DECODER = json.JSONDecoder(parse_int=float, strict=False)
_MAX_BLANK_LINES = 1000
_NO_POINT: tuple[object, ...] = (None, [], {})
_UNNAMED_KEYS = (
    "JSON objects need their keys named, as in --bounds NAME=LO:HI: "
    "the keys of one row must not decide how the others are read"
)


def looks_like_json(lines: Lines) -> bool:
    """A first row of ⊥ gives the same answer as any other."""
    offset = 0
    while (
        (line := lines.peek(offset)) is not None and not line.strip() and offset < _MAX_BLANK_LINES
    ):
        offset += 1
    start = (line or b"").replace(b" ", b"").replace(b"\t", b"")
    if start.startswith((b'{"', b"[{", b"[[")) or start in (b"[", b"{"):
        return True
    try:
        return isinstance(_decode(start, 0), list | dict | None)
    except InputError:
        return False


def read_jsonl(lines: Lines, columns: Columns, options: ReadOptions) -> Rows:
    leading, width = 0, options.width if columns is None else None
    if columns is None and width is None:
        leading, width = _array_width(lines)
    names = tuple(columns or numbered(width or 0))
    reader = _Reader(names, width, Notation.of(options.decimal))
    batches = chain.from_iterable(
        batch(reader.read(line, number) for number, line in enumerate(block.split(b"\n"), first))
        for first, block in lines.blocks()
    )
    return Rows(names, chain(missing_rows(leading, len(names)), batches))


@frozen
class _Reader:
    names: tuple[str, ...]
    width: int | None
    """The length of every array, when all columns are wanted."""
    notation: Notation

    def read(self, line: bytes, number: int) -> list[float] | None:
        if not line.strip():
            return None
        row = _decode(line, number)
        values = []
        for name in self.names:
            try:
                values.append(self._number(self._cell(row, name)))
            except InputError as error:
                raise InputError(f"line {number}, column {shown(name)}: {error}") from None
        return values

    def _cell(self, row: Any, name: str) -> object:
        if row in _NO_POINT:
            return None
        if isinstance(row, dict):
            if self.width is not None:
                raise InputError(_UNNAMED_KEYS)
            return row[name] if name in row else _loosely(row, name)
        cells: Sequence[object] = row if isinstance(row, list) else [row]
        if (index := position(name)) is None:
            raise InputError(
                "the row is not an object. JSON Lines has a row on each line, not a list of rows; "
                "to read arrays as rows, give --bounds numbers"
            )
        if not 0 <= index < len(cells) or self.width not in (None, len(cells)):
            raise InputError(f"the row's length is {len(cells)}, not {self.width or index + 1}")
        return cells[index]

    def _number(self, cell: object) -> float:
        if isinstance(cell, float):
            return cell
        if isinstance(cell, str):
            return self.notation.read(cell)
        if cell is None:
            return math.nan
        kind = {bool: "true or false", list: "an array", dict: "an object"}[type(cell)]
        raise InputError(f"{kind} is not a number")


def _loosely(row: dict[str, object], name: str) -> object:
    wanted = name_key(name)
    keys = [key for key in row if name_key(key) == wanted]
    return row[keys[choose(keys, [name])[0]]] if keys else None


def _array_width(lines: Lines) -> tuple[int, int]:
    """Consume the leading rows of ⊥. Their number, and the length of the array that follows."""
    leading = 0
    while (line := lines.peek()) is not None:
        if line.strip():
            row = _decode(line, lines.number)
            if isinstance(row, dict) and row:
                raise InputError(_UNNAMED_KEYS)
            if row not in _NO_POINT:
                check_width(width := len(row) if isinstance(row, list) else 1)
                return leading, width
            leading += 1
        lines.drop()
    raise InputError("no row shows how many columns there are; list them in --bounds")


def _decode(line: bytes, number: int) -> Any:
    try:
        return _DECODER.decode(line.decode(errors="replace"))
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {number}, character {error.colno}: not JSON ({error.msg}); JSON Lines has one "
            f"whole row on each line, and --format names another format"
        ) from None
    except RecursionError:
        raise InputError(f"line {number} is nested too deeply") from None

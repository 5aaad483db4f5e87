"""NumPy's .npy, without loading the whole array and without unpickling anything."""

import math
from collections.abc import Iterator
from io import SEEK_END, BufferedIOBase, BytesIO
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from dpstream.errors import InputError
from dpstream.reading.batches import Batch, Table, rows_per_batch
from dpstream.reading.cells import Notation, shown
from dpstream.reading.columns import Request, numbered, spread
from dpstream.reading.fields import Field, batch_of, each_cell, select
from dpstream.reading.lines import MAX_LINE_BYTES
from dpstream.reading.source import Source

_MAX_HEADER_BYTES = 2**17
_CUT_SHORT = "the .npy data is cut short"


def read_npy(source: Source, request: Request) -> Table:
    shape, by_column, dtype, offset = _header(source)
    count, width = (*shape, 1)[:2]
    chosen, person = select(
        _fields(dtype) or [Field((n,), dtype) for n in numbered(width)], request
    )
    for field in chosen:
        if field.kind.kind not in "biuf":
            raise InputError(f"column {shown(field.name)} holds {field.kind}, not real numbers")
    if person is not None and person.kind.kind not in "iufSU":
        raise InputError(f"column {shown(person.name)} holds {person.kind}, not text or numbers")
    spans = tuple(1 if field.item is not None else field.length or 0 for field in chosen)
    names = spread([field.name for field in chosen], spans)
    fields = [*chosen, *filter(None, [person])]
    parts: Iterator[list[NDArray[Any]]]
    if not by_column or 1 in (count, width):
        blocks = _by_row(source, count, width, dtype)
        parts = ([_column(rows, field) for field in fields] for rows in blocks)
    elif source.file is None:
        raise InputError(
            "a .npy in Fortran order cannot be read from a pipe or a compressed file; "
            "give the plain file, or save numpy.ascontiguousarray of it"
        )
    else:
        starts = [offset + (int(field.name) - 1) * count * dtype.itemsize for field in fields]
        parts = _by_column(source.file, starts, count, dtype)
    return Table(names, _batches(parts, fields, person, request.notation()), spans)


def _fields(dtype: np.dtype[Any], path: tuple[str, ...] = ()) -> tuple[Field, ...]:
    return tuple(
        Field(
            (*path, name),
            dtype[name].base,
            length=math.prod(dtype[name].shape),
            is_list=bool(dtype[name].shape),
            children=_fields(dtype[name], (*path, name)),
        )
        for name in dtype.names or ()
    )


def _header(source: Source) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """The shape, whether it is in Fortran order, the type, and where the data starts."""
    magic = source.read(8)
    if not magic.startswith(npy_format.MAGIC_PREFIX):
        raise InputError("this is not a .npy file; see --format")
    length = source.read(2 if magic[6:7] == b"\1" else 4)
    text = source.read(min(int.from_bytes(length, "little"), _MAX_HEADER_BYTES))
    try:
        if magic[6:7] == b"\3":
            text = text.decode().encode("ascii", "backslashreplace")
        header = BytesIO(len(text).to_bytes(4, "little") + text)
        shape, by_column, dtype = npy_format.read_array_header_2_0(header, 4 * _MAX_HEADER_BYTES)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError):
        raise InputError("the .npy header is damaged") from None
    if dtype.hasobject:
        raise InputError("this .npy holds pickled objects, which are never loaded; save floats")
    if len(shape) not in ((1,) if dtype.names else (1, 2)) or min(shape) < 0:
        raise InputError(f"the array must have the shape (rows, columns), got {shape}")
    if max(1, dtype.itemsize) * (*shape, 1)[1] > MAX_LINE_BYTES:
        raise InputError(f"a row is longer than the limit of {MAX_LINE_BYTES} bytes")
    return shape, by_column, dtype, len(magic + length) + int.from_bytes(length, "little")


def _by_row(source: Source, count: int, width: int, dtype: np.dtype[Any]) -> Iterator[NDArray[Any]]:
    held, row_bytes = b"", width * dtype.itemsize
    for chunk in source:
        held += chunk
        if ready := min(count, len(held) // row_bytes):
            yield np.frombuffer(held, dtype, ready * width).reshape(ready, width)
            held, count = held[ready * row_bytes :], count - ready
        if held and not count:
            raise InputError("more data follows the array; a .npy file holds just one")
    if count:
        raise InputError(_CUT_SHORT)


def _by_column(
    file: BufferedIOBase, starts: list[int], count: int, dtype: np.dtype[Any]
) -> Iterator[list[NDArray[Any]]]:
    if max(starts) + count * dtype.itemsize > file.seek(0, SEEK_END):
        raise InputError(_CUT_SHORT)
    most = rows_per_batch(len(starts))
    for done in range(0, count, most):
        parts = []
        for start in starts:
            file.seek(start + done * dtype.itemsize)
            parts.append(np.frombuffer(file.read(min(most, count - done) * dtype.itemsize), dtype))
        yield parts


def _column(rows: NDArray[Any], field: Field) -> NDArray[Any]:
    if not rows.dtype.names:
        return rows[:, int(field.name) - 1]
    for name in field.path:
        rows = rows[name]
    rows = rows.reshape(len(rows), -1)
    return rows if field.item is None else rows[:, field.item]


def _batches(
    parts: Iterator[list[NDArray[Any]]],
    fields: list[Field],
    person: Field | None,
    notation: Notation,
) -> Iterator[Batch]:
    def read(field: Field, cells: NDArray[Any]) -> Any:
        return each_cell(notation.person, cells.flat) if field is person else notation.floats(cells)

    done = 0
    for columns in parts:
        yield from batch_of(list(zip(fields, columns, strict=True)), read, person is not None, done)
        done += len(columns[0])

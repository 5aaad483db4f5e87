"""NumPy's .npy, without loading the whole array and without unpickling anything."""

from collections.abc import Iterator
from io import SEEK_END, BufferedIOBase, BytesIO
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.reading.cells import shown
from dpstream.reading.columns import Columns, Rows, choose, numbered, rows_per_batch
from dpstream.reading.lines import MAX_LINE_BYTES
from dpstream.reading.source import Source

_MAX_HEADER_BYTES = 2**17
_CUT_SHORT = "the .npy data is cut short"


def read_npy(source: Source, columns: Columns) -> Rows:
    shape, by_column, dtype, offset = _header(source)
    count, width = (*shape, 1)[:2]
    names = list(dtype.names or numbered(width))
    chosen = choose(names, columns)
    for index in chosen:
        if (kind := dtype[index] if dtype.names else dtype).kind not in "biuf":
            raise InputError(f"column {shown(names[index])} holds {kind.name}, not real numbers")
    batches: Iterator[Floats]
    if not by_column or 1 in (count, width):
        batches = (_floats(rows, chosen) for rows in _by_row(source, count, width, dtype))
    elif source.file is None:
        raise InputError(
            "a .npy in Fortran order cannot be read from a pipe or through gzip; "
            "give the plain file, or save numpy.ascontiguousarray of it"
        )
    else:
        starts = [offset + index * count * dtype.itemsize for index in chosen]
        batches = _by_column(source.file, starts, count, dtype)
    return Rows(tuple(names[index] for index in chosen), batches)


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
) -> Iterator[Floats]:
    if max(starts) + count * dtype.itemsize > file.seek(0, SEEK_END):
        raise InputError(_CUT_SHORT)
    most = rows_per_batch(len(starts))
    for done in range(0, count, most):
        parts = []
        for start in starts:
            file.seek(start + done * dtype.itemsize)
            parts.append(np.frombuffer(file.read(min(most, count - done) * dtype.itemsize), dtype))
        yield _stacked(parts)


def _floats(rows: NDArray[Any], chosen: tuple[int, ...]) -> Floats:
    fields = rows.dtype.names
    return _stacked([rows[fields[index]][:, 0] if fields else rows[:, index] for index in chosen])


def _stacked(columns: list[NDArray[Any]]) -> Floats:
    # A warning about one value would be an output that depends on it.
    with np.errstate(all="ignore"):
        return np.array(columns, dtype=np.float64).T

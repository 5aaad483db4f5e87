"""Parquet, through the optional pyarrow."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.reading.cells import Notation, shown
from dpstream.reading.columns import Columns, Rows, batch, choose, rows_per_batch
from dpstream.reading.options import ReadOptions
from dpstream.reading.source import CHUNK_BYTES, Source


def read_parquet(source: Source, columns: Columns, options: ReadOptions) -> Rows:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError('Parquet needs an extra: pip install ".[parquet]" in a checkout') from None
    if source.file is None:
        raise InputError("Parquet keeps its index at the end, so it needs a plain file, not a pipe")
    with _as_input_errors():
        file = ParquetFile(source.file, buffer_size=CHUNK_BYTES, pre_buffer=False)
        # pandas stores an unnamed index under such a name.
        fields = [f for f in file.schema_arrow if not f.name.startswith("__index_level_")]
    every_name = [field.name for field in fields]
    chosen = [fields[index] for index in choose(every_name, columns)]
    for field in chosen:
        if every_name.count(field.name) > 1:
            raise InputError(f"several columns are named {shown(field.name)}")
        if not (_is_numeric(field.type) or _is_text(field.type)):
            raise InputError(
                f"column {shown(field.name)} holds {shown(str(field.type))}, not numbers"
            )
    names = tuple(field.name for field in chosen)
    notation = Notation.of(options.decimal)
    return Rows(names, _batches(file, names, notation))


def _batches(file: Any, names: tuple[str, ...], notation: Notation) -> Iterator[Floats]:
    done = 0
    with _as_input_errors():
        for table in file.iter_batches(
            rows_per_batch(len(names)), columns=names, use_threads=False
        ):
            columns = [_values(table[name]) for name in names]
            if any(isinstance(column, list) for column in columns):
                rows = enumerate(zip(*columns, strict=True), done + 1)
                yield from batch(_from_text(row, number, names, notation) for number, row in rows)
            elif len(table):
                yield np.array(columns).T
            done += len(table)


def _values(column: Any) -> Any:
    """An array of floats, or a list of strings."""
    if _is_text(column.type):
        return [text or "" for text in column.to_pylist()]
    if str(column.type).startswith("decimal"):
        # Arrow's direct conversion is not always the nearest float.
        column = column.cast("string")
    return column.cast("float64", safe=False).to_numpy(zero_copy_only=False)


def _from_text(
    row: tuple[float | str, ...], number: int, names: tuple[str, ...], notation: Notation
) -> list[float]:
    values = []
    for cell, name in zip(row, names, strict=True):
        try:
            values.append(notation.read(cell) if isinstance(cell, str) else cell)
        except InputError as error:
            raise InputError(f"row {number}, column {shown(name)}: {error}") from None
    return values


def _is_numeric(kind: Any) -> bool:
    return str(kind).startswith(
        ("int", "uint", "half", "float", "double", "decimal", "bool", "null")
    )


def _is_text(kind: Any) -> bool:
    return str(kind).removeprefix("dictionary<values=").startswith(("string", "large_string"))


@contextmanager
def _as_input_errors() -> Iterator[None]:
    from pyarrow import ArrowException

    try:
        yield
    except (ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"the Parquet file cannot be read: {str(error)[:200]!r}") from None

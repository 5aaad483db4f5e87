"""Parquet, through the optional pyarrow. A column's own type says whether it holds numbers."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import UUID

import numpy as np

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.reading.batches import Batch, Table, rows_per_batch
from dpstream.reading.cells import Notation, shown
from dpstream.reading.columns import EmptyFileError, Request, UnknownWidthError, spread
from dpstream.reading.fields import BadCellError, Field, batch_of, each_cell, select
from dpstream.reading.source import CHUNK_BYTES, Source

# Types by how Arrow prints them. Times, dates and durations are stored as integers, but are none.
_DECIMAL, _NARROW, _UUID = ("decimal",), ("halffloat", "float"), ("extension<arrow.uuid",)
_TEXT, _NULL = ("string", "large_string"), ("null",)
_NUMBERS = ("int", "uint", "double", *_NULL, *_NARROW, *_DECIMAL)
_IDS = (*_NUMBERS, *_TEXT, "binary", "large_binary", "fixed_size_binary", *_UUID)
_LISTS = ("list", "large_list", "fixed_size_list")


def read_parquet(source: Source, request: Request) -> Table:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError('Parquet needs an extra: pip install ".[parquet]" in a checkout') from None
    if source.file is None:
        raise InputError(
            "Parquet keeps its index at the end, so it needs a plain file, not a pipe or an archive"
        )
    with _as_input_errors():
        file = ParquetFile(source.file, buffer_size=CHUNK_BYTES, pre_buffer=False)
        # pandas stores an unnamed index under such a name.
        fields = [_field(f) for f in file.schema_arrow if not f.name.startswith("__index_level_")]
        if not fields and not file.metadata.num_rows:
            raise EmptyFileError("there is no column and no row to read")
        chosen, person = select(fields, request)
        _warn_of_an_index(file.schema_arrow, chosen, request)
        for field in chosen:
            _check(field, fields, (*_NUMBERS, *_TEXT, "bool"), "numbers")
        if person is not None:
            _check(person, fields, _IDS, "text or numbers")
        known = _spans(file, chosen, request)
    spans = tuple(span or 1 for span in known)
    names = spread([field.name for field in chosen], spans)
    batches = _batches(file, chosen, spans, person, request.notation())
    return Table(names, batches, spans, is_guessed=not all(known))


def _warn_of_an_index(schema: Any, chosen: list[Field], request: Request) -> None:
    """In Python, a frame's index is no column. Here a named one is, as in a CSV file."""
    with suppress(ValueError, LookupError, TypeError):
        for field in chosen if request.columns is None else ():
            if field.name in schema.pandas_metadata["index_columns"]:
                request.warn(
                    "index",
                    f"{shown(field.name)} was a pandas index, and is clustered as a column; to "
                    "leave it out, name the others in --bounds",
                )


def _field(field: Any, path: tuple[str, ...] = ()) -> Field:
    kind, path = field.type, (*path, field.name)
    # Until its owner is imported, an extension type, such as a period, is only a note on the field.
    note = (field.metadata or {}).get(b"ARROW:extension:name", b"arrow.").decode(errors="replace")
    if not note.startswith("arrow."):
        return Field(path, f"extension<{note}>")
    if str(kind).startswith("extension<arrow.fixed_shape_tensor"):
        kind = kind.storage_type
    if _is(kind, _LISTS):
        return Field(path, kind.value_type, getattr(kind, "list_size", None), is_list=True)
    if _is(kind, _NULL):
        # A writer gives this type to a column with no value, which in another part may hold lists.
        return Field(path, kind, None)
    children = kind if _is(kind, ("struct",)) else ()
    return Field(path, kind, children=tuple(_field(child, path) for child in children))


def _is(kind: Any, names: tuple[str, ...]) -> bool:
    return str(kind).removeprefix("dictionary<values=").startswith(names)


def _check(field: Field, fields: list[Field], kinds: tuple[str, ...], what: str) -> None:
    if sum(other.name == field.path[0] for other in fields) > 1:
        raise InputError(f"several columns are named {shown(field.path[0])}")
    if not _is(field.kind, kinds):
        raise InputError(f"column {shown(field.name)} holds {shown(str(field.kind))}, not {what}")


def _spans(file: Any, chosen: list[Field], request: Request) -> tuple[int, ...]:
    """From the types, or else from the bounds or another file, and only then from the rows."""
    spans = [1 if field.item is not None else field.length for field in chosen]
    if request.spans is not None and len(request.spans) == len(spans):
        spans = [own or other for own, other in zip(spans, request.spans, strict=True)]
    elif request.columns is None and request.options.width and spans.count(None) == 1:
        rest = request.options.width - sum(filter(None, spans))
        spans = [span or max(rest, 1) for span in spans]
    return tuple(span or _first_length(file, f) for span, f in zip(spans, chosen, strict=True))


def _first_length(file: Any, field: Field) -> int:
    """0 if it need not be a list at all."""
    if not field.is_list:
        return 0
    for table in file.iter_batches(256, columns=field.path[:1], use_threads=False):
        if (lengths := _lengths(_column(table, field))).any():
            return int(lengths[lengths > 0][0])
    raise UnknownWidthError(
        f"no row shows how long the lists in {shown(field.name)} are; give --bounds for each item"
    )


def _batches(
    file: Any, chosen: list[Field], spans: tuple[int, ...], person: Field | None, notation: Notation
) -> Iterator[Batch]:
    span_of = dict(zip(chosen, spans, strict=True))

    def read(field: Field, column: Any) -> Any:
        if field is person:
            return each_cell(notation.person, _ids(column, field))
        return _cells(column, field, span_of[field], notation)

    done, fields = 0, [*chosen, *filter(None, [person])]
    names = list(dict.fromkeys(field.path[0] for field in fields))
    with _as_input_errors():
        for table in file.iter_batches(
            rows_per_batch(sum(spans)), columns=names, use_threads=False
        ):
            columns = [(field, _column(table, field)) for field in fields]
            yield from batch_of(columns, read, person is not None, done)
            done += len(table)


def _column(table: Any, field: Field) -> Any:
    column = table[field.path[0]]
    for name in field.path[1:]:
        # Unlike `field`, this makes the parts of a null record null.
        column = column.flatten()[column.type.get_all_field_indices(name)[0]]
    return getattr(column, "storage", column)


def _lengths(lists: Any) -> Any:
    from pyarrow.compute import list_value_length

    return list_value_length(lists).fill_null(0).to_numpy()


def _cells(column: Any, field: Field, span: int, notation: Notation) -> Floats:
    """`span` numbers for each row. A null or empty list is as many NaN."""
    if _is(column.type, _NULL):
        return np.full((len(column), span), np.nan)
    if not field.is_list:
        return _numbers(column, notation)[:, None]
    lengths, item = _lengths(column), field.item
    wrong = (lengths > 0) & (lengths != span if item is None else lengths <= item)
    if wrong.any():
        index, wanted = int(wrong.argmax()), span if item is None else item + 1
        raise BadCellError(index, f"the list's length is {lengths[index]}, not {wanted}")
    items, filled = column.flatten(), np.flatnonzero(lengths)
    if item is not None:
        items = items.take((lengths.cumsum() - lengths)[filled] + item)
    cells = np.full((len(column), span), np.nan)
    try:
        cells[filled] = _numbers(items, notation).reshape(-1, span)
    except BadCellError as bad:
        raise BadCellError(int(filled[bad.index // span]), bad) from None
    return cells


def _numbers(column: Any, notation: Notation) -> Floats:
    column = column.dictionary_decode() if hasattr(column, "dictionary") else column
    if _is(column.type, _TEXT):
        texts = (text or "" for text in column.to_pylist())
        return notation.floats(np.array(each_cell(notation.read, texts)))
    if _is(column.type, _DECIMAL):
        # Arrow's direct conversion is not always the nearest float.
        column = column.cast("string")
    if not _is(column.type, _NARROW):
        column = column.cast("float64", safe=False)
    return notation.floats(column.to_numpy(zero_copy_only=False))


def _ids(column: Any, field: Field) -> Any:
    if _is(column.type, _NARROW):
        # As Python's floats they would seem to have digits that they have lost.
        return column.to_numpy(zero_copy_only=False)
    cells = column.to_pylist()
    return [cell and UUID(bytes=cell) for cell in cells] if _is(field.kind, _UUID) else cells


@contextmanager
def _as_input_errors() -> Iterator[None]:
    from pyarrow import ArrowException

    try:
        yield
    except (ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"the Parquet file cannot be read: {str(error)[:200]!r}") from None

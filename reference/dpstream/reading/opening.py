"""Open a path or standard input, settle its format, and name it in every error."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import PurePath
from typing import cast

from attrs import evolve

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.reading.columns import Columns, Rows, check_width
from dpstream.reading.delimited import read_delimited
from dpstream.reading.jsonl import looks_like_json, read_jsonl
from dpstream.reading.lines import Lines
from dpstream.reading.npy import read_npy
from dpstream.reading.options import ReadOptions
from dpstream.reading.parquet import read_parquet
from dpstream.reading.source import Source

_MARKS = {b"\x93NUMPY": "npy", b"PAR1\x15": "parquet"}
_UNREADABLE_MARKS = {
    b"PK\x03\x04": "a zip archive, such as .xlsx or .npz; save it as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it into a pipe",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it into a pipe",
    b"BZh91": "compressed with bzip2; unpack it into a pipe",
}
# The header shows the delimiter more reliably than the name does.
_SUFFIXES = {
    ".csv": "csv",
    ".tsv": "csv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".npy": "npy",
    ".parquet": "parquet",
}


@contextmanager
def open_rows(
    path: str | os.PathLike[str], columns: Columns = None, options: ReadOptions | None = None
) -> Iterator[Rows]:
    """The rows of a file, or of standard input for "-", each as soon as it has arrived.

    A row that cannot be read raises InputError, after all the rows before it.
    """
    path = os.fspath(path)
    name = "standard input" if path == "-" else path if path.isprintable() else repr(path)
    with ExitStack() as stack:
        with _naming(name):
            file = _standard_input() if path == "-" else stack.enter_context(open(path, "rb"))
            rows = read_rows(file, columns, options or ReadOptions(), path)
        yield Rows(rows.names, _named_batches(rows, name))


def read_rows(file: BufferedIOBase, columns: Columns, options: ReadOptions, path: str = "") -> Rows:
    if columns is not None:
        check_width(len(columns))
        if len(set(columns)) < len(columns):
            raise InputError("--bounds names the same column twice")
    source = Source.of(file)
    kind = options.format or _format(source.mark(), path)
    if kind == "npy":
        return read_npy(source, columns)
    if kind == "parquet":
        return read_parquet(source, columns, options)
    lines = Lines(source, options.encoding)
    lines.drop(options.skip_lines)
    if kind == "jsonl" or (kind is None and looks_like_json(lines)):
        return read_jsonl(lines, columns, options)
    if kind == "tsv":
        options = evolve(options, delimiter=options.delimiter or "\t")
    return read_delimited(lines, columns, options)


def _format(start: bytes, path: str) -> str | None:
    for mark, what in _UNREADABLE_MARKS.items():
        if start.startswith(mark):
            raise InputError(f"this is {what}")
    by_name = _SUFFIXES.get(PurePath(path.lower().removesuffix(".gz")).suffix)
    return next((kind for mark, kind in _MARKS.items() if start.startswith(mark)), by_name)


def _standard_input() -> BufferedIOBase:
    if sys.stdin is None:
        raise InputError("it is closed")
    return cast(BufferedIOBase, sys.stdin.buffer)


def _named_batches(rows: Rows, name: str) -> Iterator[Floats]:
    with _naming(name):
        yield from rows


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None

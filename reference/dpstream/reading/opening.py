"""Settle one file's format, and hand it to that format's reader."""

from io import BufferedIOBase
from pathlib import PurePath

from attrs import evolve

from dpstream.errors import InputError
from dpstream.reading.batches import Table
from dpstream.reading.columns import EmptyFileError, Request, check_distinct, check_width
from dpstream.reading.compression import unpacked
from dpstream.reading.delimited import read_delimited
from dpstream.reading.json_rows import list_lengths, read_json
from dpstream.reading.json_values import json_values, looks_like_json
from dpstream.reading.lines import Lines
from dpstream.reading.npy import read_npy
from dpstream.reading.parquet import read_parquet
from dpstream.reading.source import Source

PARQUET_MARK = b"PAR1\x15"
_MARKS = {b"\x93NUMPY": "npy", PARQUET_MARK: "parquet"}
_UNREADABLE_MARKS = {
    b"PK\x03\x04": "a zip archive or a workbook inside another archive; unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it into a pipe",
    b"ARROW1": "an Arrow or Feather file; save it as Parquet",
}
# The header shows the delimiter more reliably than the name does.
_SUFFIXES = {
    ".csv": "csv",
    ".tsv": "csv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "json",
    ".npy": "npy",
    ".parquet": "parquet",
}


def read_table(file: BufferedIOBase, request: Request, path: str = "") -> Table:
    options = request.options
    if request.columns is not None:
        check_width(len(request.columns))
        check_distinct(request.columns, options.person)
    packed = Source.of(file)
    source, name = unpacked(packed, path)
    kind = options.format or _format(source.mark(), name)
    if kind in ("npy", "parquet") and not source.mark():
        raise EmptyFileError("there is no header and no row to read")
    if kind == "npy":
        return read_npy(source, request)
    if kind == "parquet":
        return read_parquet(source, request)
    lines = Lines(source, options.encoding)
    lines.drop(options.skip_lines)
    if kind == "tsv":
        request = evolve(request, options=evolve(options, delimiter=options.delimiter or "\t"))
    if kind in ("csv", "tsv") or (kind is None and not looks_like_json(lines)):
        return read_delimited(lines, request)
    if kind == "jsonl":
        request = evolve(request, options=evolve(options, format=kind))
    values = json_values(lines, request)
    if request.columns is None or request.spans is not None or packed.file is None:
        return read_json(values, request)
    # Only a file can be searched for lists: a pipe that waited for one would show when it came.
    spans = list_lengths(values, request)
    file.seek(0)
    table = read_table(file, evolve(request, spans=tuple(span or 1 for span in spans)), path)
    return evolve(table, is_guessed=not all(spans))


def _format(start: bytes, path: str) -> str | None:
    for mark, what in _UNREADABLE_MARKS.items():
        if start.startswith(mark):
            raise InputError(f"this is {what}")
    if path.lower().endswith((".tar", ".tgz")):
        raise InputError("this is a tar archive; unpack it")
    by_name = _SUFFIXES.get(PurePath(path.lower()).suffix)
    return next((kind for mark, kind in _MARKS.items() if start.startswith(mark)), by_name)

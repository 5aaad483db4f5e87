"""Files, folders and standard input, one after another as one table. Errors name their file."""

import os
import re
import sys
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import cast

from attrs import evolve, frozen

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.reading.batches import Batch, Table
from dpstream.reading.cells import listed
from dpstream.reading.columns import (
    Columns,
    EmptyFileError,
    ReadingWarning,
    Request,
    UnknownWidthError,
    name_key,
    position,
)
from dpstream.reading.opening import PARQUET_MARK, read_table
from dpstream.reading.options import ReadOptions

STANDARD_INPUT = "-"


@frozen
class Rows:
    """Iterate once, for float64 batches of shape (n, width) with n ≥ 1. An empty cell is NaN."""

    names: tuple[str, ...]
    batches: Iterator[Floats]

    @property
    def width(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Floats]:
        return self.batches


@contextmanager
def open_rows(
    path: str | os.PathLike[str], columns: Columns = None, options: ReadOptions | None = None
) -> Iterator[Rows]:
    """The rows of a file or folder, or of standard input for "-", each as soon as it has arrived.

    A row that cannot be read raises InputError, after all the rows before it.
    """
    with open_table(files_in([os.fspath(path)]), columns, options or ReadOptions()) as table:
        yield Rows(table.names, (batch.values for batch in table.batches))


def files_in(paths: Sequence[str]) -> list[str]:
    """With each folder's parts in its place. A missing file is found now, before any release."""
    if paths.count(STANDARD_INPUT) > 1:
        raise InputError("standard input can be read only once")
    files: list[str] = []
    seen = set()
    for path in paths:
        with _naming(path):
            is_folder = path != STANDARD_INPUT and os.path.isdir(path)
            if not (parts := _parts(Path(path)) if is_folder else [path]):
                raise InputError("this directory has no Parquet parts; name other files one by one")
        files += parts
    for file in filter(STANDARD_INPUT.__ne__, files):
        with _naming(file):
            status = os.stat(file)
        if status.st_ino and (status.st_dev, status.st_ino) in seen:
            _warn(f"{_name(file)} is read twice, so its rows spend the budget twice")
        seen.add((status.st_dev, status.st_ino))
    return files


@contextmanager
def open_table(files: Sequence[str], columns: Columns, options: ReadOptions) -> Iterator[Table]:
    """Each file has its own format and header, and is opened when its turn comes."""
    request = Request(columns, options)
    with ExitStack() as stack:
        first, rest = _first_table(files, request, stack)
        batches = _in_turn(first, rest, evolve(request, spans=first.spans))
        yield evolve(first, batches=stack.enter_context(closing(batches)))


def _first_table(
    files: Sequence[str], request: Request, stack: ExitStack
) -> tuple[Table, Sequence[str]]:
    """That of the first file that is not empty, and the files after it."""
    while True:
        file, *files = files
        try:
            table = stack.enter_context(_opened(file, request))
        except EmptyFileError as error:
            if not files:
                raise
            _warn(str(error))
            continue
        except UnknownWidthError:
            if (spans := _spans_after(file, files, request)) is None:
                raise
        else:
            if not table.is_guessed or (spans := _spans_after(file, files, request)) is None:
                return table, files
        return stack.enter_context(_opened(file, evolve(request, spans=spans))), files


def _spans_after(first: str, files: Sequence[str], request: Request) -> tuple[int, ...] | None:
    """From the next file that shows them. A pipe cannot be read twice, so it takes no part."""
    for file in filter(os.path.isfile, files if os.path.isfile(first) else ()):
        with suppress(InputError), _opened(file, request) as table:
            if not table.is_guessed:
                return table.spans
    return None


def _in_turn(first: Table, files: Sequence[str], request: Request) -> Generator[Batch, None, None]:
    yield from first.batches
    for file in files:
        try:
            with _opened(file, request) as table:
                with _naming(file):
                    order = _order(table, first, request.columns)
                if _is_nameless(first) and not _is_nameless(table):
                    # The files that have names must agree with each other.
                    first = table
                for batch in table.batches:
                    yield Batch(batch.values[:, order], batch.ids)
        except EmptyFileError as error:
            _warn(str(error))


def _is_nameless(table: Table) -> bool:
    return all(name.isdigit() for name in table.names)


def _order(table: Table, first: Table, columns: Columns) -> slice | list[int]:
    """Where the first file's columns are in this one. Names decide wherever both have them."""
    own, wanted = ([name_key(name) for name in each.names] for each in (table, first))
    if len(own) == len(wanted):
        by_name = columns is not None and all(position(column) is None for column in columns)
        nameless = _is_nameless(table) or _is_nameless(first)
        if columns is None and own != wanted and sorted(own) == sorted(set(wanted)):
            return [own.index(name) for name in wanted]
        if own == wanted or nameless or (by_name and table.spans == first.spans):
            return slice(None)
    raise InputError(
        f"it has the columns {listed(table.names)}, but an earlier file has {listed(first.names)}; "
        "name the ones that they share in --bounds"
    )


def _parts(folder: Path) -> list[str]:
    """In the order of their names, with part 2 before part 10. Writers hide their other files."""
    if (folder / "_delta_log").exists() or (folder / ".hoodie").exists():
        raise InputError("this table keeps old copies of its rows; export it to plain Parquet")
    parts = []
    for path in sorted(folder.iterdir(), key=_natural):
        if path.name.startswith((".", "_")):
            continue
        if path.is_dir():
            parts += _parts(path)
        elif path.suffix.lower() == ".parquet" or (path.is_file() and _starts_as_parquet(path)):
            parts.append(str(path))
        else:
            _warn(f"{_name(str(path))} is left out: it is not Parquet")
    return parts


def _natural(path: Path) -> tuple[list[str | int], str]:
    pieces = re.split(r"([0-9]+)", path.name)
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], path.name


def _starts_as_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(PARQUET_MARK)) == PARQUET_MARK


@contextmanager
def _opened(path: str, request: Request) -> Iterator[Table]:
    def named(batches: Iterator[Batch]) -> Iterator[Batch]:
        with _naming(path):
            yield from batches

    with ExitStack() as stack:
        with _naming(path):
            is_file = path != STANDARD_INPUT
            file = stack.enter_context(open(path, "rb")) if is_file else _standard_input()
            table = read_table(file, evolve(request, file_name=_name(path)), path)
        yield evolve(table, batches=named(table.batches))


def _standard_input() -> BufferedIOBase:
    if sys.stdin is None:
        raise InputError("it is closed")
    return cast(BufferedIOBase, sys.stdin.buffer)


def _name(path: str) -> str:
    return (
        "standard input" if path == STANDARD_INPUT else path if path.isprintable() else repr(path)
    )


def _warn(message: str) -> None:
    warnings.warn(message, ReadingWarning, stacklevel=2)


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{_name(path)}: {error}") from None
    except OSError as error:
        raise InputError(f"{_name(path)}: cannot be read: {error.strerror or error}") from None

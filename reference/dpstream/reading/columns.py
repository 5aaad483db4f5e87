"""What every format shares: choosing columns, and handing rows on in batches."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.parameters import MAX_DIMENSION
from dpstream.reading.cells import shown

Columns: TypeAlias = Sequence[str] | None
"""Names, or numbers from 1 on, in the order wanted. None means all."""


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


def name_key(name: str) -> str:
    """Names match if they differ only in case, spaces or Unicode form."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def position(column: str) -> int | None:
    """The index that a column's number stands for; None for a name."""
    text = column.strip()
    return int(text) - 1 if text.isascii() and text.isdigit() and len(text) < 10 else None


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def check_width(width: int) -> None:
    if width == 0:
        raise InputError("there are no columns to cluster")
    if width > MAX_DIMENSION:
        raise InputError(f"{width} columns are over the limit of {MAX_DIMENSION}; choose fewer")


def choose(names: Sequence[str], columns: Columns) -> tuple[int, ...]:
    """The index of each wanted column. A name comes before a number."""
    if columns is None:
        check_width(len(names))
        return tuple(range(len(names)))
    places: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        places.setdefault(name_key(name), []).append(index)
    chosen = tuple(_place(c, names, places.get(name_key(c), [])) for c in columns)
    if len(set(chosen)) < len(chosen):
        raise InputError("--bounds names the same column twice")
    return chosen


def batch(rows: Iterable[list[float] | None]) -> Iterator[Floats]:
    """Those that are not None, as one batch. An error comes after the rows before it."""
    read: list[list[float]] = []
    try:
        for row in rows:
            if row is not None:
                read.append(row)
    except InputError:
        yield from batch(read)
        raise
    if read:
        yield np.array(read, dtype=np.float64)


def missing_rows(count: int, width: int) -> Iterator[Floats]:
    """`count` rows of ⊥."""
    most = rows_per_batch(width)
    for done in range(0, count, most):
        yield np.full((min(most, count - done), width), np.nan)


def rows_per_batch(width: int) -> int:
    return max(1, 2**16 // width)


def _place(column: str, names: Sequence[str], matches: list[int]) -> int:
    if len(matches) > 1:
        matches = [index for index in matches if names[index].strip() == column.strip()] or matches
    if len(matches) > 1:
        raise InputError(
            f"columns {matches[0] + 1} and {matches[1] + 1} are both named {shown(column)}; "
            f"give --bounds the number of the one that you mean"
        )
    if matches:
        return matches[0]
    if (index := position(column)) is not None and 0 <= index < len(names):
        return index
    listed = ", ".join(map(shown, names[:12])) + (", …" if len(names) > 12 else "")
    raise InputError(f"there is no column {shown(column)} among {listed}")

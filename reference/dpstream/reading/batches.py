"""What every format hands on: batches of numbers, each row beside its person's id."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from dpstream.arrays import Bools, Floats
from dpstream.errors import InputError

Ids: TypeAlias = NDArray[np.object_]
"""As `dpstream.ids` spells them, and None where the id is missing."""


@frozen(eq=False)
class Batch:
    values: Floats
    """Of shape (n, width). A missing value is NaN."""
    ids: Ids | None = None
    """None without --person."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Bools) -> "Batch":
        return Batch(self.values[rows], None if self.ids is None else self.ids[rows])

    @staticmethod
    def joined(parts: Sequence["Batch"]) -> "Batch":
        ids = [part.ids for part in parts if part.ids is not None]
        values = np.concatenate([part.values for part in parts])
        return Batch(values, np.concatenate(ids) if ids else None)


@frozen
class Table:
    """Iterate once. No batch is empty."""

    names: tuple[str, ...]
    """Of each number in a row."""
    batches: Iterator[Batch]
    spans: tuple[int, ...] = field()
    """How many of those numbers each chosen column gives. A list gives several."""
    is_guessed: bool = False
    """Whether a column is taken for one number only because the file shows nothing else."""

    @spans.default
    def _one_each(self) -> tuple[int, ...]:
        return (1,) * len(self.names)

    @property
    def width(self) -> int:
        return len(self.names)


class Row(NamedTuple):
    values: list[float]
    person: bytes | None = None


def as_ids(ids: Sequence[bytes | None]) -> Ids:
    return np.fromiter(ids, dtype=np.object_, count=len(ids))


def gathered(rows: Iterable[Row | None], width: int, with_ids: bool) -> Iterator[Batch]:
    """None ends a batch, as the next row may be long in coming. So does an error."""
    held: list[Row] = []

    def taken() -> Iterator[Batch]:
        if held:
            values, ids = zip(*held, strict=True)
            held.clear()
            yield Batch(np.array(values, dtype=np.float64), as_ids(ids) if with_ids else None)

    most = rows_per_batch(width)
    try:
        for row in rows:
            if row is not None:
                held.append(row)
            if row is None or len(held) == most:
                yield from taken()
    except InputError:
        yield from taken()
        raise
    yield from taken()


def missing_rows(count: int, width: int, with_ids: bool) -> Iterator[Batch]:
    """`count` rows of ⊥."""
    most = rows_per_batch(width)
    for done in range(0, count, most):
        size = min(most, count - done)
        yield Batch(np.full((size, width), np.nan), as_ids([None] * size) if with_ids else None)


def rows_per_batch(width: int) -> int:
    return max(1, 2**16 // width)

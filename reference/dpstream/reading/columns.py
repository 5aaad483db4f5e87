"""What is asked of a file, and how the wanted columns are found among its names."""

import unicodedata
import warnings
from collections.abc import Sequence
from typing import TypeAlias

from attrs import field, frozen

from dpstream.errors import InputError
from dpstream.parameters import MAX_DIMENSION
from dpstream.reading.cells import Notation, listed, shown
from dpstream.reading.options import ReadOptions

Columns: TypeAlias = Sequence[str] | None
"""Names, or numbers from 1 on, in the order wanted. None means all but the person's."""


class ReadingWarning(UserWarning):
    """The input may not mean what it is read as. The message may quote private data."""


class UnknownWidthError(InputError):
    """Only a point could show the width, and this file has none."""


class EmptyFileError(InputError):
    """It has no line at all, as a part that a parallel writer had no rows for."""


@frozen
class Request:
    """For one file."""

    columns: Columns
    options: ReadOptions
    file_name: str = ""
    spans: tuple[int, ...] | None = None
    """Those of `Table`, if another file has shown them."""
    warned: set[str] = field(factory=set, init=False)

    @property
    def with_ids(self) -> bool:
        return self.options.person is not None

    @property
    def named(self) -> list[str]:
        """Every column that a flag names, the person's last."""
        person = self.options.person
        return [*(self.columns or ()), *([] if person is None else [person])]

    def notation(self, usual: str = ".") -> Notation:
        return Notation.of(self.options.decimal, usual, self.options.missing)

    def warn(self, topic: str, message: str) -> None:
        """Once for each topic."""
        if topic not in self.warned:
            self.warned.add(topic)
            prefix = f"{self.file_name}: " if self.file_name else ""
            warnings.warn(prefix + message, ReadingWarning, stacklevel=2)

    def find(self, names: Sequence[str], columns: Sequence[str]) -> list[int]:
        """The index of each of these columns. A name comes before a number."""
        found = places(names, columns)
        for column, index in zip(columns, found, strict=True):
            other = position(column)
            if other is not None and other != index and 0 <= other < len(names):
                self.warn(
                    f"number {column}",
                    f"{shown(column)} is taken as the name of column {index + 1}, though it could "
                    f"be the number of column {other + 1}, which is named {shown(names[other])}; "
                    "to mean that one, give its name",
                )
        return found

    def choose(self, names: Sequence[str]) -> tuple[tuple[int, ...], int | None]:
        """The index of each wanted column, and of the person's."""
        found = self.find(names, self.named)
        person = found.pop() if self.with_ids else None
        if self.columns is None:
            found = [index for index in range(len(names)) if index != person]
        check_width(len(found))
        check_distinct(found, person)
        return tuple(found), person


def name_key(name: str) -> str:
    """Names match if they differ only in case, spaces or Unicode form."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def position(column: str) -> int | None:
    """The index that a column's number stands for; None for a name."""
    text = column.strip()
    return int(text) - 1 if text.isascii() and text.isdigit() and len(text) < 10 else None


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def spread(names: Sequence[str], spans: Sequence[int]) -> tuple[str, ...]:
    """A name for each number: those of the list `v` are `v.1`, `v.2` and so on."""
    check_width(sum(spans))
    return tuple(
        name if span == 1 else f"{name}.{number}"
        for name, span in zip(names, spans, strict=True)
        for number in numbered(span)
    )


def check_width(width: int) -> None:
    if width == 0:
        raise InputError("there are no columns to cluster")
    if width > MAX_DIMENSION:
        raise InputError(f"{width} columns are over the limit of {MAX_DIMENSION}; choose fewer")


def check_distinct(chosen: Sequence[object], person: object) -> None:
    if len(set(chosen)) < len(chosen):
        raise InputError("--bounds names the same column twice")
    if person in chosen:
        raise InputError("--person and --bounds name the same column, but ids are not clustered")


def places(names: Sequence[str], columns: Sequence[str]) -> list[int]:
    by_key: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        by_key.setdefault(name_key(name), []).append(index)
    return [_place(column, names, by_key.get(name_key(column), [])) for column in columns]


def _place(column: str, names: Sequence[str], matches: list[int]) -> int:
    if len(matches) > 1:
        matches = [index for index in matches if names[index].strip() == column.strip()] or matches
    if len(matches) > 1:
        raise InputError(
            f"columns {matches[0] + 1} and {matches[1] + 1} are both named {shown(column)}; "
            f"give the number of the one that you mean"
        )
    if matches:
        return matches[0]
    if (index := position(column)) is not None and 0 <= index < len(names):
        return index
    raise InputError(f"there is no column {shown(column)} among {listed(names)}")

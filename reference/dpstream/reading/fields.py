"""The typed columns of Parquet and .npy, which may hold lists and further columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from attrs import evolve, field, frozen

from dpstream.errors import InputError
from dpstream.reading.batches import Batch, as_ids
from dpstream.reading.cells import shown
from dpstream.reading.columns import Request, check_distinct, name_key, places, position

_Read = TypeVar("_Read")


class BadCellError(Exception):
    def __init__(self, index: int, cause: object) -> None:
        super().__init__(cause)
        self.index = index


@frozen
class Field:
    path: tuple[str, ...]
    kind: Any = field(eq=False)
    """The format's own type: of the items, for a list."""
    length: int | None = 1
    """How many values a row holds. None for a list whose type does not say."""
    is_list: bool = False
    children: tuple["Field", ...] = ()
    item: int | None = None
    """The index of the one item that is wanted of a list."""

    @property
    def name(self) -> str:
        return ".".join(self.path) + ("" if self.item is None else f".{self.item + 1}")

    def leaves(self) -> Iterator["Field"]:
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves()


def select(fields: Sequence[Field], request: Request) -> tuple[list[Field], Field | None]:
    """The wanted fields and the person's. `a.b` reaches into a record, and `a.2` into a list."""
    top = [each.name for each in fields]
    leaves = [leaf for each in fields for leaf in each.leaves()]
    keys = set(map(name_key, top))
    plain = [c for c in request.named if name_key(c) in keys or position(c) is not None]
    at = dict(zip(plain, request.find(top, plain), strict=True))
    found = [fields[at[c]] if c in at else _inside(leaves, c) for c in request.named]
    person = found.pop() if request.with_ids else None
    if request.columns is None:
        found = [leaf for leaf in leaves if leaf != person]
    check_distinct(found, person)
    for each in [*found, *filter(None, [person])]:
        if each.children:
            inner = shown(next(each.leaves()).name)
            raise InputError(f"column {shown(each.name)} holds others; name them, as in {inner}")
    if person is not None and person.is_list:
        raise InputError(f"column {shown(person.name)} holds lists, not ids")
    return found, person


def each_cell(read: Callable[[Any], _Read], cells: Iterable[Any]) -> list[_Read]:
    results: list[_Read] = []
    try:
        for cell in cells:
            results.append(read(cell))
    except InputError as error:
        raise BadCellError(len(results), error) from None
    return results


def batch_of(
    columns: Sequence[tuple[Field, Any]],
    read: Callable[[Field, Any], Any],
    with_ids: bool,
    done: int,
) -> Iterator[Batch]:
    """`read` gives a column's numbers, or the last one's ids. Good rows come before an error."""
    parts: list[Any] = []
    count, error = len(columns[0][1]), None
    while count and len(parts) < len(columns):
        each, column = columns[len(parts)]
        try:
            parts.append(read(each, column[:count]))
        except BadCellError as bad:
            error = InputError(f"row {done + bad.index + 1}, column {shown(each.name)}: {bad}")
            count, parts = bad.index, []
    if count:
        ids = as_ids(parts.pop()) if with_ids else None
        yield Batch(np.vstack([part.T for part in parts]).T, ids)
    if error is not None:
        raise error


def _inside(leaves: Sequence[Field], column: str) -> Field:
    name, _, number = column.rpartition(".")
    for leaf in leaves:
        is_item = leaf.is_list and name_key(leaf.name) == name_key(name)
        if is_item and (item := position(number)) is not None:
            if item < 0 or (leaf.length is not None and item >= leaf.length):
                raise InputError(f"there is no {shown(column)}; a list's items count from 1")
            return evolve(leaf, item=item)
    return leaves[places([leaf.name for leaf in leaves], [column])[0]]

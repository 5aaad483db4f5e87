"""The names that a row carries, and the names of the items of a list column."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from numbers import Integral
from operator import getitem
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from dpstream.errors import InputError

Name: TypeAlias = str | int
Names: TypeAlias = tuple[Name, ...]

_NAMELESS = frozenset({list, tuple, float, int, str, type(None)})
_ITEM = re.compile(r"(.*)\[\d+\]", re.DOTALL)


class Named(NamedTuple):
    """The cells of a row, or the columns of a table."""

    names: tuple[Any, ...]
    get: Callable[[Any], Any]


def cells_of(row: Any) -> Named | None:
    """None if the row has positions only."""
    kind = type(row)
    if kind in _NAMELESS:
        return None
    # Of the type, since a pandas Series gives its cells as attributes too.
    if callable(getattr(kind, "keys", None)):
        return Named(tuple(row.keys()), row.__getitem__)
    if isinstance(row, np.ndarray | np.generic):
        fields: Any = row.dtype.names
        return Named(fields, partial(getitem, row)) if fields and row.ndim == 0 else None
    # Named tuples, and the rows of SQLAlchemy and Spark.
    if fields := getattr(row, "_fields", None) or getattr(row, "__fields__", None):
        if isinstance(row, Sequence):
            return Named(tuple(fields), dict(zip(fields, row, strict=True)).__getitem__)
    elif dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind)]
    elif attrs.has(kind):
        fields = [field.name for field in attrs.fields(kind)]
    elif isinstance(row, SimpleNamespace):
        fields = vars(row)
    return Named(tuple(fields), partial(getattr, row)) if fields else None


def is_row(thing: object) -> bool:
    return thing is None or hasattr(thing, "__len__") or cells_of(thing) is not None


def are_placeholders(names: Iterable[object]) -> bool:
    """`itertuples` calls a column `_3` if its name is no identifier."""
    return all(name == f"_{position}" for position, name in enumerate(names))


def is_stored_index(name: object) -> bool:
    """pandas gives Arrow and Parquet an unnamed index as one more column, under such a name."""
    return str(name).startswith("__index_level_")


def checked_names(keys: Iterable[object]) -> Names:
    names: list[Name] = []
    for key in keys:
        if not isinstance(key, str | Integral):
            raise InputError(f"column names must be strings or integers, got {key!r}")
        names.append(str(key) if isinstance(key, str) else int(key))
    if not names:
        raise InputError("there must be at least one column")
    _refuse_repeats(names, among=names)
    return tuple(names)


def item_names(column: Name, length: int | None) -> list[Name]:
    """A list column `v` stands for the columns `v[0]`, `v[1]` and so on."""
    return [column] if length is None else [f"{column}[{item}]" for item in range(length)]


def list_of(name: Name) -> str | None:
    """The list column that has an item of this name."""
    return match[1] if (match := _ITEM.fullmatch(str(name))) else None


@lru_cache(maxsize=32)
def sources(names: Names, present: tuple[Any, ...]) -> tuple[tuple[Any, int | None], ...]:
    """The columns among those present that hold these names, in order, with each list's length."""
    at_hand, by_text = set(present), {str(column): column for column in present}
    lengths: dict[Any, int | None] = {}
    for name in names:
        if name in at_hand:
            lengths[name] = None
        elif (text := list_of(name)) in by_text:
            lengths[by_text[text]] = (lengths.get(by_text[text]) or 0) + 1
        else:
            raise InputError(f"column {list_of(name) or name!r} is missing; {_advice(present)}")
    if [name for source in lengths.items() for name in item_names(*source)] != list(names):
        raise InputError("the items of a list column must be named together and in order, from 0")
    _refuse_repeats(lengths, among=present)
    return tuple(lengths.items())


def _advice(present: tuple[Any, ...]) -> str:
    if any(name == f"_{position}" for position, name in enumerate(present)):
        return "`itertuples` drops a name that is no identifier, so give the frame itself"
    return "use None or NaN for an empty cell"


def _refuse_repeats(names: Iterable[object], among: Iterable[object]) -> None:
    counts = Counter(among)
    for name in names:
        if counts[name] > 1:
            raise InputError(f"column {name!r} is repeated: no two may have the same name")

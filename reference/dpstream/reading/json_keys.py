"""Find a named column in one JSON row, and say why no row has it."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from dpstream.errors import InputError
from dpstream.reading.cells import listed, shown
from dpstream.reading.columns import name_key, places, position

ABSENT = object()
"""Unlike a null, a key that is absent from every row is likely a mistake."""


def lookup(holder: Any, name: str) -> object:
    """`a.b` is a key of that name, or the key b inside a. `a.2` is the second item of a."""
    if isinstance(holder, list):
        return _item(holder, name)
    if not isinstance(holder, dict):
        return ABSENT
    if name in holder:
        return holder[name]
    dot = -1
    while (dot := name.find(".", dot + 1)) >= 0:
        outer = name[:dot]
        inner = holder[outer] if outer in holder else _loosely(holder, outer)
        if (found := lookup(inner, name[dot + 1 :])) is not ABSENT:
            return found
    return _loosely(holder, name)


def why_absent(name: str, row: dict[str, Any] | None) -> str:
    """From one of the rows that lack it."""
    paths = list(islice(_paths(row or {}, ""), 1000))
    for path, _ in paths:
        if name_key(path).endswith("." + name_key(name)):
            return f"it is nested, so name it {shown(path)}"
    for path, value in paths:
        if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
            return (
                f"{shown(path)} holds a list, and if that wraps the rows, give the list alone as "
                "the file: nothing inside a row is read as more rows"
            )
    return f"one row has {listed(path for path, _ in paths)}" if paths else "the rows are empty"


def _item(items: list[Any], name: str) -> object:
    number, _, rest = name.partition(".")
    if (index := position(number)) is None or not items:
        return ABSENT
    if not 0 <= index < len(items):
        raise InputError(f"the list has {len(items)} items, which count from 1")
    return lookup(items[index], rest) if rest else items[index]


def _loosely(row: dict[str, object], name: str) -> object:
    wanted = name_key(name)
    keys = [key for key in row if name_key(key) == wanted]
    return row[keys[places(keys, [name])[0]]] if keys else ABSENT


def _paths(row: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict) and prefix.count(".") < 8:
            yield from _paths(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value

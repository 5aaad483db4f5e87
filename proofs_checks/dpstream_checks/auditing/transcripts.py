"""Whatever a mechanism returns, as numbers. A run is read alone, and the same way on both sides."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, SupportsFloat
from zlib import crc32

import attrs
import numpy as np

from dpstream.arrays import Floats, Ints

NUMERIC = "biuf"
NO_ROWS = np.empty((0, 0))
DEEPEST = 8


class Transcript(NamedTuple):
    values: Floats
    """Of all releases, end to end."""
    sizes: Ints
    """How many values each release has."""
    widths: Ints
    """How many of them make a row. A number or a vector is one row; a set has one per point."""
    error: tuple[str, str] | None
    """The type and message of the exception that ended the run."""
    exception: BaseException | None = None


def read(releases: Any, error: BaseException | None = None) -> Transcript:
    failure = None if error is None else described(error)
    block = _numeric(releases)
    if block is not None and block.ndim > 0 and block.size > 0:
        count = len(block)
        width = block.shape[-1] if block.ndim > 1 else 1
        shape = np.array([[block.size // count], [width]]).repeat(count, axis=1)
        return Transcript(block.ravel(), shape[0], shape[1], failure, error)
    listed = isinstance(releases, list | tuple) or (block is not None and block.ndim > 0)
    parts = [as_rows(release) for release in (releases if listed else [releases])]
    return Transcript(
        np.concatenate([NO_ROWS, *parts], axis=None),
        np.array([part.size for part in parts], dtype=np.int64),
        np.array([part.shape[1] for part in parts], dtype=np.int64),
        failure,
        error,
    )


def described(error: BaseException) -> tuple[str, str]:
    return type(error).__name__, _without_addresses(str(error))


def as_rows(release: Any, depth: int = 0) -> Floats:
    """A copy of one release as a table. None is empty, and text becomes its checksum."""
    if release is None or release is NO_ROWS or (type(release) is list and not release):
        return NO_ROWS
    block = _numeric(release)
    if block is not None:
        return block.reshape(-1, block.shape[-1] if block.ndim else 1) if block.size else NO_ROWS
    members = _members(release) if depth < DEEPEST else None
    if members is None:
        return np.array([[_as_number(release)]])
    parts = [as_rows(member, depth + 1) for member in members]
    if len(parts) == 2 and not isinstance(release, list) and _are_weighted(*parts):
        return np.column_stack([parts[0], parts[1].ravel()])
    values = np.concatenate([NO_ROWS, *parts], axis=None)
    if values.size == 0:
        return NO_ROWS
    equal = len({part.size for part in parts}) == 1 and parts[0].size > 1
    return values.reshape(len(parts) if equal else 1, -1)


def checksum(text: str) -> float:
    return float(crc32(text.encode(errors="replace")))


def _are_weighted(points: Floats, weights: Floats) -> bool:
    return weights.shape == (1, len(points))


def _numeric(value: Any) -> Floats | None:
    try:
        block = np.asarray(value)
    except (TypeError, ValueError):
        return None
    return block.astype(np.float64) if block.dtype.kind in NUMERIC else None


def _members(value: Any) -> Iterable[Any] | None:
    if isinstance(value, str | bytes):
        return None
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, np.ndarray):
        return list(value.ravel() if value.ndim == 0 else value)
    if attrs.has(type(value)):
        return attrs.astuple(value, recurse=False)
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, Iterable):
        return value
    if repr(value) == object.__repr__(value):
        # Its text would be the same whatever it holds.
        state: Any = object.__getstate__(value)
        parts = state if isinstance(state, tuple) else [state]
        return [member for part in parts if part for member in part.values()]
    return None


def _as_number(value: Any) -> float:
    if isinstance(value, SupportsFloat) and not isinstance(value, str | bytes | complex):
        try:
            return float(value)
        except OverflowError:
            return np.inf
    return checksum(_without_addresses(repr(value)))


def _without_addresses(text: str) -> str:
    """Where an object sits in memory depends on the worker, not on the input."""
    return re.sub(r"0x[0-9a-fA-F]{6,}", "0x…", text)

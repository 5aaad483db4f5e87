"""The forms that bounds take. Each is two *sides*, (lower, upper), or a *range* for each column.

Labels say which. Without them it is two sides, and a mapping is a range for each column.
A `Ball`'s center is read as two equal sides.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dpstream.arrays import Floats
from dpstream.bounds import Ball, Box
from dpstream.errors import InputError, warn
from dpstream.rows.cells import reals
from dpstream.rows.names import Names, cells_of, checked_names, item_names, list_of
from dpstream.rows.schema import Schema
from dpstream.rows.tables import columns_of

_LOWER = {"lower", "low", "lo", "lb", "min", "minimum", "sw", "southwest"}
_UPPER = {"upper", "high", "hi", "ub", "max", "maximum", "ne", "northeast"}
_FORMS = (
    "(lower, upper), two numbers or two vectors of one length, or {column: (lower, upper)}, "
    "or Ball(radius)"
)


class _Reading(NamedTuple):
    lower: Floats
    upper: Floats
    names: Any = None

    @property
    def is_a_box(self) -> bool:
        return bool((self.lower <= self.upper).all() and (self.lower < self.upper).any())

    @property
    def is_wide(self) -> bool:
        """No column is a constant. Only such a reading is likely to be meant."""
        return bool((self.lower < self.upper).all())

    def __str__(self) -> str:
        ranges = zip(self.lower.flat, self.upper.flat, strict=True)
        return " and ".join(f"({lower:g}, {upper:g})" for lower, upper in ranges)


class _Labelled(NamedTuple):
    labels: tuple[Any, ...] | None
    parts: list[Any]

    @property
    def names_ends(self) -> bool:
        words = [_word(label) for label in self.labels or ()]
        return len(words) == 2 and bool(_LOWER.intersection(words) and _UPPER.intersection(words))

    @property
    def lower_first(self) -> list[Any]:
        is_backward = self.labels and self.names_ends and _word(self.labels[0]) in _UPPER
        return self.parts[::-1] if is_backward else self.parts


def split_bounds(bounds: Any, columns: Names | None = None) -> tuple[Floats, Floats, Schema]:
    """Given a run's `columns`, the range of a list column is repeated for each of its items."""
    (lower, upper, labels), _ = _readings(bounds)
    if labels is None:
        return lower, upper, Schema(len(lower) if lower.ndim else None)
    names = checked_names(labels)
    if columns is not None and len(columns) > len(names):
        place = {str(name): position for position, name in enumerate(names)}
        places = [place.get(str(name), place.get(list_of(name) or "", -1)) for name in columns]
        if -1 not in places:
            lower, upper, names = lower[places], upper[places], columns
    return lower, upper, Schema(len(names), names, selects=True)


def box_of(bounds: Any, width: int, columns: Names | None, scale_columns: bool) -> Box:
    lower, upper, _ = split_bounds(bounds, columns)
    if lower.ndim == 0:
        lower, upper = np.full(width, lower), np.full(width, upper)
    if isinstance(bounds, Ball):
        return Box.around(lower, bounds.radius)
    return Box.checked(lower, upper, scale_columns=scale_columns)


def bounds_of(box: Box, schema: Schema) -> Any:
    """Bounds from which `box_of` makes this box."""
    names = schema.names if schema.selects else None
    if box.radius is None and names:
        ranges = zip(box.lower.tolist(), box.upper.tolist(), strict=True)
        return dict(zip(names, ranges, strict=True))
    if box.radius is None:
        return box.lower.copy(), box.upper.copy()
    if names:
        return Ball(box.radius, dict(zip(names, box.middle.tolist(), strict=True)))
    return Ball(box.radius, box.middle.copy() if box.middle.any() else None)


def require_center_fits(bounds: Any, rows: Any) -> None:
    """For a run's first rows. Later, a wrong width is the rows' fault, and not the center's."""
    if not isinstance(bounds, Ball) or (center := split_bounds(bounds)[2]).selects:
        return
    width = None
    with suppress(InputError):
        width = center.width and Schema().opening(rows).width
    if width and width != center.width:
        raise InputError(
            f"wrong width: the ball's center has length {center.width}, "
            f"but the rows have width {width}"
        )


def warn_of_two_readings(bounds: Any) -> None:
    """Two pairs can be two sides or two ranges."""
    taken, other = _readings(bounds)
    if other and other.is_wide and taken.is_a_box and not np.array_equal(taken[:2], other[:2]):
        warn(
            f"these bounds have two readings. The two columns get the ranges {taken}, and not "
            f"{other}: bounds are (all the lower values, all the upper values), not a pair for "
            "each column, unless they are {column: (lower, upper)}. Name the columns to say "
            "which you mean; arrays are then read in that order"
        )


def _readings(bounds: Any) -> tuple[_Reading, _Reading | None]:
    """The one to take, and the other if nothing but convention speaks against it."""
    if bounds is None:
        raise InputError(
            "bounds are required: give (lower, upper), {column: (lower, upper)} or Ball(radius), "
            "from public knowledge and never from the data"
        )
    if isinstance(bounds, Ball):
        return _as_center(0 if bounds.center is None else bounds.center), None
    whole = _labelled(bounds)
    sides, ranges = _as_sides(whole), _as_ranges(whole)
    parts = list(map(_labelled, whole.parts))
    parts_are_bare = all(part.labels is None for part in parts)
    parts_name_ends = all(part.names_ends for part in parts)
    is_mapping, is_tuple, other = isinstance(bounds, Mapping), isinstance(bounds, tuple), None
    if whole.labels is None and not parts_name_ends:
        taken, other = sides, ranges if parts_are_bare else None
    elif whole.names_ends and parts_are_bare and (is_mapping or columns_of(bounds)):
        # Two columns may well be called low and high.
        is_ranges = is_mapping and ranges and ranges.is_a_box
        taken, other = (ranges, sides) if is_ranges else (sides, ranges)
    elif whole.names_ends and not parts_name_ends:
        taken = sides
    elif is_mapping or (whole.labels and parts_name_ends) or (parts_are_bare and not is_tuple):
        taken = ranges
    else:
        taken = _likely(sides, ranges) if ranges or not columns_of(bounds) else None
    if taken is None:
        raise InputError(f"bounds must be {_FORMS}")
    return taken, other


def _likely(sides: _Reading | None, ranges: _Reading | None) -> _Reading | None:
    """Where labels could be those of the columns or of the ends."""
    if sides is None or ranges is None:
        return sides or ranges
    if sides.is_wide == ranges.is_wide:
        raise InputError(
            f"these bounds could give the ranges {sides}, or {ranges}: "
            "write them as {column: (lower, upper)}"
        )
    return sides if sides.is_wide else ranges


def _as_center(center: Any) -> _Reading:
    labels, parts = _labelled(center)
    if labels is None:
        reading = _broadcast([center, center])
    else:
        reading = _as_ranges(_Labelled(labels, [(part, part) for part in parts]))
    if reading is None or reading.lower.size == 0:
        raise InputError("a ball's center must be None, a number, a vector or {column: number}")
    return reading


def _as_sides(whole: _Labelled) -> _Reading | None:
    sides = [_labelled(side) for side in whole.lower_first]
    names = next((side.labels for side in sides if side.labels), None)
    if any(side.labels and set(side.labels) != set(names or ()) for side in sides):
        return None
    in_order = [
        [side.parts[side.labels.index(name)] for name in names] if side.labels and names else given
        for side, given in zip(sides, whole.lower_first, strict=True)
    ]
    ends = _broadcast(in_order)
    if ends is None or (names and len(names) != len(ends.lower)):
        return None
    return ends._replace(names=names)


def _as_ranges(whole: _Labelled) -> _Reading | None:
    ranges = [ends for part in whole.parts if (ends := _broadcast(_labelled(part).lower_first))]
    if not ranges or len(ranges) < len(whole.parts):
        return None
    lower, upper = np.hstack([np.reshape(ends[:2], (2, -1)) for ends in ranges])
    lengths = [len(ends.lower) if ends.lower.ndim else None for ends in ranges]
    if whole.labels is None:
        return None if any(lengths) else _Reading(lower, upper)
    columns = zip(whole.labels, lengths, strict=True)
    return _Reading(lower, upper, [name for column in columns for name in item_names(*column)])


def _broadcast(ends: list[Any]) -> _Reading | None:
    """None unless they are two numbers or vectors."""
    try:
        lower, upper = np.broadcast_arrays(*(reals(end).astype(np.float64) for end in ends))
    except (TypeError, ValueError):
        return None
    return _Reading(lower, upper) if lower.ndim <= 1 else None


def _labelled(thing: Any) -> _Labelled:
    named = columns_of(thing) or cells_of(thing)
    if named is None:
        is_sized = hasattr(thing, "__len__") and getattr(thing, "ndim", 1) > 0
        return _Labelled(None, list(thing) if is_sized and not isinstance(thing, str) else [])
    if len(set(named.names)) < len(named.names):
        checked_names(named.names)
    parts = [named.get(name) for name in named.names]
    # The columns of a frame are two sides, if only its index has labels.
    is_bare = _is_numbered(thing) and (thing.ndim == 1 or not all(map(_is_numbered, parts)))
    return _Labelled(None if is_bare else named.names, parts)


def _is_numbered(thing: Any) -> bool:
    """A pandas Series that was given no labels, or a frame whose columns were not."""
    keys = thing.keys() if callable(getattr(type(thing), "keys", None)) else None
    return (getattr(keys, "start", None), getattr(keys, "step", None)) == (0, 1)


def _word(label: object) -> str:
    """`Lower_bounds` and `mins` are `lower` and `min`."""
    return str(label).lower().removesuffix("s").removesuffix("bound").rstrip("_ ")

"""Neighboring streams: equal but for one step, where one holds the canary and the other its rival.

The rival is ⊥, or under replace-one another point.
"""

from collections.abc import Iterable
from itertools import groupby
from typing import Any, Self

from attrs import evolve, field, frozen

from dpstream.errors import InputError
from dpstream_checks.auditing.setting import Item, Setting, Stream

LISTED_STRETCHES = 8


@frozen(cache_hash=True)
class Pair:
    without: Stream
    position: int
    """Of the challenge, from 0."""
    canary: Item
    origin: str = field(default="supplied", eq=False)
    """The background that it was built on, in words."""
    nothing: Item = field(default=None, eq=False)
    """What a step holds when the background leaves it out."""
    copies: tuple[int, ...] = ()
    """More positions of the canary. Only a positive control has any, and it is no pair."""

    @classmethod
    def on(
        cls, background: Stream, position: int, canary: Item, origin: str, setting: Setting
    ) -> Self:
        without = _replaced(background, [position], setting.rival(canary))
        return cls(without, position, canary, origin, setting.nothing)

    @classmethod
    def checked(cls, streams: Iterable[Iterable[Any]], setting: Setting) -> Self:
        def item(value: Any) -> Item:
            if value is None and setting.replaces:
                raise InputError("where one point replaces another, no step may hold None")
            return setting.item(value)

        try:
            first, second = (tuple(map(item, stream)) for stream in streams)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError("a pair must be two streams, each a list of items") from None
        if not len(first) == len(second) == setting.horizon:
            raise InputError(
                f"both streams of a pair need {setting.horizon} items (the horizon), "
                f"got {len(first)} and {len(second)}"
            )
        differing = [at for at in range(setting.horizon) if first[at] != second[at]]
        if len(differing) != 1:
            raise InputError(f"neighbors differ at exactly one step, not at {len(differing)}")
        (at,) = differing
        if setting.replaces:
            return cls(first, at, second[at], "supplied", setting.nothing)
        if setting.nothing not in (first[at], second[at]):
            raise InputError(f"one neighbor must hold None at step {at + 1}, where they differ")
        return cls.on(first, at, first[at] or second[at], "supplied", setting)

    @property
    def with_canary(self) -> Stream:
        return _replaced(self.without, [self.position, *self.copies], self.canary)

    @property
    def rival(self) -> Item:
        return self.without[self.position]

    @property
    def occupied(self) -> list[int]:
        """The positions of the items that both streams hold."""
        held = (at for at, item in enumerate(self.without) if item != self.nothing)
        return [at for at in held if at != self.position]

    def keeping(self, positions: Iterable[int]) -> Self:
        dropped = set(self.occupied) - set(positions)
        return evolve(self, without=_replaced(self.without, dropped, self.nothing))

    def against(self, rival: Item) -> Self:
        return evolve(self, without=_replaced(self.without, [self.position], rival))

    def with_copies(self, count: int) -> Self:
        """The canary `count` times, at the nearest steps. Free ones are taken first."""
        occupied = set(self.occupied)
        steps = sorted(range(len(self.without)), key=lambda at: abs(at - self.position))
        copies = tuple(sorted(steps, key=occupied.__contains__)[1:count])
        return evolve(self, without=_replaced(self.without, copies, self.rival), copies=copies)

    def __str__(self) -> str:
        canary = f"the canary {_words(self.canary)} at step {self.position + 1}"
        shared = contents(_replaced(self.without, [self.position], self.nothing), self.nothing)
        if not self.nothing:
            return f"{canary}; {f'both streams hold {shared}' if shared else 'nothing else'}"
        rest = f"{shared}, and the origin" if shared else "the origin"
        return f"{canary}, in place of {_words(self.rival)}; both hold {rest} at any other step"


def contents(stream: Stream, nothing: Item = None) -> str:
    """Its items in words, less those that are `nothing`."""
    stretches, start = [], 1
    for item, repeats in groupby(stream):
        end = start + len(list(repeats))
        steps = f"step {start}" if end == start + 1 else f"steps {start}–{end - 1}"
        if item and item != nothing:
            stretches.append(f"{_words(item)} at {steps}")
        start = end
    if len(stretches) > LISTED_STRETCHES:
        count = sum(1 for item in stream if item and item != nothing)
        stretches[LISTED_STRETCHES:] = [f"… ({count} items in all)"]
    return ", ".join(stretches)


def _replaced(stream: Stream, positions: Iterable[int], item: Item) -> Stream:
    items = list(stream)
    for position in positions:
        items[position] = item
    return tuple(items)


def _words(item: Item) -> str:
    if not isinstance(item, tuple):
        return str(item)
    return f"({', '.join(f'{x:.3g}' for x in item[:6])}{', …' if len(item) > 6 else ''})"

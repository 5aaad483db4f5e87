"""Neighboring streams: equal but for one step, where one holds the canary and the other ⊥."""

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

    @classmethod
    def on(cls, background: Stream, position: int, canary: Item, origin: str) -> Self:
        nothing = 0 if canary == 1 else None
        return cls(_replaced(background, position, nothing), position, canary, origin)

    @classmethod
    def checked(cls, streams: Iterable[Iterable[Any]], setting: Setting) -> Self:
        try:
            first, second = (tuple(map(setting.item, stream)) for stream in streams)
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
        if setting.nothing not in (first[at], second[at]):
            raise InputError(f"one neighbor must hold None at step {at + 1}, where they differ")
        return cls.on(first, at, first[at] or second[at], "supplied")

    @property
    def with_canary(self) -> Stream:
        return _replaced(self.without, self.position, self.canary)

    @property
    def occupied(self) -> list[int]:
        """The positions of the items that both streams hold."""
        return [at for at, item in enumerate(self.without) if item]

    def keeping(self, positions: Iterable[int]) -> Self:
        kept, nothing = set(positions), self.without[self.position]
        items = (item if at in kept else nothing for at, item in enumerate(self.without))
        return evolve(self, without=tuple(items))

    def __str__(self) -> str:
        stretches, start = [], 1
        for item, repeats in groupby(self.without):
            end = start + len(list(repeats))
            steps = f"step {start}" if end == start + 1 else f"steps {start}–{end - 1}"
            if item:
                stretches.append(f"{_words(item)} at {steps}")
            start = end
        if len(stretches) > LISTED_STRETCHES:
            stretches[LISTED_STRETCHES:] = [f"… ({len(self.occupied)} items in all)"]
        shared = f"both streams hold {', '.join(stretches)}" if stretches else "nothing else"
        return f"the canary {_words(self.canary)} at step {self.position + 1}; {shared}"


def _replaced(stream: Stream, position: int, item: Item) -> Stream:
    return (*stream[:position], item, *stream[position + 1 :])


def _words(item: Item) -> str:
    if not isinstance(item, tuple):
        return str(item)
    return f"({', '.join(f'{x:.3g}' for x in item[:6])}{', …' if len(item) > 6 else ''})"

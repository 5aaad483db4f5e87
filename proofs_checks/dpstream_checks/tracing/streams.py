"""The streams to try. A stream is an array with a row for each step, which is NaN for ⊥."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple, Self

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream.geometry import RADIUS, into_ball
from dpstream_checks.auditing.candidates import Catalog
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.setting import Item, Setting

_ROUND_NUMBERS = (4, 16, 64, 256, 1024, 10, 50, 100, 500, 1000)


class Neighbors(NamedTuple):
    """`background` with `canary` at `position`, and with ⊥ there."""

    background: Floats
    position: int
    canary: Floats

    def stream(self, with_canary: bool) -> Floats:
        rows = self.background.copy()
        rows[self.position] = self.canary if with_canary else np.nan
        return rows

    @property
    def canary_is_last(self) -> bool:
        return bool(np.isnan(self.background[self.position + 1 :]).all())

    def cut_after_canary(self) -> "Neighbors":
        rows = self.background.copy()
        rows[self.position + 1 :] = np.nan
        return self._replace(background=rows)


@frozen(eq=False)
class Domain:
    backgrounds: list[Floats]
    canaries: Floats
    project: Callable[[Floats], Floats] | None
    """From any points to points of the domain. None for bits."""

    @classmethod
    def of(cls, setting: Setting, rng: np.random.Generator) -> Self:
        """The audit's backgrounds and canaries, and for points two more with ⊥ among them."""
        catalog, bottom = Catalog(setting, rng), (np.nan,) * setting.dimension

        def row(item: Item) -> tuple[float, ...]:
            return item if isinstance(item, tuple) else (1.0,) if item else bottom

        backgrounds = [np.array([*map(row, items)]) for items in catalog.backgrounds.values()]
        canaries = np.array([*map(row, catalog.canaries)])
        if setting.bits:
            return cls(backgrounds, canaries, None)
        gaps = np.where(rng.random((setting.horizon, 1)) < 0.3, np.nan, 0)
        return cls([*backgrounds, *(rows + gaps for rows in backgrounds[2:4])], canaries, into_ball)

    @property
    def horizon(self) -> int:
        return len(self.backgrounds[0])

    def spread(self, rng: np.random.Generator) -> Iterator[Neighbors]:
        """Without end. Every prefix of it varies the background, the position and the canary."""
        last = self.horizon - 1
        for number in count():
            background = self.backgrounds[number % len(self.backgrounds)]
            position = {0: 0, 3: last}.get(number % 13, self._position(rng))
            canary = self._canary(background, position, rng) if number else self.canaries[0]
            neighbors = Neighbors(background, position, canary)
            yield neighbors.cut_after_canary() if number % 7 == 6 else neighbors

    def near(self, leader: Neighbors, rng: np.random.Generator) -> Neighbors:
        """`leader` with one thing changed."""
        background, position, canary = leader
        change = rng.integers(3 if self.project is None else 7)
        if change == 0:
            moved = position + int(rng.choice([-2, -1, 1, 2]))
            return leader._replace(position=min(max(moved, 0), self.horizon - 1))
        if change == 1:
            return leader._replace(position=self._position(rng))
        if change == 2:
            return leader._replace(background=self.backgrounds[rng.integers(len(self.backgrounds))])
        if change == 3:
            return leader._replace(canary=self._canary(background, position, rng))
        return leader._replace(canary=self._nudged(canary * rng.choice([1, 1, 1.5]), rng))

    def pair(self, neighbors: Neighbors) -> Pair:
        without, with_canary = (self.items(neighbors.stream(side)) for side in (False, True))
        return Pair(without, neighbors.position, with_canary[neighbors.position])

    def items(self, stream: Floats) -> tuple[Item, ...]:
        present = (~np.isnan(stream[:, 0])).tolist()
        if self.project is None:
            return tuple(map(int, present))
        rows = zip(stream.tolist(), present, strict=True)
        return tuple(tuple(row) if there else None for row, there in rows)

    def _position(self, rng: np.random.Generator) -> int:
        """Anywhere, early, or beside a round number, where blocks and windows meet."""
        anywhere, way = int(rng.integers(self.horizon)), rng.integers(4)
        if way == 0:
            return int(self.horizon ** rng.random()) - 1
        if way == 1:
            block = int(rng.choice(_ROUND_NUMBERS))
            return (anywhere // block * block - int(rng.integers(2))) % self.horizon
        return anywhere

    def _canary(self, background: Floats, position: int, rng: np.random.Generator) -> Floats:
        """A listed one, a corner, one of any length, or the background's own point or beside it."""
        listed: Floats = self.canaries[rng.integers(len(self.canaries))]
        own, way = background[position], rng.integers(6)
        if self.project is None or way < 2:
            return listed
        if way == 2:
            return np.asarray(self.project(rng.choice([-1.0, 1.0], (1, len(listed))))[0])
        if way == 3 or np.isnan(own[0]):
            length = RADIUS * 1e-4 ** rng.random() ** 2 / len(listed) ** 0.5
            return np.asarray(self.project(rng.normal(0, length, (1, len(listed))))[0])
        return np.asarray(own) if way == 4 else self._nudged(own, rng)

    def _nudged(self, point: Floats, rng: np.random.Generator) -> Floats:
        assert self.project is not None
        length = RADIUS * 0.01 ** rng.random() / len(point) ** 0.5
        return np.asarray(self.project(point[None] + rng.normal(0, length, (1, len(point))))[0])

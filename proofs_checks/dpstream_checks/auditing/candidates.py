"""The pairs that the search starts from, likeliest first, and the variants that it moves to."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np
from attrs import evolve

from dpstream.arrays import Floats
from dpstream.geometry import RADIUS, into_ball
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.setting import Item, Setting, Stream


class Catalog:
    """Backgrounds and canaries for one setting. The first canary is the default."""

    def __init__(self, setting: Setting, rng: np.random.Generator) -> None:
        self.setting = setting
        self.empty: Stream = (setting.nothing,) * setting.horizon
        self.canaries: list[Item] = [1] if setting.bits else _canaries(setting.dimension, rng)
        others = (_bit_backgrounds if setting.bits else _point_backgrounds)(setting, rng)
        self.backgrounds = {"empty": self.empty, **others}

    def pairs(self) -> Iterator[Pair]:
        """May repeat itself. A small budget takes a prefix, so every prefix is varied."""
        for background in list(self.backgrounds)[:2]:
            yield self._pair(background, 0, self.canaries[0])
        empty, *others = (self._every_position(name) for name in list(self.backgrounds)[:3])
        counts = [self._every_count(canary) for canary in self.canaries[:2]]
        grid = self._every_background_and_canary()
        # A source that is listed twice is drawn from twice as fast.
        for row in zip_longest(*[empty, grid, *counts] * 2, *counts, *others):
            yield from filter(None, row)

    def variants(self, pair: Pair) -> Iterator[Pair]:
        """`pair` with one thing changed: the canary, its position, or what follows it."""
        at, last = pair.position, self.setting.horizon - 1
        for canary in self.canaries:
            yield Pair.on(pair.without, at, canary, pair.origin, self.setting)
            if self.setting.replaces and canary != pair.canary:
                yield pair.against(canary)
        for moved in (0, max(at - 1, 0), min(at + 1, last), last):
            items = list(pair.without)
            items.insert(moved, items.pop(at))
            yield evolve(pair, without=tuple(items), position=moved)
        for background in list(self.backgrounds.values())[:2]:
            yield evolve(pair, without=pair.without[: at + 1] + background[at + 1 :])

    def on_every_background(self) -> list[Pair]:
        """The empty one comes last, since it is the likeliest to be refused."""
        empty, *others = (self._pair(name, 0, self.canaries[0]) for name in self.backgrounds)
        return [*others, empty]

    def _pair(self, background: str, position: int, canary: Item) -> Pair:
        return Pair.on(self.backgrounds[background], position, canary, background, self.setting)

    def _every_background_and_canary(self) -> Iterator[Pair]:
        horizon = self.setting.horizon
        for position in (0, horizon - 1, horizon // 2):
            for canary in self.canaries:
                yield self._pair("empty", position, canary)
            for canary in self.canaries:
                for background in list(self.backgrounds)[1:]:
                    yield self._pair(background, position, canary)
            if self.setting.replaces:
                # Opposite points look alike to a function of the norm, or of the squares.
                for canary in self.canaries[:-1]:
                    yield self._pair("empty", position, canary).against(self.setting.nothing)

    def _every_position(self, background: str) -> Iterator[Pair]:
        for position in coarse_to_fine(self.setting.horizon):
            yield self._pair(background, position, self.canaries[0])

    def _every_count(self, canary: Item) -> Iterator[Pair]:
        """The canary follows c equal items. Whatever the threshold, one c straddles it."""
        full = self.backgrounds["full"]
        for count in coarse_to_fine(self.setting.horizon):
            background = full[:count] + self.empty[count:]
            yield Pair.on(background, count, canary, "straddling", self.setting)


def coarse_to_fine(horizon: int) -> list[int]:
    """Every position: the ends, then the steps that the highest powers of two divide."""
    steps = sorted(range(2, horizon), key=lambda step: (-(step & -step), -step))
    return [0, horizon - 1, *(step - 1 for step in steps)]


def _bit_backgrounds(setting: Setting, rng: np.random.Generator) -> dict[str, Stream]:
    at = np.arange(setting.horizon)
    masks = {
        "full": at >= 0,
        "random": rng.random(len(at)) < 1 / 2,
        "first half": at < len(at) // 2,
        "second half": at >= len(at) // 2,
        "alternating": at % 2 == 1,
        "alternating from the start": at % 2 == 0,
        "bursts": at // 4 % 2 == 0,
        "sparse": rng.random(len(at)) < 1 / 8,
        "dense": rng.random(len(at)) < 7 / 8,
    }
    return {name: tuple(mask.astype(int).tolist()) for name, mask in masks.items()}


def _corner(dimension: int) -> Floats:
    """The point of the ball with the largest L1 norm."""
    return np.full(dimension, RADIUS / dimension**0.5)


def _directions(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    draws = rng.normal(size=(count, dimension))
    return np.asarray(draws / np.linalg.norm(draws, axis=1, keepdims=True))


def _items(points: Floats) -> Stream:
    return tuple(map(tuple, into_ball(points).tolist()))


def _canaries(dimension: int, rng: np.random.Generator) -> list[Item]:
    """Opposite the full background, on it, along axes, anywhere, beside it, at the origin."""
    corner, axes = _corner(dimension), RADIUS * np.eye(dimension)[[0, -1]]
    across = corner * (-1) ** np.arange(dimension)
    surface, inside = RADIUS * _directions(2, dimension, rng)
    points = [corner, -corner, axes[0], -axes[1], across, surface, inside / 3, -0.9 * corner]
    return list(dict.fromkeys(_items(np.array([*points, 0 * corner]))))


def _point_backgrounds(setting: Setting, rng: np.random.Generator) -> dict[str, Stream]:
    horizon, dimension = setting.horizon, setting.dimension
    corner, at = _corner(dimension), np.arange(horizon)[:, None]
    radii = RADIUS * rng.random((horizon, 1)) ** (1 / dimension)
    jitter = 0.03 * _directions(horizon, dimension, rng) * rng.random((horizon, 1))
    spread = _items(radii * _directions(horizon, dimension, rng))
    full = _items(np.tile(-corner, (horizon, 1)))
    three = 0.35 * _directions(3, dimension, rng)
    half, few = horizon // 2, min(horizon, 4)
    return {
        "full": full,
        "spread": spread,
        "one cluster": _items(jitter - 0.9 * corner),
        "two duplicated points": _items(corner * (-1) ** at),
        "three clusters": _items(jitter + three[at[:, 0] % 3]),
        "duplicates of the origin": _items(0 * jitter),
        "a cluster that moves": _items(np.where(at < half, corner, -corner)),
        "half full": full[:half] + (setting.nothing,) * (horizon - half),
        "a few points": spread[:few] + (setting.nothing,) * (horizon - few),
    }

"""Neighboring vectors, at distance 1 in the L1 or the L∞ norm, and those that the search tries.

The search plays whole numbers only, since many mechanisms are defined on counts alone. Its moves
are corners of the norm's ball, where any convex measure of the change is greatest.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any, Self, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream_checks.auditing.candidates import coarse_to_fine
from dpstream_checks.auditing.setting import ROUNDING, Setting

Vector: TypeAlias = tuple[float, ...]

LEVELS = (0, 10, 100, -1, 5, 50, -10, 2, 20, 1000, 3, 30, -3, 200, -100, 500)
"""Where a threshold, a sign or a clipping bound is likely to be."""
EVERY_COUNT = range(4, 65)
MOST_SPLITS, MOST_COORDINATES = 12, 256
LISTED = 24


@frozen
class VectorPair:
    without: Vector
    """x"""
    with_canary: Vector
    """x′"""

    @classmethod
    def moved(cls, base: Floats, move: Floats) -> Self:
        return cls(tuple((base + 0.0).tolist()), tuple((base + move).tolist()))

    @classmethod
    def checked(cls, vectors: Any, setting: Setting) -> Self:
        try:
            both = np.array(list(vectors), dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            both = np.empty(0)
        if both.shape != (2, setting.dimension) or not np.isfinite(both).all():
            raise InputError(f"a pair must be two vectors of {setting.dimension} finite numbers")
        pair = cls(*map(tuple, both.tolist()))
        if not pair.are_neighbors(setting):
            raise InputError(
                f"neighbors differ, by at most 1 in the {setting.neighbors} norm, "
                f"not by {pair.distance(setting):.6g}"
            )
        return pair

    @property
    def both(self) -> tuple[Vector, Vector]:
        return self.without, self.with_canary

    @property
    def base(self) -> Floats:
        return np.array(self.without)

    @property
    def move(self) -> Floats:
        return np.subtract(self.with_canary, self.without, dtype=np.float64)

    def distance(self, setting: Setting) -> float:
        return float(np.linalg.norm(self.move, 1 if setting.neighbors == "l1" else np.inf))

    def are_neighbors(self, setting: Setting) -> bool:
        return 0 < self.distance(setting) <= 1 + ROUNDING

    @property
    def is_plain(self) -> bool:
        """Whether any mechanism should take it. To refuse other vectors may be by design."""
        return set(self.without + self.with_canary) <= {0, 1, 2}

    def __str__(self) -> str:
        return f"x = {in_words(self.without)} and x′ = {in_words(self.with_canary)}"


def in_words(vector: Vector) -> str:
    return f"({', '.join(f'{x:g}' for x in vector[:LISTED])}{', …' * (len(vector) > LISTED)})"


def shipped(setting: Setting, rng: np.random.Generator) -> list[VectorPair]:
    """A small budget takes a prefix, so every prefix is varied."""
    ones, ramp = np.ones(setting.dimension), np.arange(setting.dimension, dtype=np.float64)
    moves = list(_moves(setting, rng))
    uneven = [ramp, ramp[::-1], *(rng.integers(top, size=len(ones)) * ones for top in (3, 20))]
    singles = [_unit(setting.dimension, at) for at in _coordinates(setting.dimension)]
    usual = (
        singles
        if setting.neighbors == "l1"
        else [np.where((ramp < ramp[-1]) | (ramp == 0), 1.0, -1.0)]
    )
    on_ones = (VectorPair.moved(ones, move) for move in moves)
    on_bits = (VectorPair.moved(ones * (move > 0), -move) for move in moves[:MOST_SPLITS])
    elsewhere = (
        VectorPair.moved(base, usual[index % min(len(usual), 2)])
        for index, base in enumerate([*(level * ones for level in LEVELS), *uneven])
    )
    rows = zip_longest(on_ones, on_bits, on_ones, elsewhere)
    counts = (VectorPair.moved(count * ones, moves[0]) for count in EVERY_COUNT)
    return list(dict.fromkeys([*(pair for row in rows for pair in row if pair), *counts]))


def variants(leaders: Sequence[VectorPair], setting: Setting) -> Iterator[VectorPair]:
    """The first leader's base with other moves, and its move on other bases."""
    first, *others = leaders
    usual = list(_moves(setting, np.random.default_rng(0)))[:4]
    for other, move in zip_longest(others, usual):
        if move is not None:
            yield VectorPair.moved(first.base, move)
        if other is not None:
            yield VectorPair.moved(other.base, first.move)
            yield VectorPair.moved(first.base, other.move)


def _moves(setting: Setting, rng: np.random.Generator) -> Iterator[Floats]:
    dimension, at = setting.dimension, np.arange(setting.dimension)
    singles = [_unit(dimension, index) for index in _coordinates(dimension)]
    if setting.neighbors == "l1" or dimension == 1:
        yield from singles
        return
    # Up, then down: a threshold test is hurt most if the early queries move against the late ones.
    cuts = dict.fromkeys([dimension // 2, dimension, dimension - 1, 1])
    cuts |= dict.fromkeys(index + 1 for index in coarse_to_fine(dimension))
    yield from (np.where(at < cut, 1.0, -1.0) for cut in list(cuts)[:MOST_SPLITS])
    yield np.where(at % 2, -1.0, 1.0)
    yield from singles[:2]
    yield from rng.choice([-1.0, 1.0], (4, dimension))
    yield from (1 - 2 * single for single in singles[2:5])


def _coordinates(dimension: int) -> list[int]:
    return list(dict.fromkeys(coarse_to_fine(dimension)))[:MOST_COORDINATES]


def _unit(dimension: int, index: int) -> Floats:
    return np.eye(1, dimension, index).ravel()

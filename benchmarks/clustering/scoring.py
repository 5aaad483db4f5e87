"""The score: published centers against a non-private solver, on prefixes of the stream."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sklearn.cluster import KMeans

from benchmarks.streams import Stream
from dpstream.arrays import Floats
from dpstream.geometry import WeightedSet, nearest

Method = Callable[[Stream, list[Floats], int], Iterator[tuple[Floats, int | None]]]
"""From a stream, its pieces and a seed: after each piece, the centers and the changes so far."""


class Score(NamedTuple):
    ratios: Floats
    """One row per seed, one column per checkpoint."""
    changes: list[int | None]

    @property
    def final(self) -> float:
        return float(np.median(self.ratios[:, -1]))

    @property
    def mean(self) -> float:
        return float(np.median(self.ratios.mean(axis=1)))


class Scorer:
    def __init__(self, stream: Stream, k: int = 8, p: float = 2, checkpoints: int = 20) -> None:
        self.stream, self.p = stream, p
        self.steps = [len(stream.rows) * i // checkpoints for i in range(1, checkpoints + 1)]
        self._best = np.array([self._cost(_solve(stream.rows[:t], k, p), t) for t in self.steps])

    def score(self, method: Method, seeds: range) -> Score:
        pieces = [self.stream.rows[start:stop] for start, stop in pairwise([0, *self.steps])]
        runs = [list(method(self.stream, pieces, seed)) for seed in seeds]
        costs = [
            [self._cost(centers, t) for (centers, _), t in zip(run, self.steps, strict=True)]
            for run in runs
        ]
        return Score(costs / self._best, [run[-1][1] for run in runs])

    def _cost(self, centers: Floats | None, steps: int) -> float:
        if centers is None:
            return np.nan
        return WeightedSet(self.stream.rows[:steps], np.ones(steps)).cost(centers, self.p)


def _solve(rows: Floats, k: int, p: float) -> Floats:
    if p == 2:
        return KMeans(k, n_init=3, random_state=0).fit(rows).cluster_centers_
    starts = (KMeans(k, n_init=1, random_state=s).fit(rows).cluster_centers_ for s in range(3))
    return min((_k_median(rows, start) for start in starts), key=lambda pair: pair[0])[1]


def _k_median(rows: Floats, centers: Floats) -> tuple[float, Floats]:
    """Weiszfeld's iteration on the raw rows. It shares no code with dpstream's solver."""
    for _ in range(60):
        owner, squared = nearest(rows, centers)
        pulls = 1 / np.sqrt(squared + 1e-6 * squared.mean())
        sums = np.array([np.bincount(owner, pulls * column, len(centers)) for column in rows.T])
        centers = sums.T / np.maximum(np.bincount(owner, pulls, len(centers)), 1e-300)[:, None]
    return float(np.sqrt(nearest(rows, centers)[1]).sum()), centers

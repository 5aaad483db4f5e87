"""The score: published centers against a non-private solver, on prefixes of the stream."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sklearn.cluster import KMeans

from benchmarks.clustering.cache import remembered
from benchmarks.streams import Stream
from dpstream.arrays import Floats
from dpstream.geometry import nearest

K = 8
# No default was chosen on these seeds.
MANY_SEEDS, SEEDS, FEWER_SEEDS = range(100, 115), range(100, 105), range(100, 103)

Method = Callable[[Stream, list[Floats], int, int], list[tuple[Floats | None, int | None]]]
"""From a stream, its pieces, k and a seed: after each piece, the centers and the changes so far."""

Table = list[list[str]]
"""Its rows, header first."""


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

    @property
    def usual_changes(self) -> int:
        return round(np.median(self.changes))

    def __str__(self) -> str:
        return number(self.final) + ("" if np.isnan(self.mean) else f" / {number(self.mean)}")


class Scorer:
    def __init__(self, stream: Stream, k: int = K, p: float = 2, checkpoints: int = 20) -> None:
        self.stream, self.k, self.p = stream, k, p
        self.steps = [len(stream.rows) * i // checkpoints for i in range(1, checkpoints + 1)]
        solve = {1: _k_median, 2: _k_means}[p]
        self._best = self._costs([solve(stream.rows[:t], k) for t in self.steps])

    def score(self, method: Method, seeds: range) -> Score:
        pieces = [self.stream.rows[start:stop] for start, stop in pairwise([0, *self.steps])]
        runs = [method(self.stream, pieces, self.k, seed) for seed in seeds]
        costs = np.array([self._costs([centers for centers, _ in run]) for run in runs])
        return Score(costs / self._best, [run[-1][1] for run in runs])

    def final_ratio(self, centers: Floats) -> float:
        return float(self._costs([None] * (len(self.steps) - 1) + [centers])[-1] / self._best[-1])

    def _costs(self, shown: list[Floats | None]) -> Floats:
        """Of each checkpoint's centers on its rows. Centers that stay need only the new rows."""
        costs = np.full(len(shown), np.nan)
        for i, (centers, stop) in enumerate(zip(shown, self.steps, strict=True)):
            if centers is not None:
                stayed = i > 0 and np.array_equal(centers, shown[i - 1])
                start, before = (self.steps[i - 1], costs[i - 1]) if stayed else (0, 0)
                squared = nearest(self.stream.rows[start:stop], centers)[1]
                costs[i] = before + (squared ** (self.p / 2)).sum()
        return costs


def number(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.0f}"


@remembered("scikit-learn")
def _k_means(rows: Floats, k: int) -> Floats:
    return KMeans(k, n_init=3, random_state=0).fit(rows).cluster_centers_


@remembered("scikit-learn")
def _k_median(rows: Floats, k: int) -> Floats:
    """Weiszfeld's iteration on the raw rows. It shares no code with dpstream's solver."""
    found = []
    for seed in range(3):
        centers = KMeans(k, n_init=1, random_state=seed).fit(rows).cluster_centers_
        for _ in range(60):
            owner, squared = nearest(rows, centers)
            pulls = 1 / np.sqrt(squared + 1e-6 * squared.mean())
            sums = np.array([np.bincount(owner, pulls * column, k) for column in rows.T])
            centers = sums.T / np.maximum(np.bincount(owner, pulls, k), 1e-300)[:, None]
        found.append(centers)
    return min(found, key=lambda centers: np.sqrt(nearest(rows, centers)[1]).sum())

"""`fit` beside the best of six published methods that release once.

The figures are from the public artifact of Humphries, Lin and Yekhanin, "PE-means: Improved
Differentially Private k-means Clustering through Private Evolution" (arXiv 2606.00342), for those
of its data sets that can be rebuilt here. As there, rows are centered and scaled until the longest
has length 1, that ball is taken as public, and δ = n^−1.1. The *area* is the trapezoid rule, over
ε, of the mean cost per row.
"""

import sys
from collections.abc import Iterator
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from sklearn.datasets import load_iris, make_blobs

from benchmarks.clustering.scoring import FEWER_SEEDS, Table
from benchmarks.streams import Stream
from dpstream import Ball, PrivateClustering
from dpstream.arrays import Floats

_EPSILONS = 0.25, 0.5, 1, 2, 4
_BLOB_AREAS = {
    4: {4: 0.0778, 16: 0.0955, 64: 0.0974, 128: 0.1097},
    16: {4: 0.0445, 16: 0.0668, 64: 0.1189, 128: 0.1562},
    64: {4: 0.0379, 16: 0.1183, 64: 0.3070, 128: 0.5740},
}
"""By k, then by d."""


class Case(NamedTuple):
    name: str
    rows: Floats
    k: int
    best_area: float
    seeds: range = FEWER_SEEDS


def areas(real: list[Stream]) -> Table:
    table, ratios = [["data", "k", "best published area", "dpstream", "ratio (worst)"]], []
    for case in _cases(real):
        area = _area(case)
        ratios.append(area / case.best_area)
        figures = f"{case.best_area:.4f}", f"{area:.4f}", f"{ratios[-1]:.2f}"
        table.append([case.name, str(case.k), *figures])
    summary = f"{geometric_mean(ratios):.2f} ({max(ratios):.2f})"
    return [*table, ["geometric mean", "", "", "", summary]]


def _cases(real: list[Stream]) -> Iterator[Case]:
    for k, by_dimension in _BLOB_AREAS.items():
        for d, area in by_dimension.items():
            rows, _ = make_blobs(20_000, d, centers=k, random_state=1)
            yield Case(f"blobs, d = {d}", rows, k, area)
    yield Case("iris", load_iris().data, 3, 0.2894, seeds=range(100, 120))
    if letter := next((stream for stream in real if stream.name == "letter"), None):
        yield Case("letter", letter.rows, 26, 0.2852)
    else:
        print("published: letter is left out, since no --data folder has it", file=sys.stderr)


def _area(case: Case) -> float:
    rows = case.rows - case.rows.mean(axis=0)
    rows /= np.linalg.norm(rows, axis=1).max()
    costs = [[_cost(rows, case.k, epsilon, seed) for seed in case.seeds] for epsilon in _EPSILONS]
    return float(np.trapezoid(np.mean(costs, axis=1), _EPSILONS))


def _cost(rows: Floats, k: int, epsilon: float, seed: int) -> float:
    delta = len(rows) ** -1.1
    model = PrivateClustering(k, epsilon=epsilon, delta=delta, bounds=Ball(1.0), random_state=seed)
    return -model.fit(rows).score(rows) / len(rows)

"""Time and memory of `predict` beside scikit-learn's, on the same rows and centers, in one run."""

import time
import tracemalloc
import warnings
from collections.abc import Callable

import numpy as np
from attrs import frozen
from sklearn.cluster import KMeans

from dpstream import FewCentersWarning, PrivateClustering

ROWS, CENTERS, RACES = 1_000_000, 256, 5


@frozen
class Fixed:
    """A clusterer that keeps its centers. All are distinct, which is the most work."""

    centers: np.ndarray

    def insert(self, arrivals: object) -> "Fixed":
        return self


def seconds(predict: Callable, rows: np.ndarray) -> float:
    start = time.process_time()
    predict(rows)
    return time.process_time() - start


def peak_megabytes(predict: Callable, rows: np.ndarray) -> float:
    """The rows, and the most that NumPy and Python hold besides."""
    tracemalloc.start()
    predict(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (rows.nbytes + peak) / 1e6


def race(width: int) -> list[str]:
    rng = np.random.default_rng(0)
    rows, in_ball = rng.random((ROWS, width)), (rng.random((CENTERS, width)) - 0.5) / width**0.5
    ours = PrivateClustering(CENTERS, bounds=(0, 1), clusterer=Fixed(in_ball)).partial_fit(rows[:1])
    centers = ours.cluster_centers_
    both = ours.predict, KMeans(CENTERS, init=centers, n_init=1).fit(centers).predict
    assert np.mean(both[0](rows) == both[1](rows)) > 0.9999
    times = np.array([[seconds(predict, rows) for predict in both] for _ in range(RACES)])
    figures = [*np.median(times, axis=0), np.median(times[:, 0] / times[:, 1])]
    peaks = [f"{peak_megabytes(predict, rows):.0f}" for predict in both]
    return [str(width), *(f"{figure:.2f}" for figure in figures), *peaks]


if __name__ == "__main__":
    warnings.simplefilter("ignore", FewCentersWarning)
    print("| d | dpstream, CPU s | KMeans, CPU s | ratio | dpstream, MB | KMeans, MB |")
    print("| --- " * 6 + "|")
    for width in (2, 8, 64):
        print(f"| {' | '.join(race(width))} |", flush=True)

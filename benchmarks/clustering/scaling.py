"""How the time of `partial_fit` grows with k and with d, beside MiniBatchKMeans in the same run.

Times are CPU seconds on one thread, with secure noise, and are medians of three races.
"""

import math
import time

import numpy as np
from sklearn.cluster import MiniBatchKMeans
from threadpoolctl import threadpool_limits

from benchmarks.clustering.scoring import Table
from benchmarks.streams import blobs
from dpstream import PrivateClustering
from dpstream.arrays import Floats

ROWS, BATCH, RACES, MOST_SECONDS = 100_000, 1024, 3, 60
_SERIES = [(10, 8), (100, 8), (1000, 8)], [(10, 16), (10, 160)]
"""Each (k, d) is a tenfold step from the one before it."""


def by_size() -> Table:
    table = [["k", "d", "dpstream, CPU s", "factor", "MiniBatchKMeans, CPU s", "factor"]]
    for series in _SERIES:
        before = math.inf, math.inf
        for k, d in series:
            mine, other = times = _median_race(k, d)
            table.append([f"{k:,}", str(d), *_cells(mine, before[0]), *_cells(other, before[1])])
            before = times
    return table


def _median_race(k: int, d: int) -> Floats:
    _, rows, bounds = blobs("scaling", ROWS, d, clusters=k)
    races = []
    with threadpool_limits(1):
        for _ in range(RACES):
            models = PrivateClustering(k, bounds=bounds), MiniBatchKMeans(k)
            races.append([_seconds(model, rows) for model in models])
            if math.inf in races[-1]:
                return np.array(races[-1])
    return np.median(races, axis=0)


def _seconds(model, rows: Floats) -> float:
    """Infinite if the run is given up as too long."""
    began = time.process_time()
    for start in range(0, len(rows), BATCH):
        model.partial_fit(rows[start : start + BATCH])
        if time.process_time() - began > MOST_SECONDS:
            return math.inf
    return time.process_time() - began


def _cells(seconds: float, before: float) -> list[str]:
    if math.isinf(seconds):
        return [f"over {MOST_SECONDS}", ""]
    return [f"{seconds:.3f}", "" if math.isinf(before) else f"{seconds / before:.1f}"]

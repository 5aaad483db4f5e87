"""How many of 64 clear clusters the plan expects a stream to support, and how many runs report."""

from itertools import product

import numpy as np

from benchmarks.clustering.scoring import FEWER_SEEDS, Table
from benchmarks.streams import Stream, separated_blobs
from dpstream import PrivateClustering
from dpstream.bounds import Box
from dpstream.parameters import Parameters
from dpstream.profiles import practical

CLUSTERS, SIZES, DIMENSIONS = 64, (500, 2000, 10_000, 50_000), (2, 16, 128)
_BUDGET = {"epsilon": 1, "delta": 1e-6}


def beside_plan() -> Table:
    table = [["rows", "d", "planned", "after `fit`", "after `partial_fit` and `flush`"]]
    for n, d in product(SIZES, DIMENSIONS):
        stream = separated_blobs("supported", n, d, CLUSTERS)
        medians = np.median([_one_seed(stream, seed) for seed in FEWER_SEEDS], axis=0)
        table.append([f"{figure:,.0f}" for figure in (n, d, _planned(stream), *medians)])
    return table


def _planned(stream: Stream) -> int:
    n, d = stream.rows.shape
    parameters = Parameters.checked(k=CLUSTERS, dimension=d, horizon=n, **_BUDGET)
    return practical.plan(parameters, Box.checked(*stream.bounds)).as_dict()["supported_clusters"]


def _one_seed(stream: Stream, seed: int) -> tuple[int, int]:
    whole, streamed = (
        PrivateClustering(CLUSTERS, bounds=stream.bounds, random_state=seed, **_BUDGET)
        for _ in range(2)
    )
    whole.fit(stream.rows)
    streamed.partial_fit(stream.rows).flush()
    return whole.n_supported_, streamed.n_supported_

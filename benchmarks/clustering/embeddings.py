"""Sentence embeddings, scored by their gain.

In many dimensions the cost ratio hides failure, since even one center for everything is near 1.
The *gain* is what the centers save on the cost of one center, as a share of what non-private
k-means saves.
"""

import time
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.clustering import sentences
from benchmarks.clustering.scoring import SEEDS, Scorer, Table
from benchmarks.streams import Stream
from dpstream import Ball, PrivateClustering
from dpstream.arrays import Floats

_BOUNDS = {"`Ball(1.0)`": Ball(1.0), "(−1, 1)": (-1, 1)}
_CALLS = {"`fit`": PrivateClustering.fit, "streaming": PrivateClustering.partial_fit}


def cases(ready: Path | None) -> list[Scorer]:
    """`ready` is a .npy file that stands in for the tweets and titles."""
    rows = np.load(ready).astype(np.float64) if ready else sentences.tweets_and_titles()
    return [
        *(_scorer("tweets and titles", rows, k) for k in (20, 100)),
        _scorer("bird strikes, held out", sentences.bird_strikes(), 20),
    ]


def gains(scorers: list[Scorer]) -> Table:
    table = [["texts", "k", "bounds", "run", "gain (worst)", "supported", "CPU seconds a run"]]
    for scorer, bounds, call in product(scorers, _BOUNDS, _CALLS):
        runs = np.array([_one_seed(scorer, _BOUNDS[bounds], _CALLS[call], seed) for seed in SEEDS])
        gain, supported, seconds = np.median(runs, axis=0)
        figures = f"{gain:.2f} ({runs[:, 0].min():.2f})", f"{supported:.0f}", f"{seconds:.1f}"
        table.append([scorer.stream.name, str(scorer.k), bounds, call, *figures])
    return table


def _scorer(name: str, rows: Floats, k: int) -> Scorer:
    corner = np.ones(rows.shape[1])
    return Scorer(Stream(name, rows, (-corner, corner)), k, checkpoints=1)


def _one_seed(scorer: Scorer, bounds: object, call: Callable, seed: int) -> list[float]:
    rows, start = scorer.stream.rows, time.process_time()
    model = call(PrivateClustering(scorer.k, bounds=bounds, random_state=seed), rows)
    centers, seconds = model.cluster_centers_, time.process_time() - start
    one_center = scorer.final_ratio(rows.mean(axis=0, keepdims=True))
    gain = (one_center - scorer.final_ratio(centers)) / (one_center - 1)
    return [gain, model.n_supported_, seconds]

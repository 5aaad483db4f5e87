"""Speed and memory, with secure noise, beside each peer in the same run."""

import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import opendp.prelude as dp
from river.cluster import KMeans as RiverKMeans
from sklearn.cluster import MiniBatchKMeans

from benchmarks.clustering.accuracy import Table
from benchmarks.streams import Stream
from dpstream import PrivateClustering
from dpstream.noise import Gaussian, KeyedGate, Label, Laplace

ROWS, BATCH, DRAWS = 2_000_000, 1024, 100_000


def beside_peers(stream: Stream) -> Table:
    rows = np.resize(stream.rows, (ROWS, stream.rows.shape[1]))
    dicts = [dict(enumerate(row)) for row in stream.rows.tolist()]
    ours = partial(PrivateClustering, 8, bounds=stream.bounds)

    def in_batches(make: Callable) -> None:
        model = make()
        for start in range(0, ROWS, BATCH):
            model.partial_fit(rows[start : start + BATCH])

    def one_by_one(make: Callable) -> None:
        model = make()
        for step in range(ROWS):
            model.learn_one(dicts[step % len(dicts)])

    batches = partial(in_batches, ours), partial(in_batches, partial(MiniBatchKMeans, 8))
    singles = partial(one_by_one, ours), partial(one_by_one, partial(RiverKMeans, 8))
    return [
        ["", "dpstream, ns each", "peer", "peer, ns each", "times as fast"],
        _race(f"`partial_fit`, {BATCH:,} rows", "MiniBatchKMeans", *batches, ROWS, repeats=5),
        _race("`learn_one`", "River KMeans", *singles, ROWS, repeats=1),
        *_samplers(),
    ]


def growth(stream: Stream) -> Table:
    rows = np.resize(stream.rows, (10**7, stream.rows.shape[1]))
    model, seconds = PrivateClustering(8, bounds=stream.bounds), 0.0
    table = [["rows", "ns a row so far", "state file, kB", "changes", "most points held, in τ"]]
    held = 0.0
    for stop in (10**6, 10**7):
        for start in range(model.n_steps_, stop, 10_000):
            began = time.perf_counter()
            for batch in np.split(rows[start : start + 10_000], 10):
                model.partial_fit(batch)
            seconds += time.perf_counter() - began
            engine = model._live.saved().run.engine
            held = max(
                held, len(engine.epoch.held) / engine.rules.base_level if engine.epoch else 0
            )
        with tempfile.TemporaryDirectory() as folder:
            model.save(path := Path(folder, "state"))
            size = path.stat().st_size
        figures = f"{seconds / stop * 1e9:.0f}", f"{size / 1e3:.0f}", f"{model.n_changes_}"
        table.append([f"{stop:,}", *figures, f"{held:.1f}"])
    return table


def _samplers() -> Table:
    dp.enable_features("contrib")
    integers, zeros = dp.vector_domain(dp.atom_domain(T=int)), np.zeros(DRAWS, dtype=np.int64)
    gate, listed = KeyedGate.secure(), zeros.tolist()
    laplace = partial(gate.laplace, Label(1), zeros, Laplace(10, Fraction(1)))
    gaussian = partial(gate.gaussian, Label(2), zeros, Gaussian(10, Fraction(1, 2)))
    their_laplace = dp.m.make_laplace(integers, dp.l1_distance(T=int), 10.0)
    their_gaussian = dp.m.make_gaussian(integers, dp.l2_distance(T=int), 10.0)
    return [
        _race("discrete Laplace", "OpenDP", laplace, partial(their_laplace, listed), DRAWS, 2),
        _race("discrete Gaussian", "OpenDP", gaussian, partial(their_gaussian, listed), DRAWS, 2),
    ]


def _race(
    name: str, peer: str, ours: Callable, theirs: Callable, count: int, repeats: int
) -> list[str]:
    """The two take turns, and each keeps its best time."""
    times = np.array([[_seconds(ours), _seconds(theirs)] for _ in range(repeats)])
    mine, other = times.min(axis=0) / count * 1e9
    return [name, f"{mine:,.0f}", peer, f"{other:,.0f}", f"{other / mine:.2f}"]


def _seconds(work: Callable) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start

"""Speed and memory, with secure noise, beside each peer in the same run."""

import tempfile
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import opendp.prelude as dp
from river.cluster import KMeans as RiverKMeans
from sklearn.cluster import MiniBatchKMeans
from threadpoolctl import threadpool_limits

from benchmarks.clustering.accuracy import Table
from benchmarks.streams import Stream
from dpstream import PrivateClustering
from dpstream.noise import Gaussian, KeyedGate, Label, Laplace

ROWS, BATCH, TURN, DRAWS = 2_000_000, 1024, 65_536, 100_000


def beside_peers(stream: Stream) -> Table:
    rows = np.resize(stream.rows, (ROWS, stream.rows.shape[1]))
    dicts = [dict(enumerate(row)) for row in stream.rows.tolist()]
    ours = partial(PrivateClustering, 8, bounds=stream.bounds)

    def in_batches(model) -> Iterator[None]:
        for turn in range(0, ROWS, TURN):
            for start in range(turn, min(turn + TURN, ROWS), BATCH):
                model.partial_fit(rows[start : start + BATCH])
            yield

    def one_by_one(model) -> Iterator[None]:
        for turn in range(0, ROWS, TURN):
            for step in range(turn, min(turn + TURN, ROWS)):
                model.learn_one(dicts[step % len(dicts)])
            yield

    table = [["", "dpstream, ns each", "peer", "peer, ns each", "times as fast"]]
    for threads, name in ((None, "default threads"), (1, "one thread")):
        with threadpool_limits(threads):
            races = [(in_batches(ours()), in_batches(MiniBatchKMeans(8))) for _ in range(9)]
            table.append(_row(f"`partial_fit`, {name}", "MiniBatchKMeans", races, ROWS))
    races = [(one_by_one(ours()), one_by_one(RiverKMeans(8)))]
    return [*table, _row("`learn_one`", "River KMeans", races, ROWS), *_samplers()]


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
            engine = model._live.saved().run.secret.engine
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
    pairs = {"Laplace": (laplace, their_laplace), "Gaussian": (gaussian, their_gaussian)}
    return [
        _row(f"discrete {name}", "OpenDP", [(_thrice(mine), _thrice(other, listed))], 3 * DRAWS)
        for name, (mine, other) in pairs.items()
    ]


def _thrice(work: Callable, *arguments: object) -> Iterator[object]:
    return (work(*arguments) for _ in range(3))


def _row(name: str, peer: str, races: list[tuple[Iterator, Iterator]], count: int) -> list[str]:
    """The median race. Within each the two take short turns, so both meet the same load."""
    times = np.array([np.sum(list(zip(*map(_timed, race), strict=True)), axis=0) for race in races])
    mine, other = np.median(times, axis=0) / count * 1e9
    ratio = np.median(times[:, 1] / times[:, 0])
    return [name, f"{mine:,.0f}", peer, f"{other:,.0f}", f"{ratio:.3g}"]


def _timed(turns: Iterator) -> Iterator[float]:
    start = time.perf_counter()
    for _ in turns:
        yield time.perf_counter() - start
        start = time.perf_counter()

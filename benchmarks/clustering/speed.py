"""Speed, with secure noise, beside each peer in the same run."""

import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

import numpy as np
import opendp.prelude as dp
from river.cluster import KMeans as RiverKMeans
from sklearn.cluster import MiniBatchKMeans
from threadpoolctl import threadpool_limits

from benchmarks.clustering.scoring import Table
from benchmarks.streams import Stream, blobs
from dpstream import PrivateClustering
from dpstream.noise import Gaussian, KeyedGate, Label, Laplace

ROWS, BATCH, TURN, DRAWS = 2_000_000, 1024, 65_536, 100_000
Clock = Callable[[], float]
Race = tuple[Iterator, Iterator]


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

    def batches(threads: str, clock: Clock) -> list[str]:
        races = [(in_batches(ours()), in_batches(MiniBatchKMeans(8))) for _ in range(9)]
        return _row(f"`partial_fit`, {threads}", "MiniBatchKMeans", races, ROWS, clock)

    table = [["", "dpstream, ns each", "peer", "peer, ns each", "times as fast"]]
    table.append(batches("default threads", time.perf_counter))
    with threadpool_limits(1):
        table.append(batches("one thread", time.process_time))
        races = [(one_by_one(ours()), one_by_one(RiverKMeans(8)))]
        table.append(_row("`learn_one`", "River KMeans", races, ROWS))
        return [*table, *_fresh_models(), *_samplers()]


def _fresh_models() -> Table:
    """What an audit of a clusterer does in each run, so it limits how much an audit can see."""
    _, rows, bounds = blobs("fresh", 640, 2)
    ours = partial(PrivateClustering, 8, delta=0, bounds=bounds)
    calls = {
        "`partial_fit` and `flush`": (lambda: ours().partial_fit(rows).flush(), "partial_fit"),
        "`fit`": (lambda: ours().fit(rows), "fit"),
    }
    table = []
    for name, (mine, method) in calls.items():
        other = partial(lambda method: getattr(MiniBatchKMeans(8), method)(rows), method)
        races = [(_thrice(mine), _thrice(other)) for _ in range(25)]
        table.append(_row(f"a fresh model on 640 rows, {name}", "MiniBatchKMeans", races, 3))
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


def _row(
    name: str, peer: str, races: list[Race], count: int, clock: Clock = time.process_time
) -> list[str]:
    """The median race. Within each the two take short turns, so both meet the same load."""
    timed = partial(_timed, clock)
    times = np.array([np.sum(list(zip(*map(timed, race), strict=True)), axis=0) for race in races])
    mine, other = np.median(times, axis=0) / count * 1e9
    ratio = np.median(times[:, 1] / times[:, 0])
    return [name, f"{mine:,.0f}", peer, f"{other:,.0f}", f"{ratio:.3g}"]


def _timed(clock: Clock, turns: Iterator) -> Iterator[float]:
    start = clock()
    for _ in turns:
        yield clock() - start
        start = clock()

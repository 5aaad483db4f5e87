"""How far `cluster_sizes_` and `inertia_` are from the truth about the same centers."""

import numpy as np

from benchmarks.clustering.scoring import FEWER_SEEDS, SEEDS, K, Scorer, Table, number
from benchmarks.streams import Stream, blobs
from dpstream import PrivateClustering
from dpstream.arrays import Floats

_COLUMNS = {
    "after `fit`: sizes": "{:.1%}",
    "inertia": "{:.2f}",
    "halfway: sizes": "{:.1%}",
    "inertia, halfway": "{:.2f}",
    "rows since the last release": "{:.0%}",
}


def errors(cases: list[Stream]) -> Table:
    table = [["stream", *_COLUMNS]]
    for stream in cases:
        medians = np.median([_one_seed(stream, seed) for seed in SEEDS], axis=0)
        table.append([stream.name, *map(str.format, _COLUMNS.values(), medians)])
    return table


def _one_seed(stream: Stream, seed: int) -> list[float]:
    whole, half = (PrivateClustering(K, bounds=stream.bounds, random_state=seed) for _ in range(2))
    whole.fit(stream.rows)
    half.partial_fit(stream.rows[: len(stream.rows) // 2])
    released = half.coreset_.steps.max(initial=1)
    waiting = 1 - released / half.n_steps_
    return [*_compared(whole, stream.rows), *_compared(half, stream.rows[:released]), waiting]


def under_flushes(n: int = 100_000, periods: tuple[int, ...] = (10, 100, 1000, 10_000)) -> Table:
    """Easy streams that can mislead the estimates: many small releases, or fewer places than k."""
    scorer = Scorer(blobs("tight", n, 2, spread=0.01), checkpoints=1)
    table = [["stream", "sizes' sum over the rows", "sizes' error", "inertia", "final"]]
    for period in periods:
        runs = [_flushed(scorer, period, seed) for seed in FEWER_SEEDS]
        total, error, inertia, final = np.median(runs, axis=0)
        figures = number(total), f"{error:.1%}", number(inertia), number(final)
        table.append([f"a flush every {period:,} rows", *figures])
    # The best cost of three places is 0, so no ratio of costs means anything.
    total, error = np.median([_three_places(seed) for seed in FEWER_SEEDS], axis=0)
    return [*table, ["three places, k = 10, after `fit`", number(total), f"{error:.1%}", "", ""]]


def _flushed(scorer: Scorer, period: int, seed: int) -> list[float]:
    _, rows, bounds = scorer.stream
    model = PrivateClustering(K, bounds=bounds, random_state=seed)
    for start in range(0, len(rows), period):
        model.partial_fit(rows[start : start + period]).flush()
    total = model.cluster_sizes_.sum() / len(rows)
    return [total, *_compared(model, rows), scorer.final_ratio(model.cluster_centers_)]


def _three_places(seed: int) -> tuple[float, float]:
    rows = np.resize([[0.1, 0.1], [0.5, 0.8], [0.9, 0.2]], (12_000, 2))
    model = PrivateClustering(10, bounds=(0, 1), random_state=seed).fit(rows)
    return model.cluster_sizes_.sum() / len(rows), _size_error(model, rows)


def _compared(model: PrivateClustering, rows: Floats) -> tuple[float, float]:
    """The sizes' summed error as a share of the rows, and the inertia over the true cost."""
    return _size_error(model, rows), model.inertia_ / -model.score(rows)


def _size_error(model: PrivateClustering, rows: Floats) -> float:
    sizes = np.bincount(model.predict(rows), minlength=model.n_clusters)
    return np.abs(model.cluster_sizes_ - sizes).sum() / len(rows)

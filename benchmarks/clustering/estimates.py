"""How far `cluster_sizes_` and `inertia_` are from the truth about the same centers."""

import numpy as np

from benchmarks.clustering.scoring import SEEDS, K, Table
from benchmarks.streams import Stream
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


def _compared(model: PrivateClustering, rows: Floats) -> tuple[float, float]:
    """The sizes' summed error as a share of the rows, and the inertia over the true cost."""
    sizes = np.bincount(model.predict(rows), minlength=K)
    wrong = np.abs(model.cluster_sizes_ - sizes).sum()
    return wrong / len(rows), model.inertia_ / -model.score(rows)

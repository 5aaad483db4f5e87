"""What each part of the public half is worth: the cost with that part switched off, over the cost
with it. A part that no kind of stream needs should be deleted."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from statistics import geometric_mean
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks import streams
from benchmarks.clustering.methods import ours, ours_by_fit
from benchmarks.clustering.scoring import Method, Scorer, Table
from benchmarks.streams import Stream
from dpstream import PrivateClustering
from dpstream.practical.boundary import tuning
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.public import evidence, guesses, planning, reading, regions, summary
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.planning import Forecast

_FIRST_SEED, _OTHER_SEED = 100, 200
_REAL = "letter", "diamonds", "movies", "wages", "sp500"
_LOOSE = "diamonds", "sp500"

_belief, _normals, _for_an_epoch = evidence._belief, planning._normals, Forecast.for_an_epoch
_read = reading.read

PARTS: dict[str, Callable[[], AbstractContextManager]] = {
    "doubt of costly totals": lambda: patch.object(
        evidence, "_belief", lambda totals, squared, known: _belief(totals, 0 * squared, known)
    ),
    "shrinking a cell's mean": lambda: patch.object(
        evidence, "_signal", lambda means, *_: np.full(means.shape, 1e9)
    ),
    "a leaf's second count": lambda: patch.object(tuning, "TIGHT", 0),
    "the clusters' shape": lambda: patch.object(
        guesses, "cluster_shape", lambda clumps, centers, rules: rules.box_shape
    ),
    "adding up brief closes": lambda: patch.object(
        reading, "read", lambda _, close, known: _read(reading.Unread(), close, known)
    ),
    "sharpening old clumps": lambda: patch.object(summary, "sharpened", lambda old, new: old + new),
    "the guessed tail": lambda: patch.object(guesses, "with_tail", lambda clumps, _: clumps),
    "the solver's tries": lambda: patch.object(tuning, "TRIES", 0),
    "capping a row's cost": lambda: patch.object(
        Clumps, "capped_cost", lambda clumps, centers, p, _: clumps.cost(centers, p)
    ),
    "long epochs at first": lambda: patch.object(tuning, "MOST_GROWTH", tuning.GROWTH),
    "hurried epochs": lambda: patch.object(
        Forecast, "for_an_epoch", lambda it, _, k: _for_an_epoch(it, it.clumps, k)
    ),
    "the last epoch's say": lambda: patch.object(
        Forecast, "for_an_epoch", lambda it, *rest: _as_usual(_for_an_epoch(it, *rest))
    ),
    "centers a hair apart": lambda: patch.object(planning, "_divided", lambda clumps, *_: clumps),
    "planes along the clumps": lambda: patch.object(
        planning, "_normals", lambda residuals, *rest: _normals(0 * residuals, *rest)
    ),
    "holding thin centers' points": lambda: patch.object(tuning, "THIN", 0),
    "cutting regions": lambda: patch.object(regions, "refined", lambda old, *_: old),
    "the passes of `fit`": lambda: patch.object(Rules, "pass_shares", lambda *_: ()),
}


class _Kind(NamedTuple):
    method: Method
    scorers: list[Scorer]
    runs: int
    floor: float = 0
    """The ratio that is not counted. For embeddings nearly all of it is beyond any centers."""

    def cost(self, first_seed: int) -> float:
        """The geometric mean, over streams and seeds, of a run's mean ratio."""
        seeds = range(first_seed, first_seed + self.runs)
        means = [scorer.score(self.method, seeds).ratios.mean(axis=1) for scorer in self.scorers]
        return geometric_mean(np.ravel(means) - self.floor)


def factors(real: list[Stream], embeddings: Scorer) -> Table:
    kinds = _kinds(real, embeddings)

    def costs(seed: int) -> np.ndarray:
        return np.array([kind.cost(seed) for kind in kinds.values()])

    usual, table = costs(_FIRST_SEED), [["switched off", *kinds]]
    for name, switch in {"nothing, at other seeds": nullcontext, **PARTS}.items():
        with switch():
            ratios = costs(_FIRST_SEED if name in PARTS else _OTHER_SEED) / usual
        table.append([name, *(f"{factor:.2f}" for factor in ratios)])
    return table


def _kinds(real: list[Stream], embeddings: Scorer) -> dict[str, _Kind]:
    chosen = [stream for stream in real if stream.name in _REAL] or real[-1:]
    loose = [streams.loosened(stream) for stream in real if stream.name in _LOOSE]
    thin = streams.thin_clusters("thin", 60_000, 3, one_in=200)
    few, many = (
        streams.blobs("few", 1000, 12, clusters=4),
        streams.blobs("many", 20_000, 48, 0.05, 32),
    )
    return {
        "real": _Kind(ours(), list(map(Scorer, chosen)), 8),
        "loose": _Kind(ours(), list(map(Scorer, loose or [streams.loosened(real[-1])])), 12),
        "thin": _Kind(ours(), [Scorer(thin, checkpoints=1)], 32),
        "flushed": _Kind(_flushing, [Scorer(streams.blobs("flushed", 20_000, 2, spread=0.01))], 6),
        "wide": _Kind(ours(), [Scorer(streams.blobs("wide", 20_000, 128))], 4),
        "embeddings": _Kind(ours(), [embeddings], 3, floor=1),
        "`fit`, few rows": _Kind(ours_by_fit, [Scorer(few, k=4, checkpoints=1)], 32),
        "`fit`, k = 32": _Kind(ours_by_fit, [Scorer(many, k=32, checkpoints=1)], 2),
    }


def _as_usual(forecast: Forecast) -> Forecast:
    return forecast._replace(latest=forecast.clumps)


def _flushing(stream, pieces, k, seed):
    model, shown = PrivateClustering(k, bounds=stream.bounds, random_state=seed), []
    for piece in pieces:
        for batch in np.array_split(piece, len(piece) // 100):
            model.partial_fit(batch).flush()
        shown.append((model.cluster_centers_, model.n_changes_))
    return shown

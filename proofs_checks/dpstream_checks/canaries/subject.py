"""Playing a script on the user's estimator, through its public API alone.

Coins go in here and nowhere else. A `Transcript` holds what the estimator published and nothing
that the audit knows about the coins: no row counts, and no timings.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.arrays import Bools, Floats
from dpstream_checks.canaries.scripts import Script

Make: TypeAlias = Callable[[np.random.Generator], Any]
Neighbors: TypeAlias = Literal["blank", "remove", "replace", "either"]


class Release(NamedTuple):
    end: int
    """It came after this many rows of the script, absent canaries included."""
    points: Floats
    weights: Floats | None = None


class Transcript(NamedTuple):
    centers: list[Release]
    coreset: list[Release]
    error: Exception | None = None
    """An exception is an output like any other."""


@frozen
class Subject:
    make: Make
    dimension: int
    streaming: bool
    neighbors: Neighbors
    coreset: Literal["steps", "snapshots"] | None = None
    """How `coreset_` is read: once, by its steps, or after every call."""
    history: bool = False

    def play(self, script: Script, coins: Bools, rng: np.random.Generator) -> Transcript:
        rows, kept = self._rows(script, coins)
        try:
            return self.feed(rows, kept, script.round_ends, script.probe.flushed, rng)
        except Exception as error:
            return Transcript([], [], error)

    def feed(
        self, rows: Floats, kept: Bools, ends: list[int], flushed: bool, rng: np.random.Generator
    ) -> Transcript:
        """One call for each of `ends`, or a single call if nothing would be gained by more."""
        model, centers, coresets = self.make(rng), [], []
        if not self.streaming or (not flushed and (self.history or self.coreset == "steps")):
            ends = ends[-1:]
        for start, end in pairwise([0, *ends]):
            (model.partial_fit if self.streaming else model.fit)(rows[start:end][kept[start:end]])
            if self.streaming and (flushed or end == len(rows)) and hasattr(model, "flush"):
                model.flush()
            # Some streaming estimators have no centers until their first release.
            if end == len(rows) or hasattr(model, "cluster_centers_"):
                centers.append(Release(end, self._table(model.cluster_centers_)))
            if self.coreset == "snapshots" and hasattr(model, "coreset_"):
                coresets.append(Release(end, *self.weighted_points(model.coreset_)))
        if self.history and len(ends) == 1:
            centers[:0] = [Release(int(at.step), self._table(at.centers)) for at in model.history_]
        if self.coreset == "steps":
            return Transcript(centers, self._by_step(model.coreset_))
        return Transcript(centers, _additions(coresets))

    def weighted_points(self, coreset: Any) -> tuple[Floats, Floats]:
        named = hasattr(coreset, "points")
        points, weights = (coreset.points, coreset.weights) if named else coreset[:2]
        points = self._table(points)
        return points, np.array(weights, dtype=np.float64).reshape(len(points))

    def _rows(self, script: Script, coins: Bools) -> tuple[Floats, Bools]:
        rows, kept = script.rows.copy(), np.ones(len(script.rows), dtype=np.bool_)
        tails = script.places[~coins, None] - np.arange(script.copies)
        if self.neighbors == "remove":
            kept[tails] = False
        else:
            rows[tails] = np.nan if self.neighbors == "blank" else script.decoys[~coins, None]
        return rows, kept

    def _table(self, points: Any) -> Floats:
        """A copy, since the estimator may go on to change its own array."""
        table = np.array([] if points is None else points, dtype=np.float64)
        if table.ndim == 2 and table.size and table.shape[1] != self.dimension:
            raise ValueError(
                f"the released points have {table.shape[1]} columns, the bounds {self.dimension}"
            )
        return table.reshape(-1, self.dimension)

    def _by_step(self, coreset: Any) -> list[Release]:
        (points, weights), steps = self.weighted_points(coreset), np.asarray(coreset.steps)
        order = np.argsort(steps, kind="stable")
        ends, starts = np.unique(steps[order], return_index=True)
        parts = (order[start:stop] for start, stop in pairwise([*starts, len(order)]))
        return [
            Release(int(end), points[part], weights[part])
            for end, part in zip(ends, parts, strict=True)
        ]


def _additions(snapshots: list[Release]) -> list[Release]:
    """What each snapshot appends to the one before, or all of it if it starts afresh."""
    releases = snapshots[:1]
    for old, new in pairwise(snapshots):
        assert old.weights is not None and new.weights is not None
        size = len(old.points)
        same = np.array_equal(old.points, new.points[:size])
        skip = size * (same and np.array_equal(old.weights, new.weights[:size]))
        releases.append(Release(new.end, new.points[skip:], new.weights[skip:]))
    return releases

"""Everything that a run has released. All of it is covered by the privacy guarantee."""

import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from attrs import converters, evolve, field, frozen

from dpstream.arrays import Floats, Ints, frozen_floats, frozen_ints
from dpstream.boundary.clusterer import Emission
from dpstream.bounds import Box
from dpstream.geometry import Points, WeightedSet, count_changes
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.estimates import Served
from dpstream_spec.allowance import allowed_changes


@frozen(eq=False)
class Centers:
    """The k centers in force from `step` on, in the user's units."""

    step: int
    centers: Floats = field(converter=frozen_floats)
    sizes: Ints | None = field(default=None, converter=converters.optional(frozen_ints))
    inertia: float | None = None
    """With `sizes`, the estimates at that step. Entries that were stored without them have None."""


@frozen(eq=False)
class Coreset:
    """Weighted points in the user's units, each with the step that released it."""

    points: Floats = field(converter=frozen_floats)
    weights: Ints = field(converter=frozen_ints)
    steps: Ints = field(converter=frozen_ints)

    @classmethod
    def joined(cls, parts: Sequence["Coreset"]) -> Self:
        return cls(
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.steps for part in parts]),
        )

    def by_step(self) -> Iterator[tuple[int, Floats, Ints]]:
        steps, starts = np.unique(self.steps, return_index=True)
        points, weights = np.split(self.points, starts)[1:], np.split(self.weights, starts)[1:]
        return zip(steps.tolist(), points, weights, strict=True)


@frozen(eq=False)
class Published:
    box: Box
    centers: Floats = field(converter=frozen_floats)
    history: tuple[Centers, ...] = ()
    """One entry for step 1, and one for each change."""
    changes: int = 0
    chunks: tuple[Coreset, ...] = ()
    """The semi-coreset in order, in chunks of falling size, so that appending stays cheap."""
    summary: Clumps | None = None
    """The practical profile's. Unlike the semi-coreset, it knows how spread its points are."""
    full_cell: float | None = None
    """The rows that a center needs, to count as supported. None if no release has told."""
    level: int | None = None
    """τ, if the changes have an allowance."""
    inherited: int = 0
    """The changes that a stored run had made before there was an allowance."""

    @classmethod
    def start(cls, box: Box, in_ball: Points) -> Self:
        return cls(box, box.from_ball(in_ball))

    @property
    def last_step(self) -> int:
        """Of any release here."""
        steps = [entry.step for entry in self.history[-1:]]
        return max([0, *steps, *self.coreset().steps[-1:].tolist()])

    @property
    def coreset_size(self) -> int:
        return sum(len(chunk.steps) for chunk in self.chunks)

    def coreset(self, skip: int = 0) -> Coreset:
        """Without its first `skip` points."""
        parts = [Coreset(self.centers[:0], np.empty(0), np.empty(0))]
        for chunk in self.chunks:
            parts.append(Coreset(chunk.points[skip:], chunk.weights[skip:], chunk.steps[skip:]))
            skip = max(0, skip - len(chunk.steps))
        return Coreset.joined(parts)

    def estimates(self, p: float) -> tuple[Ints, float]:
        """The points nearest to each center, and their cost in the user's units."""
        return self._estimates(self.centers, p, math.inf)

    def supported(self) -> int:
        return self._served(self.centers, math.inf).supported

    def max_changes(self, steps: int) -> int | None:
        if self.level is None:
            return None
        return max(allowed_changes(len(self.centers), steps, self.level), self.inherited)

    def until(self, step: int) -> Self:
        """Its centers and points as they stood after that step."""
        whole = self.coreset()
        kept = whole.steps <= step
        part = Coreset(whole.points[kept], whole.weights[kept], whole.steps[kept])
        return evolve(self.before(step + 1), chunks=(part,), summary=None)

    def before(self, step: int) -> Self:
        """Without the centers of that step and later ones."""
        earlier = evolve(self, history=(), changes=0)
        for entry in self.history:
            if entry.step < step:
                earlier = earlier._showing(entry)
        return earlier

    def with_centers(self, step: int, in_ball: Points, p: float) -> Self:
        centers = self.box.from_ball(in_ball)
        if self.history and count_changes(self.centers, centers) == 0:
            return self
        return self._showing(Centers(step, centers, *self._estimates(centers, p, step)))

    def begun(self) -> Self:
        """Step 1 publishes the starting centers, unless it has published others."""
        if self.history:
            return self
        return self._showing(Centers(1, self.centers, np.zeros(len(self.centers)), 0.0))

    def with_points(self, emissions: Sequence[Emission]) -> Self:
        sets: list[WeightedSet] = [emission.points for emission in emissions]
        if not any(sets):
            return self
        latest = Coreset(
            self.box.from_ball(np.concatenate([points.points for points in sets])),
            np.concatenate([points.weights for points in sets]),
            np.repeat([emission.step for emission in emissions], list(map(len, sets))),
        )
        chunks = list(self.chunks)
        while chunks and len(chunks[-1].steps) <= 2 * len(latest.steps):
            latest = Coreset.joined([chunks.pop(), latest])
        return evolve(self, chunks=(*chunks, latest))

    def _showing(self, entry: Centers) -> Self:
        before = self.centers if self.history else self.centers[:0]
        changes = self.changes + count_changes(before, entry.centers)
        return evolve(self, centers=entry.centers, history=(*self.history, entry), changes=changes)

    def _served(self, centers: Floats, step: float) -> Served:
        if (clumps := self.summary) is None:
            whole = self.coreset()
            weights = whole.weights * (whole.steps <= step)
            clumps = Clumps(self.box.to_ball(whole.points), weights, np.zeros(len(weights)))
        return Served.of(clumps, self.box.to_ball(centers), self.full_cell)

    def _estimates(self, centers: Floats, p: float, step: float) -> tuple[Ints, float]:
        served = self._served(centers, step)
        with np.errstate(over="ignore"):
            inertia = (served.cost(p) ** (1 / p) / self.box.scales.min()) ** p
        return np.rint(served.sizes).astype(np.int64), float(inertia)

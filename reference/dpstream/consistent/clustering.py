"""Theorem 6: snap, compress, and let the epochs follow the summary's events."""

import math
from typing import Self

import numpy as np
from attrs import frozen

from dpstream.arrays import frozen_floats
from dpstream.consistent.compression import Compression
from dpstream.consistent.epochs import Epochs
from dpstream.consistent.grid import snap
from dpstream.consistent.summary import Summary
from dpstream.consistent.tally import Tally
from dpstream.errors import InputError
from dpstream.geometry import Points, WeightedSet
from dpstream.parameters import Parameters
from dpstream_spec.consistency_bounds import grid_spacing

MAX_WEIGHT = 2**63 - 1


@frozen(eq=False)
class ConsistentClustering:
    """An `OnlineClusterer` for points of the ball. It is not private, and its coins are public."""

    compression: Compression
    spacing: float
    inputs: Tally
    """Every snapped point so far, to rebuild the summary from."""
    weight: int
    attempt: int
    summary: Summary
    epochs: Epochs
    centers: Points
    """Exactly k rows. They stay the same array object until one of them changes."""

    @classmethod
    def start(
        cls,
        *,
        k: int,
        dimension: int,
        p: float,
        total_weight: int,
        seed: int,
        failure: float = 0.1,
        slack: float = 3.0,
    ) -> Self:
        """The bounds of `dpstream_spec.consistency_bounds` hold up to `total_weight`.

        The algorithm goes on past it. A slack of 13/6 or less follows the offline solution more
        closely, and has no proved bound on its changes.
        """
        Parameters.checked(k=k, dimension=dimension, p=p, failure=failure, epsilon=1)
        if total_weight < 1:
            raise InputError(f"the total weight must be at least 1, got {total_weight}")
        if not 1 < slack < math.inf:
            raise InputError(f"the slack must be a finite number above 1, got {slack}")
        compression = Compression(k, dimension, p, int(total_weight), failure, seed)
        return cls(
            compression=compression,
            spacing=grid_spacing(compression.total_weight, dimension),
            inputs=Tally.empty(dimension),
            weight=0,
            attempt=0,
            summary=compression.empty_summary(0),
            epochs=Epochs.start(k, dimension, p, slack),
            centers=frozen_floats(np.zeros((k, dimension))),
        )

    def insert(self, arrivals: WeightedSet) -> Self:
        """Take the rows in order. How they are cut into calls makes no difference."""
        weight = self.weight + arrivals.total
        self._check(arrivals, weight)
        inputs, attempt, summary, epochs = self.inputs, self.attempt, self.summary, self.epochs
        points = snap(arrivals.points, self.spacing)
        for row, copies in enumerate(arrivals.weights.tolist()):
            if copies == 0:
                continue
            inputs = inputs.added(points[row], copies)
            summary, events = summary.insert(points[row], copies)
            if summary.overflows:
                attempt, summary = self.compression.rebuild(inputs, attempt + 1)
                epochs = epochs.restarted(summary.weighted)
            else:
                for event in events:
                    epochs = epochs.step(event)
        centers = self.centers if epochs is self.epochs else self._published(epochs.centers)
        return type(self)(
            self.compression, self.spacing, inputs, weight, attempt, summary, epochs, centers
        )

    def _check(self, arrivals: WeightedSet, weight: int) -> None:
        if arrivals.dimension != self.compression.dimension:
            raise InputError(
                f"points must have {self.compression.dimension} coordinates, "
                f"got {arrivals.dimension}"
            )
        if not math.isfinite(np.vdot(arrivals.points, arrivals.points)):
            raise InputError("points must be finite: leave out ⊥")
        if weight > MAX_WEIGHT:
            raise InputError(f"the weights must add up to less than 2^63, got {weight}")

    def _published(self, chosen: Points) -> Points:
        padded = np.vstack([chosen, chosen[:1].repeat(len(self.centers) - len(chosen), axis=0)])
        same = sorted(padded.tolist()) == sorted(self.centers.tolist())
        return self.centers if same else frozen_floats(padded)

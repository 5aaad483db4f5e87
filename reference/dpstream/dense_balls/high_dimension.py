"""1-Cluster in time exponential in a block size, not in the dimension (Theorem 26).

Find the cluster in a random projection; locate its center a block of coordinates at a time, after
a random rotation; then search for a radius about that center.

Privacy holds at every block size, and so does the count: a ball holds τ − t points. The radius
ratio of 1.83 needs `ball_bounds.proven_block_size`, which is in the tens of thousands, while only
sizes up to about 4 can be run. At those, the ratio, and so Algorithm 3's coverage, is not proved.
"""

import math
from fractions import Fraction
from typing import Self

import numpy as np
from attrs import frozen

from dpstream import budget
from dpstream.arrays import Floats
from dpstream.dense_balls.grid import Ball, Grid, in_steps
from dpstream.dense_balls.one_cluster import OneCluster, require_valid, require_width
from dpstream.geometry import LATTICE, RADIUS, Point, Points, WeightedSet
from dpstream.noise import Gate, Label, Selection, SparseVector, public_generator
from dpstream_spec import ball_bounds
from dpstream_spec.ball_bounds import FINE_SLACK, GROWTH, BallProblem

__all__ = ["HighDimensionalOneCluster"]

# As multiples of the projected ball's radius; spec/one-cluster.md derives them.
_CLUSTER_RADIUS, _FIRST_RADIUS = 2.23, 2.86
_MATRIX_UNIT = 2**32


@frozen
class HighDimensionalOneCluster:
    dimension: int
    projected: OneCluster
    """Its dimension is the block size."""
    block_epsilon: Fraction
    composition_delta: Fraction
    """If positive, the blocks compose by advanced composition, at this δ."""
    radius_epsilon: Fraction
    bar: int
    """The count that stops the search for a radius."""

    @classmethod
    def calibrated(cls, problem: BallProblem, threshold: int, block_size: int) -> Self:
        """Its ball misses at most `high_dimension_parts(…).error` of the `threshold` points."""
        require_valid(problem, threshold=threshold, block_size=block_size)
        parts = ball_bounds.high_dimension_parts(problem, block_size)
        return cls(
            problem.dimension,
            OneCluster.calibrated(parts.projected, threshold, FINE_SLACK),
            parts.block.epsilon,
            parts.composition_delta,
            parts.radius_epsilon,
            bar=threshold - parts.center_error - parts.radius_margin,
        )

    @property
    def blocks(self) -> int:
        return -(-self.dimension // self.projected.dimension)

    @property
    def budget(self) -> budget.Budget:
        block = budget.pure("selection in one block", self.block_epsilon)
        blocks = composed("blocks", block, self.blocks, self.composition_delta)
        radius = budget.pure("search for the final radius", self.radius_epsilon)
        return budget.basic("high-dimensional 1-Cluster", self.projected.budget, blocks, radius)

    def find(
        self, sample: WeightedSet, gate: Gate, label: Label, first_level: int = 0
    ) -> Ball | None:
        require_width(sample, self.dimension)
        images = self._projection(sample.points, gate, label.child("projection"))
        shadow = self.projected.find(
            WeightedSet(images, sample.weights), gate, label.child("projected"), first_level
        )
        if shadow is None:
            return None
        kept = shadow.holds(images) & (sample.weights > 0)
        cluster = WeightedSet(sample.points[kept], sample.weights[kept])
        center = self._center(cluster, _CLUSTER_RADIUS * shadow.radius, gate, label)
        first = Ball(center, _FIRST_RADIUS * shadow.radius, shadow.level)
        return self._grown(first, sample, gate, label)

    def _projection(self, points: Points, gate: Gate, label: Label) -> Points:
        """By random signs, at half scale so that the images stay in the domain."""
        size = self.projected.dimension
        signs = public_generator(gate, label).choice([-1, 1], (self.dimension, size))
        images: Points = (in_steps(points) @ signs) / (2 * math.sqrt(size) * LATTICE)
        return images

    def _center(self, cluster: WeightedSet, radius: float, gate: Gate, label: Label) -> Point:
        size = self.projected.dimension
        # Dropping rows of the rotation is padding the points with zeros.
        rotation = _rotation(self.blocks * size, gate, label.child("rotation"))[: self.dimension]
        # In integers: a floating-point product can round a row differently in different batches.
        product = in_steps(cluster.points) @ np.rint(rotation * _MATRIX_UNIT).astype(np.int64)
        rotated = np.rint(product / _MATRIX_UNIT) / LATTICE
        block_radius = min(radius / math.sqrt(self.blocks), RADIUS)
        grid = Grid.for_radius(size, block_radius * LATTICE, FINE_SLACK)
        law = Selection(grid.shape, self.block_epsilon)
        pieces = []
        for number, block in enumerate(np.hsplit(rotated, self.blocks)):
            scores = grid.scores(in_steps(block), cluster.weights)
            chosen = gate.select(label.child("block", number), scores, law)
            assert chosen is not None, "only the sparse selection answers ⊥"
            pieces.append(grid.ball(chosen).center)
        center: Point = in_steps((rotation @ np.concatenate(pieces))[None])[0] / LATTICE
        return center

    def _grown(self, ball: Ball, sample: WeightedSet, gate: Gate, label: Label) -> Ball | None:
        """At the proven block size, the first radius passes."""
        threshold = gate.threshold(label.child("threshold"), SparseVector(1, self.radius_epsilon))
        attempt = 0
        while True:
            count = int(sample.weights[ball.holds(sample.points)].sum())
            if gate.reaches(label.child("radius", attempt), threshold, count, self.bar):
                return ball
            if ball.radius >= 2 * RADIUS:
                return None
            ball, attempt = Ball(ball.center, ball.radius * GROWTH, ball.level), attempt + 1


def _rotation(size: int, gate: Gate, label: Label) -> Floats:
    """Uniformly random. Imported here, since `scipy.stats` is slow to load and rarely needed."""
    from scipy.stats import ortho_group

    if size == 1:
        return np.ones((1, 1))
    return np.asarray(ortho_group.rvs(size, random_state=public_generator(gate, label)))


def composed(name: str, part: budget.Budget, times: int, delta: Fraction) -> budget.Budget:
    """By the rule that `ball_bounds.composition_share` chose."""
    return (
        budget.advanced(name, part, times, delta) if delta else budget.repeated(name, part, times)
    )

"""Private 1-Cluster (Definition 25, Theorem 26): one small ball that holds nearly τ points.

A sparse-vector search climbs a ladder of radii until some grid point has about τ points in reach.
The exponential mechanism then picks a point of that grid. Time is exponential in the dimension.

The radius is under twice the best possible; within a few lattice steps it may be exactly twice.
spec/one-cluster.md has the proofs.
"""

from fractions import Fraction
from typing import Self

from attrs import frozen

from dpstream import budget
from dpstream.dense_balls.grid import Ball, Grid, in_steps, ladder
from dpstream.errors import InputError
from dpstream.geometry import WeightedSet
from dpstream.noise import Gate, Label, Selection, SparseVector
from dpstream_spec import ball_bounds
from dpstream_spec.ball_bounds import BallProblem

__all__ = ["OneCluster"]


@frozen
class OneCluster:
    """Private at any values of its fields; `calibrated` chooses those that make it accurate."""

    dimension: int
    least_radius: float
    bar: int
    """The score that stops the search."""
    search_epsilon: Fraction
    selection_epsilon: Fraction
    delta: Fraction = Fraction(0)
    """If positive, only grid points near the data compete, and the selection may answer ⊥."""
    slack: float = ball_bounds.SLACK

    @classmethod
    def calibrated(
        cls, problem: BallProblem, threshold: int, slack: float = ball_bounds.SLACK
    ) -> Self:
        """Its ball misses at most `ball_bounds.one_cluster_error` of the `threshold` points."""
        require_valid(problem, threshold=threshold)
        bar = threshold - ball_bounds.one_cluster_margin(problem, slack)
        half = ball_bounds.one_cluster_half(problem).epsilon
        return cls(problem.dimension, problem.least_radius, bar, half, half, problem.delta, slack)

    @property
    def grids(self) -> tuple[Grid, ...]:
        return ladder(self.dimension, self.least_radius, self.slack)

    @property
    def budget(self) -> budget.Budget:
        search = budget.pure("search for a radius", self.search_epsilon)
        selection = budget.approximate("selection of a center", self.selection_epsilon, self.delta)
        return budget.basic("1-Cluster", search, selection)

    def find(
        self, sample: WeightedSet, gate: Gate, label: Label, first_level: int = 0
    ) -> Ball | None:
        """⊥ means that fewer than τ points are left. `first_level` must be public."""
        require_width(sample, self.dimension)
        present = sample.weights > 0
        steps, weights = in_steps(sample.points[present]), sample.weights[present]
        threshold = gate.threshold(label.child("threshold"), SparseVector(1, self.search_epsilon))
        for level, grid in enumerate(self.grids[first_level:], first_level):
            scores = grid.scores(steps, weights)
            best = int(scores.values.max(initial=0))
            if gate.reaches(label.child("radius", level), threshold, best, self.bar):
                law = Selection(grid.shape, self.selection_epsilon, self.delta, grid.touched)
                chosen = gate.select(label.child("center"), scores, law)
                return None if chosen is None else grid.ball(chosen, level)
        return None


def require_valid(problem: BallProblem, **counts: int) -> None:
    for name, count in dict(counts, dimension=problem.dimension, capacity=problem.capacity).items():
        if count < 1:
            raise InputError(f"{name} must be at least 1, got {count}")
    if not problem.least_radius > 0:
        raise InputError(f"least_radius must be positive, got {problem.least_radius}")
    if not problem.epsilon > 0:
        raise InputError(f"epsilon must be positive, got {problem.epsilon}")
    if not 0 <= problem.delta < 1:
        raise InputError(f"delta must be at least 0 and below 1, got {problem.delta}")
    if not 0 < problem.failure < 1:
        raise InputError(f"the failure probability must lie in (0, 1), got {problem.failure}")


def require_width(sample: WeightedSet, dimension: int) -> None:
    if sample.dimension != dimension:
        raise InputError(f"expected points of width {dimension}, got {sample.dimension}")

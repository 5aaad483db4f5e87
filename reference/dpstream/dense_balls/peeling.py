"""Algorithm 3: dense balls by repeated 1-Cluster (Theorem 24).

Each round publishes a ball and removes the points in it. Whether a point is removed depends only
on that point and on what was published, so neighbors stay neighbors and the rounds compose.

Two departures from the paper's text, neither of which costs coverage: peeling stops at the first
⊥, and each search resumes at the radius where the last one stopped.
"""

from fractions import Fraction
from typing import Self

import numpy as np
from attrs import frozen

from dpstream import budget
from dpstream.dense_balls.high_dimension import HighDimensionalOneCluster, composed
from dpstream.dense_balls.one_cluster import OneCluster, require_valid
from dpstream.geometry import Points, WeightedSet
from dpstream.noise import Gate, Label
from dpstream_spec import ball_bounds
from dpstream_spec.ball_bounds import BallProblem

__all__ = ["Peeling"]


@frozen
class Peeling:
    one_cluster: OneCluster | HighDimensionalOneCluster
    rounds: int
    """K."""
    composition_delta: Fraction = Fraction(0)
    """If positive, the rounds compose by advanced composition, at this δ."""

    @classmethod
    def calibrated(
        cls, problem: BallProblem, threshold: int, block_size: int | None = None
    ) -> Self:
        """Private at any `threshold`; it covers dense balls at `ball_bounds.dense_ball_threshold`.

        A `block_size` selects the high-dimensional route.
        """
        require_valid(problem, threshold=threshold)
        rounds = ball_bounds.peeling_rounds(problem.capacity, threshold)
        one_round, spent = ball_bounds.peeling_share(problem, rounds)
        if block_size is None:
            return cls(OneCluster.calibrated(one_round, threshold), rounds, spent)
        finder = HighDimensionalOneCluster.calibrated(one_round, threshold, block_size)
        return cls(finder, rounds, spent)

    @property
    def budget(self) -> budget.Budget:
        return composed("peeling", self.one_cluster.budget, self.rounds, self.composition_delta)

    def centers(self, sample: WeightedSet, gate: Gate, label: Label) -> Points:
        left, level, found = sample.merged(), 0, []
        for number in range(self.rounds):
            ball = self.one_cluster.find(left, gate, label.child(number), level)
            if ball is None:
                break
            found.append(ball.center)
            outside = ~ball.holds(left.points)
            left, level = WeightedSet(left.points[outside], left.weights[outside]), ball.level
        return np.array(found).reshape(-1, sample.dimension)

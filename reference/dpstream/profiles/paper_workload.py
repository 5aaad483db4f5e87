"""How long the paper profile would run, and in how much memory, from public values alone.

These are rough estimates for one core and the dearest stream: every copy samples every point, and
all points differ. They decide whether a run may start; no guarantee rests on them.
"""

import math
from decimal import Context, Decimal
from fractions import Fraction
from typing import Self

from attrs import frozen

from dpstream_spec import ball_bounds
from dpstream_spec.calibration import SemiCoresetConstants

MOST_SECONDS = 3600
MOST_BYTES = 8 * 10**9

_MICROSECOND = Fraction(1, 10**6)
_STEP_OF_A_COPY = 6 * _MICROSECOND
_STEP_OF_A_COUNTER = _MICROSECOND / 10
_RADIUS_TRIED = 80 * _MICROSECOND
_GRID_POINT_SCORED = _MICROSECOND / 4
_BALL_PEELED = 300 * _MICROSECOND


@frozen
class Workload:
    """For the whole horizon, split between the stream's steps and the dense-ball calls."""

    stream_seconds: Fraction
    dense_ball_seconds: Fraction
    sample_bytes: int
    grid_bytes: int

    @classmethod
    def of(cls, constants: SemiCoresetConstants) -> Self:
        copies, copy = constants.sketch.copies, constants.sketch.copy
        n, d, calls = copy.task.horizon, copy.task.dimension, constants.reachable_calls
        sampled = min(n, copy.dense_ball.capacity)
        # Averages over the calls: the sample is half full, and a ball takes about τ points.
        peels = Fraction(min(copy.centers_per_call, calls + 1), 2)
        radii = ball_bounds.ladder_size(d, copy.dense_ball.least_radius, ball_bounds.SLACK) + peels
        scored = sampled * _grid_points_in_reach(d) if calls else 0
        one_call = radii * (_RADIUS_TRIED + scored * _GRID_POINT_SCORED / 2) + peels * _BALL_PEELED
        counters = 1 + copies * calls * peels
        return cls(
            n * (copies * _STEP_OF_A_COPY + counters * _STEP_OF_A_COUNTER),
            copies * calls * one_call,
            # A step holds the old samples and the new ones at once.
            2 * copies * sampled * 8 * (d + 1),
            3 * scored * 8 * (d + 2),
        )

    @property
    def seconds(self) -> Fraction:
        return self.stream_seconds + self.dense_ball_seconds

    @property
    def bytes(self) -> int:
        return self.sample_bytes + self.grid_bytes

    @property
    def obstacle(self) -> str | None:
        """Why the run may not start, if it may not."""
        if self.seconds > MOST_SECONDS:
            cause = (
                "every step feeds every boosted copy"
                if self.stream_seconds > self.dense_ball_seconds
                else "its copies reach many calls of 1-Cluster, whose time is exponential in d"
            )
            return f"it would take about {rounded(self.seconds / 3600)} hours, since {cause}"
        if self.bytes > MOST_BYTES:
            cause = (
                "every boosted copy keeps its own sample"
                if self.sample_bytes > self.grid_bytes
                else "the grids of 1-Cluster are exponential in d"
            )
            return f"it would need about {rounded(Fraction(self.bytes, 10**9))} GB, since {cause}"
        return None


def rounded(value: Fraction | int) -> str:
    """Three digits, at any size."""
    return f"{Context(prec=3).divide(Decimal(value.numerator), Decimal(value.denominator)):g}"


def _grid_points_in_reach(dimension: int) -> int:
    """The volume of a point's reach, in cells."""
    reach = (1 + ball_bounds.SLACK) / (2 * ball_bounds.SLACK) * math.sqrt(dimension)
    log_volume = dimension * math.log(reach * math.sqrt(math.pi)) - math.lgamma(dimension / 2 + 1)
    return math.ceil(Decimal(log_volume).exp())

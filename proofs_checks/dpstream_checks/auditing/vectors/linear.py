"""Fisher's discriminant of the output values, from running sums. It cancels shared noise."""

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream_checks.auditing.vectors.sampling import Block
from dpstream_checks.auditing.vectors.statistics import center_of

LARGE = 1e30
MOST_CORRELATED = 128
"""The values of a wider output are treated as uncorrelated."""
NAMED_TERMS = 4


@frozen(eq=False)
class WeightedSum:
    weights: Floats
    centers: Floats

    def of(self, block: Block) -> Floats:
        total = np.zeros(block.values.shape[1])
        for weight, row in zip(self.weights, _centered(block, self.centers), strict=True):
            total += weight * row
        return total

    def __str__(self) -> str:
        order = np.argsort(-abs(self.weights), kind="stable")
        terms = [f"{self.weights[at]:+.3g} × [value {at + 1}]" for at in order[:NAMED_TERMS]]
        more = [f"+ {len(order) - NAMED_TERMS} more terms"] * (len(order) > NAMED_TERMS)
        return f"the learned sum {' '.join(terms + more)}, centered"


class Moments:
    def __init__(self, pilot: Block) -> None:
        self.centers = np.array([center_of(row[:: 1 + len(row) // 256]) for row in pilot.values])
        width = len(self.centers)
        self.sums, self.runs = np.zeros((2, width)), 0
        self.products = np.zeros((width, width) if width <= MOST_CORRELATED else width)

    def add(self, side: int, block: Block) -> None:
        values = _centered(block, self.centers)
        self.sums[side] += values.sum(axis=1)
        self.products += values @ values.T if self.products.ndim == 2 else (values**2).sum(axis=1)
        self.runs += values.shape[1]

    def fit(self) -> tuple[WeightedSum, float]:
        """The score, and its χ² statistic, with a degree of freedom for each value."""
        mean, gap = self.sums.sum(axis=0) / self.runs, (self.sums[1] - self.sums[0]) / self.runs
        if self.products.ndim == 1:
            weights = gap / np.maximum(self.products / self.runs - mean**2, 1e-60)
        else:
            covariance = self.products / self.runs - np.outer(mean, mean)
            spread = np.sqrt(np.maximum(covariance.diagonal(), 1e-60))
            correlation = (covariance / np.outer(spread, spread)).clip(-1, 1)
            inverse = np.linalg.pinv(correlation, rcond=1e-12, hermitian=True)
            weights = inverse @ (gap / spread) / spread
        score = WeightedSum(weights / (abs(weights).max() or 1), self.centers)
        return score, float(self.runs * weights @ gap)


def _centered(block: Block, centers: Floats) -> Floats:
    """A value that a run lacks counts as its center."""
    values = block.values[: len(centers)]
    if len(values) < len(centers):
        values = np.array([block.value(at) for at in range(len(centers))])
    values = values - centers[:, None]
    if not -LARGE < values.min() <= values.max() < LARGE:
        values = np.where(values == values, values, 0).clip(-LARGE, LARGE)
    return np.asarray(values)

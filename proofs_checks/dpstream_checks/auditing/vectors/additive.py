"""A learned score that adds a step function of each statistic. Higher means "on x′".

The log of the likelihood ratio has this form whenever the statistics are independent, whatever
the noise, and steps treat sentinels and NaN like any other value. It is fitted by backfitting on
the sides' labels. A term costs one table lookup for each run, far less than a forest of trees.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats, Ints
from dpstream_checks.auditing.events import Statistic
from dpstream_checks.auditing.vectors.histograms import (
    HIGHEST,
    LOWEST,
    Cells,
    Histogram,
    cells_of,
)
from dpstream_checks.auditing.vectors.sampling import Block
from dpstream_checks.auditing.vectors.statistics import CELLS, Difference, Pattern, Value

MOST_TERMS, NAMED_TERMS = 32, 4
SWEEPS = 3
FEW_CELLS, MOST_STEPS = 32, 24
RUNS_IN_A_PATTERN, RUNS_IN_A_TAIL = 16, 200


class Steps(NamedTuple):
    """A histogram's cells, merged into groups that each hold enough runs."""

    statistic: Statistic
    center: float
    starts: Ints
    """The first cell of each group."""
    sizes: Ints
    evidence: float
    """That the sides differ: the χ² statistic, less what chance gives."""

    def spread_over_cells(self, per_group: Floats) -> Floats:
        return per_group.repeat(np.diff(self.starts, append=CELLS))


@frozen(eq=False)
class AdditiveScore:
    terms: tuple[tuple[Steps, Floats], ...]

    @cached_property
    def _tables(self) -> list[Floats]:
        return [steps.spread_over_cells(heights) for steps, heights in self.terms]

    def of(self, block: Block) -> Floats:
        total = np.zeros(block.values.shape[1])
        for (steps, _), table in zip(self.terms, self._tables, strict=True):
            total += table.take(cells_of(steps.statistic, steps.center, steps.statistic.of(block)))
        return total

    def __str__(self) -> str:
        named = [str(steps.statistic) for steps, _ in self.terms[:NAMED_TERMS]]
        more = "; …" * (len(self.terms) > NAMED_TERMS)
        return f"the learned score of [{'; '.join(named)}{more}]"


def beyond_chance(chi_square: float, freedom: int) -> float:
    return chi_square - freedom - 2 * math.sqrt(2 * freedom) - 1


def grouped(histogram: Histogram) -> Steps:
    cells, counts = histogram.occupied
    sizes = counts.sum(axis=0)
    if isinstance(histogram.statistic, Pattern):
        alone, quantiles = sizes >= RUNS_IN_A_PATTERN, np.empty(0, np.int64)
    else:
        alone = (sizes * FEW_CELLS >= sizes.sum()) | (cells < LOWEST) | (cells > HIGHEST)
        alone |= len(cells) <= FEW_CELLS
        quantiles = _quantiles(cells[~alone], sizes[~alone])
    starts = np.unique(np.concatenate([[0], cells[alone], cells[alone] + 1, quantiles]))
    starts = starts[starts < CELLS]
    groups = starts.searchsorted(cells, side="right") - 1
    totals, gaps = (np.bincount(groups, w, len(starts)) for w in (sizes, counts[1] - counts[0]))
    evidence = beyond_chance(*_chi_square(gaps, totals))
    return Steps(histogram.statistic, histogram.center, starts, totals.astype(np.int64), evidence)


def _quantiles(cells: Ints, sizes: Ints) -> Ints:
    """Evenly spaced, then ever finer toward both ends, where many leaks are."""
    total = int(sizes.sum())
    if total == 0:
        return cells
    steps = min(max(math.isqrt(total) // 40, 4), MOST_STEPS)
    tails = total / steps / 4.0 ** np.arange(1, 8)
    tails = tails[tails >= RUNS_IN_A_TAIL]
    ranks = np.concatenate([np.arange(1, steps) * total / steps, tails, total - tails])
    return np.asarray(cells[sizes.cumsum().searchsorted(ranks)] + 1)


def _chi_square(sums: Floats | Ints, sizes: Floats | Ints) -> tuple[float, int]:
    return float((sums**2 / np.maximum(sizes, 1)).sum()), int(np.count_nonzero(sizes)) - 1


def scores(inputs: Sequence[tuple[Steps, Cells]]) -> list[AdditiveScore]:
    """On the values, on their increments, and on everything.

    Each input has its cell in every run: those on x, then as many on x′. Backfitting is slow to
    untangle statistics that overlap, so the two usual independent families are fitted alone too.
    """
    useful = sorted((each for each in inputs if each[0].evidence > 0), key=lambda e: -e[0].evidence)
    statistics = dict(enumerate(steps.statistic for steps, _ in useful))
    families = dict.fromkeys(
        (
            tuple(at for at, s in statistics.items() if isinstance(s, Value)),
            tuple(at for at, s in statistics.items() if isinstance(s, Difference) or s == Value(0)),
            tuple(statistics),
        )
    )
    fitted = (_fit([useful[at] for at in family[:MOST_TERMS]]) for family in families if family)
    return [score for score in fitted if score.terms]


def _fit(useful: Sequence[tuple[Steps, Cells]]) -> AdditiveScore:
    residuals = np.repeat([-1.0, 1.0], len(useful[0][1]) // 2)
    heights = [np.zeros(len(steps.starts)) for steps, _ in useful]
    for sweep in range(SWEEPS):
        for index, (steps, cells) in enumerate(useful):
            # A pattern has many groups, so it gets only what the others cannot explain.
            if not isinstance(steps.statistic, Pattern) or sweep == SWEEPS - 1:
                heights[index] = _refit(steps, cells, heights[index], residuals)
    terms = [(each[0], h) for each, h in zip(useful, heights, strict=True) if h.any()]
    return AdditiveScore(tuple(terms))


def _refit(steps: Steps, cells: Cells, heights: Floats, residuals: Floats) -> Floats:
    """One term's new heights, shrunk as far as its evidence is weak. Updates `residuals`."""
    places = cells.astype(np.intp)
    sums = np.add.reduceat(np.bincount(places, residuals, CELLS), steps.starts)
    sums += steps.sizes * heights
    chi_square, freedom = _chi_square(sums, steps.sizes)
    fitted = np.zeros(len(heights))
    if beyond_chance(chi_square, freedom) > 0:
        fitted = sums / (steps.sizes + len(residuals) / (chi_square - freedom))
    if (fitted != heights).any():
        residuals -= steps.spread_over_cells(fitted - heights).take(places)
    return fitted

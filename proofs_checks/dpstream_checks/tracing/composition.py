"""From a bill to the ε that it spends at a given δ.

An accusation needs a bound from below, where an accountant needs one from above. So no composition
theorem is used: the loss's distribution is computed, and every shortcut in that only lowers ε.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr

from dpstream.arrays import Floats
from dpstream_checks.tracing.pricing import Bill

_STEPS_PER_DEVIATION = 300
_LARGEST_SHIFT = 30.0
_NEGLIGIBLE = 1e-30


class _Loss(NamedTuple):
    """The privacy loss, rounded to multiples of a step. Rounding is post-processing."""

    first: int
    likelier: Floats
    """The chances of each multiple from `first` on, under one stream."""
    other: Floats
    """The same under the other, times e^loss so that they do not underflow."""


def rank(bill: Bill, delta: float) -> float:
    """A quick stand-in for `spent`, to order neighbors by."""
    pure = max(float(bill.sides.max()), 0)
    if delta == 0 or not math.isfinite(pure):
        return math.inf if bill.gaussian else pure
    squares = bill.gaussian + sum(float(part @ part) for part in bill.shifts)
    return min(pure + _of_gaussian(bill.gaussian, delta), 1.1 * _of_gaussian(squares, delta))


def spent(bill: Bill, delta: float) -> float:
    """The least ε that the calls can claim together with `delta`."""
    if bill.delta > delta:
        return math.inf
    if delta == 0 or not np.isfinite(bill.sides).all():
        return math.inf if bill.gaussian or np.isnan(bill.sides).any() else rank(bill, 0)
    shifts = np.concatenate([np.zeros(0), *bill.shifts])
    shifts, alone = (
        shifts[shifts > max(1e-12, 1e-6 * shifts.max(initial=0))],
        _of_gaussian(bill.gaussian, delta),
    )
    if len(shifts) == 0:
        return max(alone - bill.lattice, 0)
    # Past the cap, more shift only adds to the loss.
    beyond = float(np.maximum(shifts - _LARGEST_SHIFT, 0).sum())
    together = _composed(
        np.minimum(shifts, _LARGEST_SHIFT), min(math.sqrt(bill.gaussian), _LARGEST_SHIFT), delta
    )
    most = math.inf if bill.gaussian else float(bill.sides.max())
    return max(min(max(together + beyond, alone) - bill.lattice, most), 0)


def _of_gaussian(squares: float, delta: float) -> float:
    """Exact, for a shift of √squares deviations (Balle and Wang, 2018)."""
    shift = math.sqrt(squares)
    if not 1e-12 < shift < 1e6:
        return squares / 2

    def excess(epsilon: float) -> float:
        edge = shift / 2 - epsilon / shift
        return float(ndtr(edge) - np.exp(epsilon + log_ndtr(edge - shift))) - delta

    return float(brentq(excess, 0, squares / 2 + 40 * shift)) if excess(0) > 0 else 0.0


def _composed(shifts: Floats, gaussian: float, delta: float) -> float:
    """The best event of the form "the rounded losses add up to at least k"."""
    deviation = math.sqrt(float(np.minimum(shifts, 2) @ shifts) + gaussian**2)
    step = min(deviation / _STEPS_PER_DEVIATION, max(float(np.median(shifts)), deviation / 2000))
    # Lowering shifts by at most 0.1% lets equal ones be composed by squaring.
    lowered = np.exp(np.floor(np.log(shifts / shifts.max()) * 1000) / 1000) * shifts.max()
    parts = [
        _repeated(_laplace(shift, step), times)
        for shift, times in zip(*np.unique(lowered, return_counts=True), strict=True)
    ]
    loss = reduce(_added, [*parts, *([_gaussian(gaussian, step)] if gaussian > 1e-9 else [])])
    losses = (loss.first + np.arange(len(loss.other))) * step
    likelier = np.cumsum(loss.likelier[::-1]) - delta
    other = np.logaddexp.accumulate((np.log(loss.other + _NEGLIGIBLE) - losses)[::-1])
    return float((np.log(likelier[likelier > 0]) - other[likelier > 0]).max(initial=0))


def _laplace(shift: float, step: float) -> _Loss:
    """For continuous noise, which is integer noise plus more noise, and so never tells more."""
    last = round(shift / step)
    inner = (np.arange(-last, last) + 0.5) * step
    likelier = np.diff([0, *np.exp((inner - shift) / 2) / 2, 1])
    return _Loss(-last, likelier, likelier[::-1] * np.exp(np.arange(-last, last + 1) * step))


def _gaussian(shift: float, step: float) -> _Loss:
    mean = shift**2 / 2
    first, last = (round((mean + side * 10 * shift) / step) for side in (-1, 1))
    edges = (np.arange(first, last + 2) - 0.5) * step
    above = log_ndtr(-(edges + mean) / shift)
    other = np.exp(above[:-1] + edges[:-1] + step / 2) * -np.expm1(np.diff(above))
    return _Loss(first, -np.diff(ndtr((mean - edges) / shift)), other)


def _repeated(loss: _Loss, times: int) -> _Loss:
    if times == 1:
        return loss
    half = _repeated(loss, times // 2)
    twice = _added(half, half)
    return _added(twice, loss) if times % 2 else twice


def _added(one: _Loss, two: _Loss) -> _Loss:
    """Directly, since a Fourier transform's rounding would swamp a small δ."""
    likelier, other = np.convolve(one.likelier, two.likelier), np.convolve(one.other, two.other)
    start, stop = np.flatnonzero(likelier > _NEGLIGIBLE)[[0, -1]].tolist()
    return _Loss(one.first + two.first + start, likelier[start : stop + 1], other[start : stop + 1])

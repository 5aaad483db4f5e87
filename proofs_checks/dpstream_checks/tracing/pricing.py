"""Two runs with the same results: where they part, and what their true values' differences cost.

Each call is priced by its own law and the difference that really occurred, never by a declared
sensitivity. A cost has two sides, since either stream may be the likelier one.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from attrs import Factory, define
from scipy.special import logsumexp

from dpstream.arrays import Bools, Floats
from dpstream_checks.tracing.calls import Call, Law, Run, named, scales, unpacked
from dpstream_checks.tracing.laws import log_at_least, log_weights

_LAST_BITS = (
    ". Only the last bits differ, but that still is a dependence on the data outside the noise, "
    "and other neighbors may differ by more"
)


class Parting(NamedTuple):
    kind: str
    """ "control flow" or "output"."""
    words: str
    site: str = ""


@define
class Bill:
    shifts: list[Floats] = Factory(list)
    """Pure parts. For Laplace noise, |Δ|/b of each coordinate that moved."""
    sides: Floats = Factory(lambda: np.zeros(2))
    """The pure parts' sum, with the first stream as the likelier and with the second."""
    gaussian: float = 0.0
    """Σ (Δ/σ)², which is 2ρ."""
    lattice: float = 0.0
    """Half the largest step in the loss of integer Gaussian noise."""
    delta: float = 0.0
    """The chance of selections that only one of the streams can make."""
    rounded: bool = False
    """Whether floating-point values moved, whose sums depend on their order."""
    charges: dict[int, float] = Factory(dict)
    """By call, in units of its noise."""

    def add_pure(self, index: int, forth: float, back: float, shifts: Any) -> None:
        self.sides += forth, back
        self.shifts.append(np.atleast_1d(shifts))
        self.charges[index] = max(forth, back)


def parting(one: Run, other: Run, outputs: bool = True) -> Parting | None:
    """The first thing that should be public and is not."""
    for index, (mine, theirs) in enumerate(zip(one.calls, other.calls, strict=False)):
        if mine.law != theirs.law:
            words = f"one run makes {named(one, index)}, and the other {named(other, index)}"
            return Parting("control flow", words, mine.site)
    shorter, longer = sorted((one, other), key=lambda run: len(run.calls))
    if (index := len(shorter.calls)) < len(longer.calls):
        words = f"only one run makes {named(longer, index)}"
        words += f"; the other raises {shorter.error}" if shorter.error else ""
        return Parting("control flow", words, longer.calls[index].site)
    if one.error != other.error:
        ends = [f"raises {run.error}" if run.error else "returns" for run in (one, other)]
        return Parting("output", f"one run {ends[0]}, and the other {ends[1]}")
    return _parted_releases(one.releases, other.releases) if outputs else None


def _parted_releases(one: list[Any], other: list[Any]) -> Parting | None:
    if one == other:
        return None
    for number, (mine, theirs) in enumerate(zip(one, other, strict=False), 1):
        # The text of NaN equals itself.
        if mine != theirs and str(mine) != str(theirs):
            sides = f"{mine!s:.100} in one run and {theirs!s:.100} in the other"
            sides += _LAST_BITS * _nearly_equal(mine, theirs)
            return Parting("output", f"with the same noisy results, release {number:,} is {sides}")
    if len(one) == len(other):
        return None
    return Parting("output", f"one run makes {len(one):,} releases, and the other {len(other):,}")


def _nearly_equal(one: Any, other: Any) -> bool:
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_nearly_equal, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)


def priced(one: Run, other: Run) -> Bill:
    """For runs that do not part."""
    bill, thresholds, splits = Bill(), set(), {}
    for index, (mine, theirs) in enumerate(zip(one.calls, other.calls, strict=True)):
        if mine.value == theirs.value and mine.candidates == theirs.candidates:
            continue
        law = mine.law
        if law.name == "select":
            _price_selection(bill, index, mine, theirs)
            continue
        gaps = _differences(mine, theirs)
        if not gaps.any() or (mine.result is None and theirs.result is None):
            continue
        bill.rounded |= not law.integer
        if law.name == "reaches":
            thresholds.add(law.threshold)
        elif law.name == "split":
            splits[index] = _split_losses(mine, theirs, gaps != 0)
        else:
            _price_noise(bill, index, law, gaps)
    _price_thresholds(bill, one, other, thresholds)
    if splits:
        _price_splits(bill, next(iter(splits)), *np.hstack(list(splits.values())))
    return bill


def _differences(mine: Call, theirs: Call) -> Floats:
    """Infinite where only one value is finite."""
    first, second = unpacked(mine.value), unpacked(theirs.value)
    gaps = second - first
    if np.isfinite(gaps).all():
        return gaps
    same = (first == second) | (np.isnan(first) & np.isnan(second))
    return np.where(same, 0, np.where(np.isfinite(gaps), gaps, np.inf))


def _price_noise(bill: Bill, index: int, law: Law, gaps: Floats) -> None:
    shifts = (np.abs(gaps) / scales(law))[gaps != 0]
    if law.integer and (np.abs(gaps - np.rint(gaps)) > 1e-9).any():
        # Integer noise leaves the fraction in plain sight.
        shifts = np.array([math.inf])
    if law.name == "laplace" or np.isinf(shifts).any():
        bill.add_pure(index, float(shifts.sum()), float(shifts.sum()), shifts)
        return
    bill.gaussian += float(shifts @ shifts)
    bill.charges[index] = math.sqrt(shifts @ shifts)
    if law.integer:
        bill.lattice = max(bill.lattice, float((shifts**2 / np.abs(gaps[gaps != 0])).max()) / 2)


def _price_thresholds(bill: Bill, one: Run, other: Run, moved: set[Hashable]) -> None:
    tests = defaultdict(list)
    for index, call in enumerate(one.calls if moved else ()):
        if call.law.threshold in moved and call.result is not None:
            tests[call.law.threshold].append(index)
    for indices in tests.values():
        mine, theirs = (
            Call(one.calls[indices[0]].law, "", b"".join(run.calls[i].value for i in indices))
            for run in (one, other)
        )
        gaps = _differences(mine, theirs)
        yes = unpacked(b"".join(one.calls[i].result for i in indices)) != 0
        forth, back = (_aligned(side * gaps, yes, mine.law) for side in (1, -1))
        bill.add_pure(indices[int(np.abs(gaps).argmax())], forth, back, max(forth, back))


def _aligned(gaps: Floats, yes: Bools, law: Law) -> float:
    """The cheapest way to move the noise so that every answer stands (the sparse vector's proof).

    Raise the threshold by s. A no must then make up what its value gained beyond s, and a yes what
    its value fell short of s. That cost is convex in s, with corners at 0 and at the gaps.
    """
    if np.isinf(gaps).any():
        return math.inf

    def cost(shift: float) -> float:
        owed = float(np.maximum(np.where(yes, shift - gaps, gaps - shift), 0).sum())
        assert isinstance(law.scale, float)
        return _ratio(abs(shift), law.threshold_scale) + _ratio(owed, law.scale)

    corners = np.unique(np.append(gaps, 0)).tolist()
    if law.threshold_scale == 0:
        return cost(0)
    while len(corners) > 8 and law.scale:
        third = len(corners) // 3
        falling = cost(corners[third]) > cost(corners[-third - 1])
        corners = corners[third:] if falling else corners[:-third]
    return min(map(cost, corners))


def _ratio(distance: float, scale: float) -> float:
    return distance / scale if scale else math.inf if distance > 1e-9 else 0.0


def _price_splits(bill: Bill, index: int, given: Floats, opposite: Floats) -> None:
    """The recorded answers' exact loss. A tree's bound holds only for the sum along a path, so no
    node can be charged for the worst that it might have answered.

    Under composition it weighs as half its range, as a selection does. That range holds the loss
    of each run that follows the record up to some node, and answers the opposite there.
    """
    loss = float(given.sum())
    turns = np.append(0, np.cumsum(given)[:-1]) + opposite
    width = np.ptp(np.append(turns[np.isfinite(turns)], [0, loss]))
    bill.add_pure(index, loss, -loss, width / 2)


def _split_losses(mine: Call, theirs: Call, moved: Bools) -> Floats:
    """Per node, the log ratio of the recorded answer's chances, and below it of the opposite's."""
    recorded, law = unpacked(mine.result)[moved] != 0, mine.law
    yes = np.stack([recorded, ~recorded])
    first, second = (
        log_at_least(np.where(yes, law.integer - excess, excess), law.scale, law.integer)
        for excess in (unpacked(call.value)[moved] for call in (mine, theirs))
    )
    return np.asarray(np.nan_to_num(first - second, nan=0, posinf=math.inf, neginf=-math.inf))


def _price_selection(bill: Bill, index: int, mine: Call, theirs: Call) -> None:
    """The largest log ratio over the candidates that both streams can choose."""
    listed = list(dict.fromkeys([*mine.candidates, *theirs.candidates]))
    first, second = (log_weights(call, listed) for call in (mine, theirs))
    shared = np.isfinite(first) & np.isfinite(second)
    if not shared.any():
        bill.add_pure(index, math.inf, math.inf, math.inf)
        return
    lost = [np.exp(side[~shared] - logsumexp(side)).sum() for side in (first, second)]
    if (first[~shared] != second[~shared]).any():
        bill.delta += max(float(max(lost)), math.ulp(0))
    first, second = first[shared], second[shared]
    losses = (first - logsumexp(first)) - (second - logsumexp(second))
    # Under composition, a loss confined to a range weighs as a shift of half that range.
    bill.add_pure(index, float(losses.max()), float(-losses.min()), np.ptp(losses) / 2)

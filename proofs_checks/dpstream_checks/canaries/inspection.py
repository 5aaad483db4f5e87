"""A few trial fits, to learn what the estimator offers and what a neighbor is for it."""

import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from dpstream import PrivateClustering
from dpstream.arrays import Floats
from dpstream.bounds import Box
from dpstream_checks.auditing.watchdog import TargetError
from dpstream_checks.canaries.readings import changes
from dpstream_checks.canaries.subject import Make, Neighbors, Release, Subject, Transcript

_SIZES = (1200, 1200, 300, 60, 12, 5000)
"""Rows to try, in turn. An estimator may have a horizon, or a least size."""
_SMALL_CALLS = 8
_REPEATS = 3
_UNREPEATABLE = (
    "It accepts NaN, but equal generators give unequal fits, so the audit cannot tell whether such "
    "a row is no row or is filled in. It took the neighbors that are sound either way, which may "
    "show half of the loss. For a stronger audit, draw all noise from the rng that make is given, "
    "or pass neighbors='blank' or 'remove', whichever your claim is for."
)


@frozen
class Inspection:
    subject: Subject
    clusters: int
    period: int | None
    notes: list[str]


@frozen(eq=False)
class _Bench:
    subject: Subject
    beat: Callable[[], None]

    def run(self, rows: Floats, ends: list[int] | None = None, seed: int = 0) -> Transcript:
        """Equal seeds give equal noise, if the estimator uses the generator that it is given."""
        kept, rng = np.ones(len(rows), dtype=np.bool_), np.random.default_rng(seed)
        self.beat()
        try:
            return self.subject.feed(rows.copy(), kept, ends or [len(rows)], False, rng)
        except Exception as error:
            return Transcript([], [], error)

    def outputs(self, rows: Floats) -> Floats | None:
        """All the numbers released. None after an exception, and if some are not finite."""
        transcript = self.run(rows)
        numbers = _numbers(transcript, len(rows))
        return numbers if transcript.error is None and np.isfinite(numbers).all() else None

    def but(self, **changes: Any) -> "_Bench":
        return _Bench(evolve(self.subject, **changes), self.beat)


def inspect(
    make: Make, box: Box, neighbors: Neighbors | None, beat: Callable[[], None]
) -> Inspection:
    model = _fresh(make)
    streaming = hasattr(model, "partial_fit")
    bench = _Bench(Subject(make, box.dimension, streaming, "blank"), beat)
    rows, clusters = _usable_rows(bench, box)
    notes = []
    if bench.but(coreset="snapshots").run(rows).error is None:
        bench = bench.but(coreset="snapshots")
    elif bench.run(rows).error is None:
        notes.append(
            "Its coreset_ was not read: it needs `points` and `weights`, or to be that pair."
        )
    if neighbors == "blank" and bench.outputs(_with_blanks(rows, np.nan)) is None:
        raise TargetError("neighbors='blank' needs an estimator that takes a row of NaN as no row")
    # Its claim is known. A subclass or a wrapper may treat NaN in its own way.
    if neighbors is None and type(model) is PrivateClustering:
        neighbors = "blank"
    elif neighbors is None and _hides_its_use_of_blanks(bench, rows):
        neighbors, notes = "either", [*notes, _UNREPEATABLE]
    bench = bench.but(neighbors=neighbors or _neighbors(bench, rows, box))
    period = _period(bench, rows) if streaming and not hasattr(model, "flush") else None
    return Inspection(
        _with_steps(bench, rows), clusters, period, notes + _on_empty_data(bench, rows)
    )


def first_line(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0][:200]


def traceback_of(error: Exception) -> str:
    return "".join(traceback.format_exception(error))


def _fresh(make: Make) -> Any:
    try:
        model, other = (make(np.random.default_rng(seed)) for seed in (0, 1))
    except Exception as error:
        raise TargetError(f"make(rng) raised:\n{traceback_of(error)}") from error
    if not (hasattr(model, "partial_fit") or hasattr(model, "fit")):
        kind = type(model).__name__
        raise TargetError(f"make(rng) must return an estimator with partial_fit or fit, got {kind}")
    if model is other:
        raise TargetError("make(rng) must return a fresh estimator, but it gave the same one twice")
    return model


def _usable_rows(bench: _Bench, box: Box) -> tuple[Floats, int]:
    """Rows that it can fit, and how many centers it gives."""
    errors = []
    for seed, size in enumerate(_SIZES):
        rng = np.random.default_rng(seed)
        # Off the middle, so that even a single center has reason to move.
        shares = rng.uniform(0.45, 0.9, (12, box.dimension))[rng.integers(12, size=size)]
        shares += rng.uniform(-0.1, 0.1, shares.shape)
        rows = box.lower + shares * (box.upper - box.lower)
        centers, _, error = bench.run(rows, seed=seed)
        if error is None:
            return rows, max(1, len(centers[-1].points))
        errors.append(error)
    raise TargetError(f"the estimator raised on every run:\n{traceback_of(errors[0])}") from errors[
        0
    ]


def _hides_its_use_of_blanks(bench: _Bench, rows: Floats) -> bool:
    """Whether it accepts NaN, and has noise of its own that would make any two inputs look unlike.

    Few rows are tried too, since on many a coarse output can repeat in spite of the noise.
    """
    blanked = _with_blanks(rows, np.nan)
    if bench.outputs(blanked) is None:
        return False
    for trial in blanked, rows[: len(rows) // 10], rows[: len(rows) // 100]:
        first = bench.outputs(trial)
        again = (bench.outputs(trial) for _ in range(_REPEATS))
        if first is not None and not all(_same(first, other) for other in again):
            return True
    return False


def _neighbors(bench: _Bench, rows: Floats, box: Box) -> Neighbors:
    """In doubt, the relation under which a correct estimator cannot be accused."""
    if _takes_blanks(bench, rows, box):
        return "blank"
    return "either" if bench.subject.streaming and not _releases_by_call(bench, rows) else "remove"


def _takes_blanks(bench: _Bench, rows: Floats, box: Box) -> bool:
    """Whether a row of NaN is a step with no point: not refused, dropped or filled in."""
    if (blank := bench.outputs(_with_blanks(rows, np.nan))) is None:
        return False
    fills = (np.zeros(box.dimension), box.lower, box.middle, box.upper, rows[::2].mean(axis=0))
    lookalikes = [rows[::2], *(_with_blanks(rows, fill) for fill in fills)]
    return not any(_same(blank, bench.outputs(other)) for other in lookalikes)


def _releases_by_call(bench: _Bench, rows: Floats) -> bool:
    """If it counts rows instead, then removing one would shift all the rest to other releases."""
    size = min(len(rows) // _SMALL_CALLS, 37)
    ends = [size * call for call in range(1, _SMALL_CALLS + 1)]
    transcript = bench.run(rows[: ends[-1]], ends)
    by_call = [_numbers(transcript, end) for end in ends]
    if len({numbers.tobytes() for numbers in by_call}) < _SMALL_CALLS:
        return False
    # The split into calls must matter, and not merely because the estimator ignores its generator.
    at_once = bench.outputs(rows[: ends[-1]])
    if at_once is None or not _same(at_once, bench.outputs(rows[: ends[-1]])):
        return False
    latest = _numbers(transcript._replace(coreset=transcript.coreset[-1:]), ends[-1])
    return not (_same(by_call[-1], at_once) or _same(latest, at_once))


def _period(bench: _Bench, rows: Floats) -> int | None:
    """The rows between releases, if they come at a steady pace."""
    for call, calls in (2, 200), (10, 400), (50, 400):
        ends = list(range(call, call * calls + 1, call))
        centers = bench.run(np.resize(rows, (ends[-1], rows.shape[1])), ends).centers
        gaps = np.diff([release.end for release in changes(centers)[1:]])
        if len(gaps) >= 2:
            steady = gaps.min() > call and np.ptp(gaps) <= call
            return round(gaps.mean()) if steady else None
    return None


def _with_blanks(rows: Floats, fill: Floats | float) -> Floats:
    rows = rows.copy()
    rows[1::2] = fill
    return rows


def _same(first: Floats, second: Floats | None) -> bool:
    if second is None or first.shape != second.shape:
        return False
    return bool((np.abs(first - second) <= 1e-12 * np.abs(first)).all())


def _numbers(transcript: Transcript, end: int) -> Floats:
    """The centers after `end` rows, and the weighted points up to then."""
    parts = [release.points.ravel() for release in transcript.centers if release.end == end]
    for release in transcript.coreset:
        if release.end <= end:
            parts.append(np.column_stack([release.points, np.asarray(release.weights)]).ravel())
    return np.concatenate([np.empty(0), *parts])


def _with_steps(bench: _Bench, rows: Floats) -> Subject:
    """Step numbers are read only where they count rows, and both neighbors have as many rows."""

    def counts_rows(releases: list[Release]) -> bool:
        return bool(releases) and len(rows) // 16 < releases[-1].end <= len(rows)

    if bench.subject.neighbors == "remove":
        return bench.subject
    if bench.but(history=True).run(rows).error is None:
        bench = bench.but(history=True)
    if counts_rows(bench.but(coreset="steps").run(rows).coreset):
        bench = bench.but(coreset="steps")
    return bench.subject


def _on_empty_data(bench: _Bench, rows: Floats) -> list[str]:
    nothing = np.full_like(rows[:1], np.nan) if bench.subject.neighbors == "blank" else rows[:0]
    error = bench.run(nothing).error
    if error is None:
        return []
    return [
        f"It raises on empty data ({first_line(error)}). That is a leak if the error is seen and "
        "the number of rows is private. It is not in the bound, since no probe is empty."
    ]

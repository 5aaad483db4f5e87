"""A few trial fits, to learn what the estimator offers and what a neighbor is for it."""

import traceback
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from dpstream.arrays import Floats
from dpstream.bounds import Box
from dpstream_checks.auditing.watchdog import TargetError
from dpstream_checks.canaries.subject import Make, Neighbors, Subject, Transcript

_SIZES = (1200, 1200, 300, 60, 12, 5000)
"""Rows to try, in turn. An estimator may have a horizon, or a least size."""
_SMALL_CALLS = 8


@frozen
class Inspection:
    subject: Subject
    clusters: int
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

    def centers(self, rows: Floats, ends: list[int] | None = None) -> Floats | None:
        """None after an exception, and for centers that are not finite."""
        with warnings.catch_warnings(action="ignore"):
            releases = self.run(rows, ends).centers
        return releases[-1].points if releases and np.isfinite(releases[-1].points).all() else None


def inspect(
    make: Make, box: Box, neighbors: Neighbors | None, beat: Callable[[], None]
) -> Inspection:
    model = _fresh(make)
    streaming = hasattr(model, "partial_fit")
    bench = _Bench(Subject(make, box.dimension, streaming, "blank"), beat)
    rows, clusters = _usable_rows(bench, box)
    if neighbors is None:
        neighbors = _neighbors(bench, rows, box)
    elif neighbors == "blank" and bench.centers(_with_blanks(rows, np.nan)) is None:
        raise TargetError("neighbors='blank' needs an estimator that takes a row of NaN as no row")
    subject, notes = _with_outputs(evolve(bench.subject, neighbors=neighbors), rows, beat)
    nothing = np.full_like(rows[:1], np.nan) if neighbors == "blank" else rows[:0]
    with warnings.catch_warnings(action="ignore"):
        error = bench.run(nothing).error
    if error is not None:
        notes.append(
            f"It raises on empty data ({first_line(error)}). That is a leak if the error is seen "
            "and the number of rows is private. It is not in the bound: no probe is empty."
        )
    return Inspection(subject, clusters, notes)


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
        shares = rng.uniform(0.2, 0.8, (12, box.dimension))[rng.integers(12, size=size)]
        shares += rng.uniform(-0.1, 0.1, shares.shape)
        rows = box.lower + shares * (box.upper - box.lower)
        centers, _, error = bench.run(rows, seed=seed)
        if error is None:
            return rows, max(1, len(centers[-1].points))
        errors.append(error)
    raise TargetError(f"the estimator raised on every run:\n{traceback_of(errors[0])}") from errors[0]


def _neighbors(bench: _Bench, rows: Floats, box: Box) -> Neighbors:
    """In doubt, the relation under which a correct estimator cannot be accused."""
    if _takes_blanks(bench, rows, box):
        return "blank"
    return "either" if bench.subject.streaming and not _releases_by_call(bench, rows) else "remove"


def _takes_blanks(bench: _Bench, rows: Floats, box: Box) -> bool:
    """Whether a row of NaN is a step with no point: not refused, dropped or filled in."""
    if (blank := bench.centers(_with_blanks(rows, np.nan))) is None:
        return False
    fills = (np.zeros(box.dimension), box.lower, box.middle, box.upper, rows[::2].mean(axis=0))
    lookalikes = [rows[::2], *(_with_blanks(rows, fill) for fill in fills)]
    return not any(_same(blank, bench.centers(other)) for other in lookalikes)


def _releases_by_call(bench: _Bench, rows: Floats) -> bool:
    """If it counts rows instead, then removing one would shift all the rest to other releases."""
    size = min(len(rows) // _SMALL_CALLS, 37)
    ends = [size * call for call in range(1, _SMALL_CALLS + 1)]
    rows = rows[: ends[-1]]
    releases = bench.run(rows, ends).centers
    distinct = {release.points.tobytes() for release in releases}
    return len(distinct) == _SMALL_CALLS and not _same(releases[-1].points, bench.centers(rows))


def _with_blanks(rows: Floats, fill: Floats | float) -> Floats:
    rows = rows.copy()
    rows[1::2] = fill
    return rows


def _same(first: Floats, second: Floats | None) -> bool:
    if second is None or first.shape != second.shape:
        return False
    return bool((np.abs(first - second) <= 1e-12 * np.abs(first)).all())


def _with_outputs(
    subject: Subject, rows: Floats, beat: Callable[[], None]
) -> tuple[Subject, list[str]]:
    """Step numbers are read only where they count rows, and both neighbors have as many rows."""

    def works(candidate: Subject, view: int) -> bool:
        transcript = _Bench(candidate, beat).run(rows)
        ends = [release.end for release in transcript[view]]  # type: ignore[union-attr]
        return transcript.error is None and (not ends or len(rows) // 16 < ends[-1] <= len(rows))

    stepped = subject.neighbors != "remove"
    if stepped and works(candidate := evolve(subject, history=True), 0):
        subject = candidate
    if stepped and works(candidate := evolve(subject, coreset="steps"), 1):
        return candidate, []
    if works(candidate := evolve(subject, coreset="snapshots"), 1):
        return candidate, []
    return subject, ["Its coreset_ was not read: it needs `points` and `weights`, or to be that pair."]

"""What is measured on each run: values, differences, sizes, timing, the canary, bits, exceptions.

A *series* holds one measurement of every release: a row per run, a column per step. Each series
gives a feature per step and a few summaries.

A run's features depend on that run alone, never on the others in its batch. Otherwise runs would
not be independent, and the bound would not hold. So padding is NaN, and sums go in a fixed order.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TypeAlias
from zlib import crc32

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream_checks.auditing.game import Play
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.table import Feature, Table
from dpstream_checks.auditing.transcripts import checksum

Named: TypeAlias = Iterator[tuple[str, Floats]]

SLOTS = 4
"""Values of every release that are measured one by one."""
SLOTS_AT_THE_ENDS = 128
"""The same, for the first and the last release that are not empty."""
GRIDS = (1, 3 * 5 * 7)
SHORT = 128
"""Up to this many releases, every one has features of its own."""
CHECKSUM = Feature("the checksum of the whole output")
EXCEPTIONS = Feature("the number of exceptions")


class Releases:
    """The releases of a batch that are not empty, end to end."""

    def __init__(self, plays: Sequence[Play]) -> None:
        transcripts = [play.transcript for play in plays]
        self.counts = np.array([len(transcript.sizes) for transcript in transcripts])
        self.exists = np.arange(max(1, self.counts.max())) < self.counts[:, None]
        self.size_series = np.full(self.exists.shape, np.nan)
        self.size_series[self.exists] = sizes = np.concatenate([t.sizes for t in transcripts])
        self.cells = np.flatnonzero(self.size_series > 0)
        self.values: Floats = np.concatenate([transcript.values for transcript in transcripts])
        self.sizes: Ints = sizes[sizes > 0]
        self.widths: Ints = np.concatenate([t.widths for t in transcripts])[sizes > 0]
        self.starts: Ints = np.cumsum(self.sizes) - self.sizes
        self.runs: Ints = self.cells // self.exists.shape[1]

    def series(self, per_release: Floats, where: Bools | None = None) -> Floats:
        series = np.full(self.exists.size, np.nan)
        series[self.cells] = per_release if where is None else np.where(where, per_release, np.nan)
        return series.reshape(self.exists.shape)

    def reduce(self, how: np.ufunc, per_value: Floats) -> Floats:
        return np.asarray(how.reduceat(per_value, self.starts))

    def slot(self, index: int | Ints, of: Floats | None = None) -> Floats:
        values = self.values if of is None else of
        picked = values.take(self.starts + index, mode="clip")
        return np.where(index < self.sizes, picked, np.nan)


def measure(plays: Sequence[Play], setting: Setting, focus: int) -> Table:
    """The plainest features come first, since they win ties."""
    releases = Releases(plays)
    watched = _watched(releases.exists.shape[1], focus)
    several = np.where(releases.counts > 1, 1, np.nan)
    with np.errstate(all="ignore"):
        series = dict(_series(releases, plays, setting))
        whole = dict(_whole_run(releases, plays))
        for name, values in series.items():
            if releases.counts.max() > 1:
                whole.update(
                    (what, summary * several) for what, summary in _summaries(name, values)
                )
            whole.update(_around_challenge(name, values, plays))
        whole.update(_ends(releases))
    whole[CHECKSUM.what] = _checksums(plays)
    errors = dict(_exceptions(plays))
    features = [Feature(name) for name in errors]
    for name in series:
        features += _at_steps(name, tuple((watched + 1).tolist()))
    features += [Feature(name) for name in whole]
    steps = [values.T[watched] for values in series.values()]
    rows = np.concatenate([list(errors.values()), *steps, list(whole.values())])
    kept = np.flatnonzero(~np.isnan(rows).all(axis=1))
    return Table(tuple(features[row] for row in kept.tolist()), rows[kept])


@lru_cache(maxsize=256)
def _at_steps(name: str, steps: tuple[int, ...]) -> list[Feature]:
    return [Feature(name, step) for step in steps]


@lru_cache(maxsize=1024)
def is_value(what: str, or_change: bool = False) -> bool:
    """Whether features of this name are released values, where additive noise shows as it is."""
    name = what.removeprefix("the change in ") if or_change else what
    return re.fullmatch(r"value \d+( of the \w+ release that is not empty)?", name) is not None


def _watched(steps: int, focus: int) -> Ints:
    at = np.arange(steps)
    sparse = (at + 1) % 2 ** np.maximum(np.log2(at + 1).astype(int) - 2, 0) == 0
    return np.flatnonzero((at < SHORT) | sparse | (abs(at - focus) < 16))


def _series(releases: Releases, plays: Sequence[Play], setting: Setting) -> Named:
    yield "the size", releases.size_series
    yield "the change in size", _change(releases.size_series)
    if len(releases.values) == 0:
        return
    for index in range(min(SLOTS, releases.sizes.max())):
        values = releases.series(releases.slot(index))
        yield f"value {index + 1}", values
        yield f"the change in value {index + 1}", _change(values)
    if releases.sizes.max() > 1:
        yield from _across_values(releases)
    if setting.float_bits:
        bits = lowest_bit(releases.values)
        yield "the lowest set bit (log₂)", releases.series(releases.reduce(np.fmin, bits))
        coarsest = releases.series(releases.reduce(np.fmax, bits), releases.sizes > 1)
        yield "the lowest set bit (log₂) of the roundest value", coarsest
    if not setting.bits:
        yield from _near_canary(releases, plays, setting.dimension)
    if plays[0].regular:
        yield "value 1 less the regular inputs so far", _less_inputs(releases, plays)


def _change(series: Floats) -> Floats:
    return np.diff(series, axis=1, prepend=np.nan)


def _across_values(releases: Releases) -> Named:
    values, several = releases.values, releases.sizes > 1
    for index in range(1, min(SLOTS, releases.sizes.max())):
        gap = releases.slot(index) - releases.slot(index - 1)
        yield f"value {index + 1} less value {index}", releases.series(gap)
    total = releases.reduce(np.add, values)
    yield "the sum", releases.series(total, several)
    yield "the change in the sum", _change(releases.series(total, several))
    yield "the norm", releases.series(np.sqrt(releases.reduce(np.add, values**2)), several)
    if releases.sizes.max() > 2:
        many = releases.sizes > 2
        yield "the least value", releases.series(releases.reduce(np.fmin, values), many)
        yield "the greatest value", releases.series(releases.reduce(np.fmax, values), many)
        yield "the last value", releases.series(releases.slot(releases.sizes - 1), many)


def lowest_bit(values: Floats) -> Floats:
    """The e for which a value is an odd multiple of 2^e. Adding floats leaves a trace in it."""
    fractions, exponents = np.frexp(np.where(np.isfinite(values), values, 0))
    digits = (fractions * 2.0**53).astype(np.int64)
    lowest = np.frexp((digits & -digits).astype(np.float64))[1] + exponents - 54
    return np.where(digits == 0, np.nan, lowest)


def _near_canary(releases: Releases, plays: Sequence[Play], dimension: int) -> Named:
    """A row is read as a point followed by anything else, such as its weight."""
    canaries = np.array([play.canary or (np.nan,) * dimension for play in plays])
    first_coordinates = canaries[releases.runs, 0].repeat(releases.sizes)
    gaps = releases.reduce(np.fmin, abs(releases.values - first_coordinates))
    usable = releases.widths >= dimension
    odd = releases.widths != dimension
    yield "the least gap to the canary's first coordinate", releases.series(gaps, odd)
    heights = releases.sizes // releases.widths
    first_rows = np.cumsum(heights) - heights
    owner = np.arange(len(heights)).repeat(heights)
    rank = np.arange(len(owner)) - first_rows[owner]
    starts = releases.starts[owner] + rank * releases.widths[owner]
    points = releases.values.take(starts[:, None] + np.arange(dimension), mode="clip")
    canary = canaries[releases.runs[owner]]
    distances = np.sqrt(((points - canary) ** 2).sum(axis=1))
    least = np.fmin.reduceat(distances, first_rows)
    yield "the distance to the canary", releases.series(least, usable)
    along = releases.series(np.add.reduceat((points * canary).sum(axis=1), first_rows), usable)
    yield "the inner product with the canary", along
    yield "the change in the inner product with the canary", _change(along)
    nearest = np.fmin.reduceat(np.where(distances == least[owner], rank, np.nan), first_rows)
    row_end = (np.nan_to_num(nearest).astype(np.int64) + 1) * releases.widths - 1
    weight = releases.series(releases.slot(row_end), releases.widths > dimension)
    yield "the last value in the row nearest the canary", weight
    if heights.max() > 1:
        sets = usable & (heights > 1)
        yield "the index of the row nearest the canary", releases.series(nearest, sets)
        yield (
            "the rows after the one nearest the canary",
            releases.series(heights - 1 - nearest, sets),
        )
        mean = np.add.reduceat(distances, first_rows) / heights
        yield "the mean distance to the canary", releases.series(mean, sets)
        falls = (np.diff(points[:, 0], prepend=np.nan) < 0) & (rank > 0)
        disorder = np.add.reduceat(falls.astype(np.float64), first_rows)
        yield "the number of rows out of order", releases.series(disorder, sets)


def _less_inputs(releases: Releases, plays: Sequence[Play]) -> Floats:
    inputs = np.zeros(releases.exists.shape)
    for row, play in zip(inputs, plays, strict=True):
        firsts = [x[0] if isinstance(x, tuple) else x or 0 for x in play.regular[: len(row)]]
        row[: len(firsts)] = firsts
    return np.asarray(releases.series(releases.slot(0)) - inputs.cumsum(axis=1))


def _total(series: Floats) -> Floats:
    absent = np.isnan(series)
    return np.where(absent.all(axis=1), np.nan, np.where(absent, 0, series).cumsum(axis=1)[:, -1])


def _summaries(name: str, series: Floats) -> Named:
    yield f"{name}, at its least over all releases", np.fmin.reduce(series, axis=1)
    yield f"{name}, at its greatest over all releases", np.fmax.reduce(series, axis=1)
    yield f"{name}, summed over all releases", _total(series)
    yield f"{name}, summed in magnitude over all releases", _total(abs(series))
    if name.startswith("the change"):
        yield from _timing(f"{name} is not 0", abs(series) > 0)


def _timing(condition: str, holds: Bools) -> Named:
    count = holds.sum(axis=1)
    first, last = holds.argmax(axis=1) + 1, holds.shape[1] - holds[:, ::-1].argmax(axis=1)
    yield f"the number of releases where {condition}", np.where(count, count, np.nan)
    yield f"the first release where {condition}", np.where(count, first, np.nan)
    yield f"the last release where {condition}", np.where(count, last, np.nan)


def _around_challenge(name: str, series: Floats, plays: Sequence[Play]) -> Named:
    if not plays[0].regular:
        return
    at = np.array([np.inf if play.challenged_at is None else play.challenged_at for play in plays])
    lag = np.arange(series.shape[1]) - at[:, None]
    yield f"{name} of the challenge's release", _total(np.where(lag == 0, series, np.nan))
    yield f"{name} of the release after the challenge's", _total(np.where(lag == 1, series, np.nan))
    yield f"{name}, summed from the challenge on", _total(np.where(lag >= 0, series, np.nan))


def _ends(releases: Releases) -> Named:
    for end, edge in ("first", {"prepend": -1}), ("last", {"append": -1}):
        chosen = np.flatnonzero(np.diff(releases.runs, **edge))
        sizes, starts = releases.sizes[chosen], releases.starts[chosen]
        for index in range(min(SLOTS_AT_THE_ENDS, sizes.max(initial=0))):
            values = np.full(len(releases.counts), np.nan)
            has = index < sizes
            values[releases.runs[chosen[has]]] = releases.values[starts[has] + index]
            yield f"value {index + 1} of the {end} release that is not empty", values
            if index == 0:
                # Noise on a coarser grid than the data's leaves the remainder in the clear.
                for grid in GRIDS:
                    yield f"the {end} release's value 1 modulo {grid}", values % grid


def _whole_run(releases: Releases, plays: Sequence[Play]) -> Named:
    yield "the number of releases", releases.counts.astype(np.float64)
    yield from _timing("the size is not 0", releases.size_series > 0)
    owners = releases.runs.repeat(releases.sizes)
    for kind, marked in (
        ("NaN", np.isnan(releases.values)),
        ("zero", releases.values == 0),
        ("whole", releases.values == np.rint(releases.values)),
    ):
        counts = np.bincount(owners[marked], minlength=len(plays))
        yield f"the number of values that are {kind}", counts.astype(np.float64)


def _exceptions(plays: Sequence[Play]) -> Named:
    errors = [play.transcript.error for play in plays]
    for kind in sorted({error[0] for error in errors if error}):
        raised = [1 if error and error[0] == kind else np.nan for error in errors]
        yield f"the number of {kind} exceptions", np.array(raised)
    yield EXCEPTIONS.what, np.array([bool(error) for error in errors], dtype=np.float64)
    messages = [checksum(error[1]) if error else np.nan for error in errors]
    yield "the checksum of the exception's message", np.array(messages)


def _checksums(plays: Sequence[Play]) -> Floats:
    """Equal for equal outputs, so an event can be one whole output."""
    transcripts = (play.transcript for play in plays)
    sums = [crc32(t.values.tobytes(), crc32(t.sizes.tobytes())) for t in transcripts]
    return np.array(sums, dtype=np.float64)

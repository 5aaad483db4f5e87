"""Recorded runs as tables, with a row for each draw.

A draw's *quantile* is its place in its declared law, spread at random over an atom. If every
sampler is right, the quantiles are independent and uniform, whatever the laws and the true values.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream_checks.tracing.calls import Call, unpacked
from dpstream_checks.tracing.laws import at_least

_FARTHEST = 60
"""In scales. Noise goes further with a chance below 10⁻²⁵."""


class Places(NamedTuple):
    """What was known of each draw before it was made."""

    run: Ints
    call: Ints
    coordinate: Ints
    column: Ints
    """The index along the last axis."""
    site: Ints
    value: Floats
    scale: Floats

    def only(self, chosen: Bools) -> "Places":
        return Places(*(column[chosen] for column in self))  # type: ignore[arg-type]


class Trials(NamedTuple):
    """Events that have a chance of their own."""

    words: str
    places: Places
    chances: Floats
    hits: Bools


class Sample(NamedTuple):
    places: Places
    quantiles: Floats
    events: list[Trials]
    noise: Floats | None = None
    """In scales, where it can be seen."""


class Entry(NamedTuple):
    run: int
    number: int
    site: int
    call: Call


def places_of(entries: Sequence[Entry]) -> Places:
    """A row for each coordinate of each call."""
    runs, indices, sites, calls = zip(*entries, strict=True)
    sizes = sizes_of(entries)
    widths = np.array([call.law.shape[-1] if call.law.shape else 1 for call in calls])
    coordinates = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    given = [call.law.scale for call in calls]
    if bytes in set(map(type, given)):
        each = zip(given, sizes, strict=True)
        scale = np.concatenate(
            [unpacked(s) if type(s) is bytes else np.full(n, s) for s, n in each]
        )
    else:
        scale = np.repeat(given, sizes)
    run, index, site = (np.repeat(column, sizes) for column in (runs, indices, sites))
    values = unpacked(b"".join([call.value for call in calls]))
    columns = coordinates % np.repeat(widths, sizes)
    return Places(run, index, coordinates, columns, site, values, scale)


def sizes_of(entries: Sequence[Entry]) -> Ints:
    return np.array([len(entry.call.value) // 8 for entry in entries])


def results_of(entries: Sequence[Entry]) -> Floats:
    return unpacked(b"".join([entry.call.result for entry in entries]))


def of_noise(entries: Sequence[Entry], rng: np.random.Generator) -> Sample:
    """For Laplace and Gaussian calls: the residuals' quantiles, and what only integers can show."""
    everywhere, results = places_of(entries), results_of(entries)
    laws = [(entry.call.law.name == "gaussian", entry.call.law.integer) for entry in entries]
    gaussian, integer = np.repeat(laws, sizes_of(entries), axis=0).T
    residuals, grain = results - everywhere.value, np.spacing(np.abs(everywhere.value))
    whole = np.abs(residuals - np.rint(residuals)) <= np.maximum(2 * grain, 1e-9)
    near = np.abs(residuals) <= _FARTHEST * everywhere.scale + 2 * grain
    unmoved = (results == everywhere.value) | (np.isnan(results) & np.isnan(everywhere.value))
    possible = unmoved | (near & (whole | ~integer))
    never = np.zeros(len(results))
    events = [
        Trials("the noise is a number that its law cannot give", everywhere, never, ~possible)
    ]
    # Where the value's own rounding is as large as the noise, the residual says no more.
    kept = (
        possible & (everywhere.scale > 0) & (grain < np.where(integer, 1, everywhere.scale / 1e4))
    )
    places, gaussian, integer = everywhere.only(kept), gaussian[kept], integer[kept]
    residuals = np.where(integer, np.rint(residuals[kept]), residuals[kept])

    def tail(levels: Floats) -> Floats:
        chances = np.zeros(len(levels))
        for kind in ((False, False), (False, True), (True, False), (True, True)):
            rows = (gaussian == kind[0]) & (integer == kind[1])
            chances[rows] = at_least(levels[rows], places.scale[rows], *kind)
        return chances

    low, high = tail(residuals + integer), tail(residuals)
    quantiles = 1 - (low + rng.random(len(low)) * (high - low))
    if integer.any():
        odd = np.where(gaussian, 0.5, 0.5 / np.cosh(0.5 / places.scale) ** 2)
        for words, rows, chances, hits in [
            ("the noise is exactly 0", integer, 1 - 2 * tail(np.ones(len(low))), residuals == 0),
            (
                "the noise is odd",
                integer & ~(gaussian & (places.scale < 2)),
                odd,
                residuals % 2 == 1,
            ),
        ]:
            events.append(Trials(words, places.only(rows), chances[rows], hits[rows]))
    return Sample(places, quantiles, events, residuals / places.scale)

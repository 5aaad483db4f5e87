"""The tests of the real samplers: law first, in every group of draws, and then independence."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpstream.arrays import Bools, Floats, Ints
from dpstream_checks.tracing import partners
from dpstream_checks.tracing.betting import Surprise, in_order_of_appearance, most_surprising
from dpstream_checks.tracing.residuals import Places, Sample, Trials

FALSE_ALARM = 1e-6
_RISK = FALSE_ALARM / 400
"""For one use of `most_surprising`. Each of the four families of calls makes fewer than 100."""

_TAILS = [1e-9, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5]
_MIDDLES = [1e-3, 0.02, 0.2]
_EVENTS: dict[str, list[tuple[float, float]]] = {
    "is below its law's median": [(0, 0.5)],
    **{f"is in its law's outer {p:.4g}": [(0, p / 2), (1 - p / 2, 1)] for p in _TAILS},
    **{f"is in its law's middle {p:.4g}": [(0.5 - p / 2, 0.5 + p / 2)] for p in _MIDDLES},
    **{f"is in tenth {i + 1} of its law": [(i / 10, (i + 1) / 10)] for i in range(10)},
}
_EDGES = np.unique(np.round([edge for parts in _EVENTS.values() for p in parts for edge in p], 12))
_CELLS = np.array(
    [
        [any(low < middle < high for low, high in parts) for parts in _EVENTS.values()]
        for middle in (_EDGES[:-1] + _EDGES[1:]) / 2
    ],
    dtype=np.float64,
)


class Alarm(NamedTuple):
    surprise: Surprise
    words: str
    site: int
    run: int
    kind: str = "sampler"


def strongest_alarm(what: str, sample: Sample) -> Alarm | None:
    """Only one, since a wrong law and dependence mimic each other. Near ties go to the law."""
    wrong = [alarm for trials in sample.events for alarm in _wrong_chances(trials)]
    dependent = []
    if len(sample.quantiles):
        wrong += _wrong_law(what, sample.places, sample.quantiles)
        dependent = [alarm._replace(kind="independence") for alarm in _dependent(what, sample)]
    alarms = [*wrong, *dependent]
    return max(alarms, key=lambda one: one.surprise.evidence * (1 + (one in wrong)), default=None)


def _groupings(places: Places) -> Iterator[tuple[Ints, Callable[[int], str]]]:
    """Keys that split each site's draws, and words for the group of a given row."""
    run, call, coordinate, column, _, value, scale = places
    yield 0 * run, lambda row: ""
    yield _octave(call), lambda row: f"from call {call[row] + 1:,} on, "
    yield call // 64, lambda row: f"in the 64 calls from call {call[row] + 1:,}, "
    yield _octave(run), lambda row: f"from run {run[row] + 1:,} on, "
    yield run, lambda row: f"in run {run[row] + 1:,}, "
    yield column, lambda row: f"at index {column[row]} of the last axis, "
    yield _octave(coordinate), lambda row: f"from position {coordinate[row]:,} on, "
    yield _slots(places), lambda row: f"at call {call[row] + 1:,}, position {coordinate[row]:,}, "
    yield _octave(value), lambda row: f"for true values near {value[row]:.4g}, "
    yield (value % 2 == 1) * 1, lambda row: f"for {'odd' if value[row] % 2 else 'even'} values, "
    yield _octave(scale), lambda row: f"for scales near {scale[row]:.4g}, "


def _octave(numbers: Floats | Ints) -> Ints:
    finite = np.nan_to_num(numbers)
    return np.asarray(np.sign(finite) * (np.maximum(np.frexp(finite)[1], -20) + 21), dtype=np.int64)


def _slots(places: Places) -> Ints:
    return places.call * (int(places.coordinate.max(initial=0)) + 1) + places.coordinate


def _by_site(places: Places, keys: Ints) -> tuple[Ints, Ints]:
    return in_order_of_appearance(keys * (int(places.site.max()) + 1) + places.site)


def _wrong_law(what: str, places: Places, quantiles: Floats) -> Iterator[Alarm]:
    cells, width = np.searchsorted(_EDGES[1:-1], quantiles, side="right"), len(_CELLS)
    for keys, words in _groupings(places):
        groups, firsts = _by_site(places, keys)
        # Groups too small to reject anything would only fill the memory.
        large = np.bincount(groups) >= 4
        rows, kept = (np.cumsum(large) - 1)[groups], large[groups]
        counts = np.bincount((rows * width + cells)[kept], minlength=int(large.sum()) * width)
        table = counts.reshape(-1, width)
        trials, hits = table.sum(axis=1), (table @ _CELLS).astype(np.int64)
        expected = np.outer(trials, np.diff(_EDGES) @ _CELLS)
        if seen := most_surprising(trials, hits, expected, _RISK, np.flatnonzero(large)):
            row = int(firsts[large][seen.group])
            event = f"{words(row)}{what} {list(_EVENTS)[seen.event]}"
            yield Alarm(seen, event, int(places.site[row]), int(places.run[row]))


def _wrong_chances(trials: Trials) -> Iterator[Alarm]:
    places, chances = trials.places, trials.chances
    if len(chances) == 0 or not (chances.any() or trials.hits.any()):
        return
    odds, position = _octave(chances), places.coordinate
    groupings: list[tuple[Ints, Callable[[int], str]]] = [
        (0 * odds, lambda row: ""),
        (odds, lambda row: f"at chances near {chances[row]:.2g}, "),
        (odds // 3, lambda row: f"at chances near {chances[row]:.1g}, "),
        (_octave(position) // 2, lambda row: f"from position {position[row]:,} on, "),
        (_octave(places.call), lambda row: f"from call {places.call[row] + 1:,} on, "),
    ]
    for keys, words in groupings:
        yield from _counted(trials, keys, words)


def _counted(trials: Trials, keys: Ints, words: Callable[[int], str]) -> Iterator[Alarm]:
    groups, firsts = _by_site(trials.places, keys)
    hits = np.bincount(groups, trials.hits).astype(np.int64)[:, None]
    expected = np.bincount(groups, np.maximum(trials.chances, 1e-12)).astype(np.float64)[:, None]
    if seen := most_surprising(np.bincount(groups), hits, expected, _RISK):
        row = int(firsts[seen.group])
        site, run = int(trials.places.site[row]), int(trials.places.run[row])
        yield Alarm(seen, words(row) + trials.words, site, run)


def _dependent(what: str, sample: Sample) -> Iterator[Alarm]:
    places, quantiles, _, noise = sample
    halves = {"sign": quantiles > 0.5, "size": np.abs(quantiles - 0.5) > 0.25}
    slots = _slots(places)
    chosen = partners.by_place(places.run, places.site, places.coordinate, slots)
    chosen |= {} if noise is None else partners.by_repeats(places.run, slots, noise)
    for whom, partner in chosen.items():
        paired = partner >= 0
        if not paired.any():
            continue
        here, fair = places.only(paired), np.full(int(paired.sum()), 0.5)
        for name, half in halves.items():
            agree = (half == half[partner])[paired]
            trials = Trials(f"{what} agrees in {name} with {whom}", here, fair, agree)
            yield from _counted(trials, 0 * here.call, lambda row: "")
            if name == "sign":
                yield from _counted(trials, slots[paired], _at_call(here))
    for name, half in halves.items():
        yield from _periodic(f"{what} agrees in {name}", places, half)


def _at_call(places: Places) -> Callable[[int], str]:
    return lambda row: f"at call {places.call[row] + 1:,}, "


def _periodic(words: str, places: Places, half: Bools) -> Iterator[Alarm]:
    """Every lag at once: an array's stride, a pool that is used again, a seed that comes back."""
    sites = np.unique(places.site)[:8].tolist()
    for site in [None, *sites] if len(sites) > 1 else sites:
        signs = np.where(half if site is None else half[places.site == site], 1.0, -1.0)
        if len(signs) < 2:
            continue
        length = fft.next_fast_len(2 * len(signs), real=True)
        sums = fft.irfft(np.abs(fft.rfft(signs, length)) ** 2, length)[1 : len(signs)]
        trials = len(signs) - np.arange(1, len(signs))
        hits = np.rint((trials + sums) / 2).astype(np.int64)
        if seen := most_surprising(trials, hits[:, None], trials[:, None] / 2, _RISK):
            among = " among all sites" if site is None else ""
            event = f"{words} with the one {seen.group + 1:,} earlier{among}"
            yield Alarm(seen, event, sites[0] if site is None else site, 0)

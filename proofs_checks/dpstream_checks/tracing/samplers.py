"""The tests of the real samplers: law first, in every group of draws, and then independence."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from dpstream.arrays import Bools, Floats, Ints
from dpstream_checks.tracing import outcomes, residuals
from dpstream_checks.tracing.betting import Surprise, in_order_of_appearance, most_surprising
from dpstream_checks.tracing.calls import ADDITIVE, Run
from dpstream_checks.tracing.residuals import Entry, Places, Trials

FALSE_ALARM = 1e-6
_RISK = FALSE_ALARM / 400
"""For one use of `most_surprising`. Each of the four families of calls makes fewer than 100."""
ENOUGH_DRAWS = 500_000
"""Past this, later runs are kept only until there are `_FEWEST_RUNS`, or four times the draws."""
_FEWEST_RUNS = 64

_FAMILIES = {
    "noise": ("the noise", residuals.of_noise),
    "reaches": ("the time of a threshold's first yes", outcomes.of_thresholds),
    "split": ("a split's outcome", outcomes.of_splits),
    "select": ("a selection's outcome", outcomes.of_selections),
}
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


class Flaw(NamedTuple):
    kind: str
    words: str
    site: str
    run: int


class _Alarm(NamedTuple):
    surprise: Surprise
    words: str
    site: int
    run: int


class Draws:
    """The calls of recorded runs."""

    def __init__(self) -> None:
        self.runs, self.count, self.untested = 0, 0, set[str]()
        self._sites: dict[tuple[str, str], int] = {}
        self._entries: dict[str, list[Entry]] = defaultdict(list)

    @property
    def full(self) -> bool:
        return (
            self.count >= ENOUGH_DRAWS * (1 if self.runs >= _FEWEST_RUNS else 4) and self.runs > 3
        )

    def add(self, run: Run) -> None:
        for index, call in enumerate(run.calls):
            law = call.law
            if law.name == "reaches" and not outcomes.is_testable(law):
                self.untested.add(call.site)
            elif (call.result is not None and (call.value or law.size)) or None in call.candidates:
                site = self._sites.setdefault((law.name, call.site), len(self._sites))
                family = "noise" if law.name in ADDITIVE else law.name
                self._entries[family].append(Entry(self.runs, index, site, call))
                self.count += (
                    1 + len(call.value) // 800 if family == "select" else len(call.value) // 8
                )
        self.runs += 1

    def flaws(self, rng: np.random.Generator) -> Iterator[Flaw]:
        """At most one for each family: a wrong law and dependence each mimic the other."""
        for family, entries in self._entries.items():
            what, read = _FAMILIES[family]
            places, quantiles, events = read(entries, rng)
            wrong = [alarm for trials in events for alarm in _wrong_chances(trials)]
            wrong += _wrong_law(what, places, quantiles) if len(quantiles) else []
            dependent = list(_dependent(what, places, quantiles)) if len(quantiles) else []
            if wrong or dependent:
                alarm = max(
                    wrong + dependent, key=lambda one: one.surprise.evidence * (1 + (one in wrong))
                )
                (name, site), seen = list(self._sites)[alarm.site], alarm.surprise
                words = f"{name}{f' at {site}' if site else ''}: {alarm.words} in {seen.hits:,} of "
                words += f"{seen.trials:,} cases, where {seen.expected:,.4g} are expected"
                yield Flaw("sampler" if alarm in wrong else "independence", words, site, alarm.run)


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


def _wrong_law(what: str, places: Places, quantiles: Floats) -> Iterator[_Alarm]:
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
            yield _Alarm(seen, event, int(places.site[row]), int(places.run[row]))


def _wrong_chances(trials: Trials) -> Iterator[_Alarm]:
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


def _counted(trials: Trials, keys: Ints, words: Callable[[int], str]) -> Iterator[_Alarm]:
    groups, firsts = _by_site(trials.places, keys)
    hits = np.bincount(groups, trials.hits).astype(np.int64)[:, None]
    expected = np.bincount(groups, np.maximum(trials.chances, 1e-12)).astype(np.float64)[:, None]
    if seen := most_surprising(np.bincount(groups), hits, expected, _RISK):
        row = int(firsts[seen.group])
        site, run = int(trials.places.site[row]), int(trials.places.run[row])
        yield _Alarm(seen, words(row) + trials.words, site, run)


def _dependent(what: str, places: Places, quantiles: Floats) -> Iterator[_Alarm]:
    """Whatever came earlier, a draw is on either side of its median, or of its median size, with
    chance 1/2. So it agrees with any earlier draw half of the time."""
    halves = {"sign": quantiles > 0.5, "size": np.abs(quantiles - 0.5) > 0.25}
    slots, rows = _slots(places), np.arange(len(quantiles))
    column = places.run * (int(places.coordinate.max()) + 1) + places.coordinate
    partners = {
        "the one before it": _previous(places.run),
        "the first of its run": np.searchsorted(places.run, places.run),
        "the same position in the call before": _previous(column),
        "the same position of its site's last call": _previous(_by_site(places, column)[0]),
        "the same place in the run before": _previous(slots),
    }
    for whom, partner in partners.items():
        paired = (partner >= 0) & (partner != rows)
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


def _previous(keys: Ints) -> Ints:
    """For each row, the last earlier row with its key, or −1."""
    order = np.argsort(keys, kind="stable")
    previous = np.full(len(keys), -1)
    previous[order[1:]] = np.where(keys[order[1:]] == keys[order[:-1]], order[:-1], -1)
    return previous


def _periodic(words: str, places: Places, half: Bools) -> Iterator[_Alarm]:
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
            yield _Alarm(seen, event, sites[0] if site is None else site, 0)

"""The calls of all recorded runs, kept for the tests of the samplers."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpstream_checks.tracing import outcomes, residuals
from dpstream_checks.tracing.calls import ADDITIVE, Run
from dpstream_checks.tracing.residuals import Entry, Trials
from dpstream_checks.tracing.samplers import strongest_alarm

_ENOUGH = ((2000, 100_000), (64, 500_000), (4, 2_000_000))
"""Runs and values. No more runs are kept once both figures of one pair are reached."""
_THINNED_FROM = 250_000
"""Of values in one run. From there on, ever fewer stretches of its noise are kept."""
_FEWEST_UPSETS = 30
"""Where fewer outcomes than this are expected to go the unlikely way, noise is not missed."""

_FAMILIES = {
    "noise": ("the noise", residuals.of_noise),
    "reaches": ("the time of a threshold's first yes", outcomes.of_thresholds),
    "split": ("a split's outcome", outcomes.of_splits),
    "select": ("a selection's outcome", outcomes.of_selections),
}


class Flaw(NamedTuple):
    kind: str
    words: str
    site: str
    run: int


class Draws:
    def __init__(self) -> None:
        self.runs = self.count = self._values = 0
        self.untested: set[str] = set()
        """Sites of threshold tests whose chances cannot be computed."""
        self.foregone: set[str] = set()
        """After `flaws`, the sites whose outcomes were nearly all certain."""
        self._sites: dict[tuple[str, str], int] = {}
        self._entries: dict[str, list[Entry]] = defaultdict(list)

    @property
    def full(self) -> bool:
        return any(self.runs >= runs and self._values >= values for runs, values in _ENOUGH)

    def add(self, run: Run) -> None:
        seen = 0
        for number, call in enumerate(run.calls):
            law, size = call.law, len(call.value) // 8
            seen += size
            if law.name in ADDITIVE and number // 64 % (1 + seen // _THINNED_FROM):
                continue
            if law.name == "reaches" and not outcomes.is_testable(law):
                self.untested.add(call.site)
            elif (call.result is not None and (size or law.size)) or None in call.candidates:
                site = self._sites.setdefault((law.name, call.site), len(self._sites))
                family = "noise" if law.name in ADDITIVE else law.name
                self._entries[family].append(Entry(self.runs, number, site, call))
                self.count += 1 if family == "select" else size
                self._values += 1 + size // 8 if family == "select" else size
        self.runs += 1

    def flaws(self, rng: np.random.Generator) -> Iterator[Flaw]:
        for family, entries in self._entries.items():
            what, read = _FAMILIES[family]
            sample = read(entries, rng)
            if alarm := strongest_alarm(what, sample):
                seen = alarm.surprise
                figures = f"{seen.hits:,} of {seen.trials:,} cases, where {seen.expected:,.1f}"
                words = f"{self._named(alarm.site)}: {alarm.words} in {figures} are expected"
                yield Flaw(alarm.kind, words, list(self._sites)[alarm.site][1], alarm.run)
            elif family != "noise":
                self.foregone |= {self._named(site) for site in _foregone(sample.events)}

    def _named(self, number: int) -> str:
        law, site = list(self._sites)[number]
        return f"{law} at {site}" if site else law


def _foregone(events: list[Trials]) -> list[int]:
    sites = np.concatenate([trials.places.site for trials in events])
    upsets = np.bincount(sites, np.concatenate([trials.chances for trials in events]))
    return [site for site in np.unique(sites).tolist() if upsets[site] < _FEWEST_UPSETS]

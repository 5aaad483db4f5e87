"""What an audit found: as a value, as text, as JSON and as a page."""

import json
import math
from typing import Any

import numpy as np
from attrs import asdict, field, frozen

from dpstream.arrays import Floats
from dpstream_checks.auditing.events import Event
from dpstream_checks.auditing.setting import Setting, Stream

BINS = 40


@frozen
class Bin:
    """The fresh runs whose statistic fell in one range. The event holds for all or for none."""

    label: str
    without_canary: int
    with_canary: int
    in_event: bool


@frozen
class EventCount:
    """One event on the fresh sample, which had `runs_per_side` runs of either stream."""

    words: str
    runs_per_side: int
    without_canary: int
    with_canary: int
    risk: float
    """Its share of 1 − confidence."""
    epsilon_lower_bound: float
    distribution: tuple[Bin, ...] = field(repr=False)

    @property
    def rounded_bound(self) -> str:
        """Downward, so that it is still a bound."""
        return f"{math.floor(self.epsilon_lower_bound * 1000) / 1000:.3f}"


@frozen
class AuditReport:
    target: str
    setting: Setting
    confidence: float
    seed: int
    runs: int
    """All that were made, which may be fewer than were allowed."""
    candidates: int
    """Pairs and adversaries tried."""
    witness: str
    """The chosen pair or adversary, in words."""
    pair: tuple[Stream, Stream] | None = field(repr=False)
    """Without the canary and with it; None if an adaptive adversary was chosen."""
    events: tuple[EventCount, ...]
    """Every event that was tested, the one with the highest bound first."""
    raised: int
    """Runs that ended in an exception."""
    first_error: str | None
    command: str

    @property
    def epsilon_lower_bound(self) -> float:
        return self.events[0].epsilon_lower_bound

    @property
    def violated(self) -> bool:
        return self.epsilon_lower_bound > self.setting.epsilon

    @property
    def verdict(self) -> str:
        return "violation found" if self.violated else "no violation found"

    def facts(self) -> list[tuple[str, str]]:
        """The report's lines, with control characters spelled out."""
        event, setting = self.events[0], self.setting
        facts = [
            ("Target", self.target),
            ("Claim", f"ε = {setting.epsilon:g}, δ = {setting.delta:g}"),
            ("Bound", f"ε ≥ {event.rounded_bound} at {100 * self.confidence:g}% confidence"),
            ("Pair" if self.pair else "Adversary", self.witness),
            ("Event", event.words),
            (
                "Counts",
                f"{event.with_canary:,} with the canary and {event.without_canary:,} without, "
                f"in {event.runs_per_side:,} fresh runs each",
            ),
            ("Search", f"{self.candidates:,} tried; {self.runs:,} runs in all"),
        ]
        if self.raised:
            which = "Every run" if self.raised == self.runs else f"{self.raised:,} runs"
            facts.append(("Exceptions", f"{which} raised, first {(self.first_error or '')[:300]}"))
        return [(name, printable(text)) for name, text in [*facts, ("Reproduce", self.command)]]

    def __str__(self) -> str:
        lines = [f"  {name:<11}{text}" for name, text in self.facts()]
        return "\n".join([self.verdict.capitalize(), *lines])

    def to_dict(self) -> dict[str, Any]:
        derived = ("verdict", "violated", "epsilon_lower_bound")
        return {**{name: getattr(self, name) for name in derived}, **asdict(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_html(self) -> str:
        """One page that needs no other file, no network and no script."""
        from dpstream_checks.auditing.page import render

        return render(self)


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def distribution(event: Event, without: Floats, with_canary: Floats) -> tuple[Bin, ...]:
    """Both sides' values of the event's statistic, in ascending bins, then the runs with none."""
    values = np.concatenate([without, with_canary])
    has_canary, inside = np.arange(len(values)) >= len(without), event.holds(values)
    absent = np.isnan(values)
    present = values[~absent]
    levels = np.unique(present)
    if len(levels) > BINS:
        low, high = np.quantile(present.clip(-1e300, 1e300), [0.002, 0.998])
        levels = np.linspace(low, high, BINS)
    cuts = np.unique([*levels, event.level, *_just_above(event)])
    places = np.where(absent, len(cuts) + 1, np.searchsorted(cuts, values, side="right"))
    bins = []
    for place in np.unique(places):
        members = places == place
        least, most = f"{values[members].min():.4g}", f"{values[members].max():.4g}"
        label = "none" if place > len(cuts) else least if least == most else f"{least} to {most}"
        count = int(has_canary[members].sum())
        bins.append(Bin(label, int(members.sum()) - count, count, bool(inside[members].all())))
    return tuple(bins)


def _just_above(event: Event) -> list[float]:
    return [math.nextafter(event.level, math.inf)] * (event.relation != "≥")

"""What an audit found: as a value, as text, as JSON and as a page."""

import json
from typing import Any

from attrs import asdict, field, frozen

from dpstream_checks.auditing import page, wording
from dpstream_checks.auditing.findings import EventCount, Finding, Power
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.wording import printable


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
    pair: tuple[tuple[Any, ...], tuple[Any, ...]] | None = field(repr=False)
    """Without the canary and with it; None if an adaptive adversary was chosen."""
    events: tuple[EventCount, ...]
    """Every event that was tested on it, the one with the highest bound first."""
    raised: int
    """Runs that ended in an exception."""
    first_error: str | None
    command: str
    power: Power = field(default=Power(None, "none: no control was run"))
    cause: str | None = None
    """What seems to be wrong, if a violation was found."""
    also: Finding | None = None
    """If some inputs always crash: that finding, or the search past it, whichever is not above."""

    @property
    def epsilon_lower_bound(self) -> float:
        return self.events[0].epsilon_lower_bound

    @property
    def violated(self) -> bool:
        return self.epsilon_lower_bound > self.setting.epsilon

    @property
    def blind(self) -> bool:
        """Whether it found nothing, and missed its positive control too."""
        return not self.violated and self.power.multiple is None

    @property
    def verdict(self) -> str:
        return wording.verdict(self.violated, self.blind)

    def facts(self) -> list[tuple[str, str]]:
        """The report's lines, with control characters spelled out."""
        event, setting = self.events[0], self.setting
        facts = {
            "Target": self.target,
            "Claim": setting.claim,
            "Bound": f"ε ≥ {event.rounded_bound} at {100 * self.confidence:g}% confidence",
            "Power": self.power.words,
            "Try": self.power.advice,
            "Cause": self.cause,
            "Pair" if self.pair else "Adversary": self.witness,
            "Event": event.words,
            "Counts": self._counts(event),
            "Also": self.also and self._in_one_line(self.also),
            "Search": f"{self.candidates:,} tried; {self.runs:,} runs in all",
            "Not seen": None
            if setting.float_bits
            else "the low bits of floats (float_bits is off)",
            "Exceptions": self.first_error
            and f"{self.raised:,} runs raised, first {self.first_error[:300]}",
            "Reproduce": self.command,
        }
        return [(name, printable(text)) for name, text in facts.items() if isinstance(text, str)]

    def _counts(self, event: EventCount) -> str:
        without, with_canary = self.setting.sides
        return (
            f"{event.with_canary:,} {with_canary} and {event.without_canary:,} {without}, "
            f"in {event.runs_per_side:,} fresh runs each"
        )

    def _in_one_line(self, finding: Finding) -> str:
        event = finding.events[0]
        cause = f"a violation: {finding.cause}" if finding.cause else "no violation shown"
        evidence = f"Pair: {finding.witness}. Event: {event.words}; {self._counts(event)}"
        return f"ε ≥ {event.rounded_bound}, {cause}. {evidence}"

    def __str__(self) -> str:
        return wording.as_text(self.verdict, self.facts())

    def to_dict(self) -> dict[str, Any]:
        derived = ("verdict", "violated", "blind", "epsilon_lower_bound")
        return {**{name: getattr(self, name) for name in derived}, **asdict(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_html(self) -> str:
        """One page that needs no other file, no network and no script."""
        outcome = page.Outcome(self.violated, self.blind, self.confidence, self.power)
        return page.render(outcome, self.facts(), self.events, self.setting)

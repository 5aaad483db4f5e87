"""What a trace found."""

import json
import math
from typing import Any

from attrs import field, frozen

from dpstream_checks.auditing.setting import Stream
from dpstream_checks.auditing.wording import as_text, printable

_FIRST_EXCESS = "the search stops at the first excess that it finds; other neighbors may cost more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@frozen
class Finding:
    kind: str
    """ "budget", "control flow", "output", "sampler" or "independence"; for `prove`, "premise"."""
    message: str
    """It names the call and gives the figures."""
    site: str
    """The call's file and line. Empty for a release, which belongs to no call."""
    streams: tuple[Stream, ...] = field(repr=False)
    """The neighbors, without the canary and with it. For a sampler, one stream that shows it."""
    between: str = ""
    """The neighbors, in words."""

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}" + (
            f". Neighbors: {self.between}" * bool(self.between)
        )


@frozen
class TraceReport:
    target: str
    epsilon: float
    delta: float
    seed: int
    findings: tuple[Finding, ...]
    blind_because: str | None
    notes: tuple[str, ...]
    epsilon_spent: float
    """By the dearest neighbors that were found, at the claimed δ."""
    neighbors: int
    runs: int
    draws: int
    false_alarm: float
    """The most chance that correct samplers are accused."""
    repeatable: bool
    """Whether a replay on the same stream gave the same calls and releases."""

    @property
    def violated(self) -> bool:
        return bool(self.findings)

    @property
    def blind(self) -> bool:
        """Nothing was found, and a violation could have gone unseen for a known reason."""
        return not self.violated and self.blind_because is not None

    @property
    def verdict(self) -> str:
        if self.blind:
            return "inconclusive: the trace was blind"
        return "violation found" if self.violated else "no violation found"

    @property
    def effort(self) -> str:
        tested = f"{counted(self.draws, 'draw')} of {counted(self.runs, 'run')} tested"
        return f"{counted(self.neighbors, 'neighbor')}; {tested}"

    def __str__(self) -> str:
        overspent = any(finding.kind == "budget" for finding in self.findings)
        rows = [
            ("Target", self.target),
            ("Claim", f"ε = {self.epsilon:g}, δ = {self.delta:g}"),
            *(("Finding", str(finding)) for finding in self.findings),
            *([("Because", self.blind_because or "")] if self.blind else []),
            ("Spent", f"ε = {self.epsilon_spent:.4g} on the dearest neighbors tried"),
            ("Tried", f"{self.effort}, at a false-alarm rate of {self.false_alarm:g}"),
            *([("Note", _FIRST_EXCESS)] if overspent else []),
            *(("Note", note) for note in self.notes),
        ]
        return as_text(self.verdict, ((name, printable(text)) for name, text in rows))

    def as_dict(self) -> dict[str, Any]:
        names = ["target", "verdict", "violated", "blind", "epsilon", "delta", "seed", "notes"]
        names += ["neighbors", "runs", "draws", "false_alarm"]
        parts = ["kind", "message", "site", "between", "streams"]
        return {name: getattr(self, name) for name in names} | {
            "blind_because": self.blind_because if self.blind else None,
            "epsilon_spent": self.epsilon_spent if math.isfinite(self.epsilon_spent) else None,
            "findings": [{part: getattr(one, part) for part in parts} for one in self.findings],
        }

    def to_json(self) -> str:
        return json.dumps(self.as_dict())

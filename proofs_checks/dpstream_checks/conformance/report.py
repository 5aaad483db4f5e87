"""What the checks found: as a value, as text and as JSON. A target's words never leave as more than
text: control characters are spelled out, and nothing is read as markup."""

import json
import shlex
from collections import Counter
from decimal import ROUND_CEILING, Context
from typing import Any

from attrs import frozen

from dpstream_checks.auditing.report import printable
from dpstream_checks.conformance.checks import Finding, Status
from dpstream_checks.conformance.replay import VECTORS_VERSION
from dpstream_checks.conformance.terms import PROTOCOL, clipped
from dpstream_checks.conformance.wire import shown_as_json

LOG_LINES = 12


@frozen
class Result:
    name: str
    about: str
    finding: Finding
    log: str = ""
    """The end of the target's standard error, if it cut the check short."""
    command: str = ""
    """Repeats this check alone."""

    @property
    def status(self) -> Status:
        return self.finding.status

    @property
    def summary(self) -> str:
        risk = self.finding.false_alarm
        detail = printable(clipped(self.finding.detail, 800))
        return detail + (f" [false alarm ≤ {_rounded_up(risk)}]" if risk else "")

    def facts(self) -> list[tuple[str, str]]:
        """What someone needs to track a failure down."""
        facts, evidence = [("Check", self.about)], self.finding.evidence or {}
        if "parameters" in evidence:
            facts.append(("Parameters", shown_as_json(evidence["parameters"])))
        if "steps" in evidence:
            facts.append(("Items", shown_as_json([step["item"] for step in evidence["steps"]])))
            facts.append(("Script", shown_as_json(evidence["steps"][-1]["script"])))
        if self.finding.audit is not None:
            facts += [f for f in self.finding.audit.facts() if f[0] not in ("Target", "Reproduce")]
        facts += [("Stderr", clipped(line)) for line in self.log.splitlines()[-LOG_LINES:]]
        facts += [("Reproduce", self.command)] * bool(self.command)
        return [(name, printable(text)) for name, text in facts]

    def __str__(self) -> str:
        if self.status is not Status.FAILED:
            return f"{self.status:<10}{self.name}: {self.summary}"
        lines = [f"{'':<10}{name:<11}{text}" for name, text in self.facts()]
        return "\n".join([f"{'FAILED':<10}{self.name}: {self.summary}", *lines])

    def to_dict(self) -> dict[str, Any]:
        found = self.finding
        return {
            "name": self.name,
            "status": str(self.status),
            "about": self.about,
            "detail": found.detail,
            "false_alarm": found.false_alarm,
            "evidence": found.evidence,
            "audit": found.audit and found.audit.to_dict(),
            "stderr": self.log,
            "reproduce": self.command,
        }


@frozen
class ConformanceReport:
    command: tuple[str, ...]
    target: str
    """The name that it gave."""
    seed: int
    results: tuple[Result, ...]

    def __getitem__(self, name: str) -> Result:
        return {result.name: result for result in self.results}[name]

    @property
    def failed(self) -> bool:
        return any(result.status is Status.FAILED for result in self.results)

    @property
    def passed(self) -> bool:
        """No check failed, and one passed that is about more than the protocol."""
        real = (result for result in self.results if not result.name.startswith("protocol/"))
        return not self.failed and any(result.status is Status.PASSED for result in real)

    @property
    def verdict(self) -> str:
        if self.failed:
            return "does not conform"
        return "no check failed" if self.passed else "nothing was checked"

    @property
    def counts(self) -> dict[str, int]:
        seen = Counter(result.status for result in self.results)
        return {str(status): seen[status] for status in Status}

    @property
    def summary(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.items() if count)
        return f"{self.verdict.capitalize()}: {counts}"

    def facts(self) -> list[tuple[str, str]]:
        versions = f"protocol {PROTOCOL}, vectors {VECTORS_VERSION}, seed {self.seed}"
        facts = [("Target", self.target), ("Command", shlex.join(self.command)), ("With", versions)]
        return [(name, printable(text)) for name, text in facts]

    def __str__(self) -> str:
        return "\n".join([*map(str, self.results), self.summary])

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "target": self.target,
            "command": list(self.command),
            "protocol": PROTOCOL,
            "vectors": VECTORS_VERSION,
            "seed": self.seed,
            "counts": self.counts,
            "results": [result.to_dict() for result in self.results],
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_html(self) -> str:
        """One page that needs no other file, no network and no script."""
        from dpstream_checks.conformance.page import render

        return render(self)


def _rounded_up(risk: float) -> str:
    """To one digit, so that it is still a bound."""
    return f"{float(Context(1, ROUND_CEILING).create_decimal(f'{risk:.12g}')):g}"

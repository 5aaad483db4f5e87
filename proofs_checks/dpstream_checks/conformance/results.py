"""What one check found: as a value, as text and as JSON. A target's words never leave as more than
text: control characters are spelled out, and nothing is read as markup."""

from decimal import ROUND_CEILING, Context
from typing import Any

from attrs import frozen

from dpstream_checks.auditing.wording import printable
from dpstream_checks.conformance.checks import Finding, Status
from dpstream_checks.conformance.terms import clipped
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
        risk, known = self.finding.false_alarm, self.finding.convention
        detail = printable(clipped(self.finding.detail, 800))
        detail += f". This is a known, safe convention: {known}" if known else ""
        return detail + (f" [false alarm ≤ {_rounded_up(risk)}]" if risk else "")

    def facts(self) -> list[tuple[str, str]]:
        """What someone needs to track a failure down."""
        facts, evidence = [("Check", self.about)], self.finding.evidence or {}
        if "parameters" in evidence:
            facts.append(("Parameters", shown_as_json(evidence["parameters"])))
        facts += [(name, clipped(text, 800)) for name, text in evidence.get("facts", [])]
        if "items" in evidence:
            facts.append(("Items", shown_as_json(evidence["items"])))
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
            "convention": found.convention,
            "false_alarm": found.false_alarm,
            "evidence": found.evidence,
            "audit": found.audit and found.audit.to_dict(),
            "stderr": self.log,
            "reproduce": self.command,
        }


def _rounded_up(risk: float) -> str:
    """To one digit, so that it is still a bound."""
    return f"{float(Context(1, ROUND_CEILING).create_decimal(f'{risk:.12g}')):g}"

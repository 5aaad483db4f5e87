"""What all the checks found: as a value, as text, as JSON and as a page."""

import json
import shlex
from collections import Counter
from typing import Any

from attrs import frozen

from dpstream_checks.auditing.wording import printable
from dpstream_checks.conformance import page
from dpstream_checks.conformance.checks import Status
from dpstream_checks.conformance.replay import VECTORS_VERSION
from dpstream_checks.conformance.results import Result
from dpstream_checks.conformance.terms import PROTOCOL

NOT_OFFERED = "the target does not offer this"


@frozen
class ConformanceReport:
    command: tuple[str, ...]
    target: str
    """The name that it gave."""
    seed: int
    results: tuple[Result, ...]
    quick: bool = False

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
    def meets_strict(self) -> bool:
        """Every check passed, or was needless."""
        return self.passed and all(result.finding.meets_strict for result in self.results)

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
        text = f"{self.verdict.capitalize()}{' in quick mode' * self.quick}: {counts}"
        if known := sum(result.finding.convention is not None for result in self.results):
            text += f". Known, safe conventions explain {known} of the failures"
        if self.passed and not self.meets_strict:
            text += ". Some showed nothing, which fails --strict" + self._advice
        return text

    @property
    def _advice(self) -> str:
        """If `--strict` fails only for levels that the target does not offer."""
        lacking = [result for result in self.results if not result.finding.meets_strict]
        if any(result.finding.detail != NOT_OFFERED for result in lacking):
            return ""
        return ". The target does not offer those: choose what it offers with --level and --kind"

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
            "quick": self.quick,
            "meets_strict": self.meets_strict,
            "counts": self.counts,
            "results": [result.to_dict() for result in self.results],
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_html(self) -> str:
        """One page that needs no other file, no network and no script."""
        return page.render(self.verdict, self.summary, self.facts(), self.results)

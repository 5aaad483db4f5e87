"""What a check is, and what it can find."""

from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from attrs import frozen

from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import SEEDS, Message

if TYPE_CHECKING:
    from dpstream_checks.auditing.report import AuditReport


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    VACUOUS = "vacuous"
    """It ran, but could not have failed."""
    UNDECIDED = "undecided"
    SKIPPED = "skipped"


@frozen
class Finding:
    status: Status
    detail: str
    false_alarm: float | None = None
    """A correct target fails with at most this probability. None if the check did not finish."""
    evidence: Message | None = None
    """For a replay, the first divergence. For a lemma, the run that broke it."""
    audit: "AuditReport | None" = None
    needless: bool = False
    """Skipped since this target has nothing of the sort to check."""

    @property
    def meets_strict(self) -> bool:
        return self.status is Status.PASSED or self.needless


class Trial(NamedTuple):
    """All that a check may use."""

    target: Target
    rng: np.random.Generator
    audit_runs: int
    audit_parameters: Message
    progress: bool = False


@frozen
class Check:
    kind: str
    level: str
    title: str
    about: str
    run: Callable[[Trial], Finding]

    @property
    def name(self) -> str:
        return f"{self.kind}/{self.level}/{self.title}"


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(SEEDS))

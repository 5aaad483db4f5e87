"""What a check is, and what it can find."""

from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple
from zlib import crc32

import numpy as np
from attrs import frozen

from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import SEEDS, Message

if TYPE_CHECKING:
    from dpstream_checks.auditing.report import AuditReport

DEFAULT_RUNS = 10_000
QUICK_RUNS = 500


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    VACUOUS = "vacuous"
    """It ran, but could not have failed."""
    UNDECIDED = "undecided"
    SKIPPED = "skipped"
    NEEDLESS = "needless"
    """This target has nothing of the sort to check."""


@frozen
class Finding:
    status: Status
    detail: str
    false_alarm: float | None = None
    """A correct target fails with at most this probability. None if the check did not finish."""
    evidence: Message | None = None
    """For a replay, the first divergence. For a lemma, the run that broke it."""
    audit: "AuditReport | None" = None
    convention: str | None = None
    """For a replay: the known, safe convention that explains all of its differences."""

    @property
    def needless(self) -> bool:
        return self.status is Status.NEEDLESS

    @property
    def meets_strict(self) -> bool:
        return self.status is Status.PASSED or self.needless


class Trial(NamedTuple):
    """All that a check may use."""

    target: Target
    rng: np.random.Generator
    audit_runs: int
    audit_parameters: Message
    quick: bool = False

    def scaled(self, amount: int, least: int = 1) -> int:
        """`amount` at the default number of runs, and in proportion at any other."""
        return max(least, amount * self.audit_runs // DEFAULT_RUNS)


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

    def generator(self, seed: int) -> np.random.Generator:
        """Its own, so that it gets the same input whichever other checks run."""
        return np.random.default_rng([crc32(self.name.encode()), seed])


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(SEEDS))

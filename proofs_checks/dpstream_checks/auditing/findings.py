"""What a test on fresh runs gives, as plain values."""

from typing import Any

from attrs import field, frozen

from dpstream_checks.auditing.wording import rounded_down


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
        return rounded_down(self.epsilon_lower_bound)


@frozen
class Finding:
    """One pair or adversary, tested."""

    witness: str
    pair: tuple[tuple[Any, ...], tuple[Any, ...]] | None = field(repr=False)
    events: tuple[EventCount, ...]
    """The one with the highest bound first."""
    cause: str | None
    """What seems to be wrong, if the bound exceeds the claim."""

    @property
    def epsilon_lower_bound(self) -> float:
        return self.events[0].epsilon_lower_bound


@frozen
class Power:
    """How large a leak the audit would have caught."""

    multiple: int | None
    """The least multiple of the pair's leak that refuted the claim; None if none did."""
    words: str
    advice: str | None = None
    """What to change, if none did."""

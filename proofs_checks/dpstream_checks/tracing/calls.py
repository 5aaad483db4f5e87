"""A run as data: each noise call's law, true value and result, and what the run released."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from dpstream.arrays import Floats

ADDITIVE = ("laplace", "gaussian")


class Law(NamedTuple):
    """The public half of a call. Neighbors must agree on all of it."""

    name: str
    """One of `ADDITIVE`, "reaches", "split" or "select"."""
    scale: float | bytes
    """b or σ; packed, if each coordinate has its own."""
    shape: tuple[int, ...] = ()
    integer: bool = False
    threshold: Hashable = None
    """Of "reaches": calls with the same one share a draw of the threshold's noise."""
    threshold_scale: float = 0.0
    size: float = 0.0
    """Of "select": the number of candidates, if those that are not listed score 0."""

    def __str__(self) -> str:
        scale = "scales that vary" if isinstance(self.scale, bytes) else f"scale {self.scale!r}"
        shape = f", shape {self.shape}" if self.shape else ""
        against = f", threshold {self.threshold} of scale {self.threshold_scale!r}"
        against = against if self.name == "reaches" else ""
        size = f", {self.size:g} candidates" if self.size else ""
        return f"{'integer ' * self.integer}{self.name} ({scale}{shape}{against}{size})"


class Call(NamedTuple):
    law: Law
    site: str
    """The source line, or the name that a target gives."""
    value: bytes
    """Packed doubles: immutable, and quick to compare. A test's value is less its level."""
    result: Any = None
    """Packed like `value`; for "select", the chosen candidate. None if the run ended here."""
    candidates: Sequence[Hashable] = ()
    """Of "select": whose scores `value` holds."""


class Run(NamedTuple):
    calls: list[Call]
    releases: list[Any]
    error: str | None = None
    """The exception that ended the run, which is an output like any other."""
    coins: Sequence[int] = ()
    """Where its generator stood at each call, to tell whether two runs' coins kept in step."""
    notes: Any = None
    """The subject's own, for its replays."""
    log: Any = None
    """The subject's own, for rules beyond the trace's."""


class Subject(Protocol):
    def run(self, stream: Floats, seed: int, recorded: Run | None = None) -> Run:
        """A row for each step, of NaN for ⊥. `seed` fixes the coins. Given `recorded`, each call
        takes its result from there, and the run may stop at the first call that differs."""


def packed(numbers: Any) -> bytes:
    return np.asarray(numbers, dtype=np.float64).tobytes()


def unpacked(data: bytes) -> Floats:
    return np.frombuffer(data, dtype=np.float64)


def scales(law: Law) -> Floats | float:
    return unpacked(law.scale) if isinstance(law.scale, bytes) else law.scale


def named(run: Run, index: int) -> str:
    call = run.calls[index]
    return f"call {index + 1:,}, {call.law}" + (f" at {call.site}" if call.site else "")

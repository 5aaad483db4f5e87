"""Spends the budget, in jobs that any worker can do.

Runs are numbered in the order they are asked for, and a run's number fixes its randomness. So no
run is ever drawn twice, and the result does not depend on who does the work.
"""

import os
import platform
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple, TypeAlias, TypeVar

from attrs import evolve, frozen

from dpstream_checks.auditing.budget import Budget
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.transcripts import described
from dpstream_checks.auditing.watchdog import Beat, TargetError, within
from dpstream_checks.auditing.workers import Spread

T = TypeVar("T")

PROBES = 24
SLACK = 20
"""A call that makes many runs may take this many times its usual time, on top of the timeout."""


@frozen
class Target:
    mechanism: Any
    setting: Setting
    seed: int
    timeout: float
    seconds_per_run: float = 0.0

    def limited(self, work: Callable[[Beat], T], arm: object, runs_per_call: int) -> T:
        limit = self.timeout + SLACK * self.seconds_per_run * (runs_per_call - 1)
        return within(limit, work, lambda: f" on {arm}")


class Observed(NamedTuple):
    sample: Any
    """What statistics are computed from."""
    raised: int
    first_error: BaseException | None


Observe: TypeAlias = Callable[[Target, Any, range], Observed]
"""Makes these runs on an arm, which is one side of a pair or of an adaptive game."""


class Refusal(TargetError):
    """A call for many runs raised, so none of them has an output."""


class Log(NamedTuple):
    runs: int = 0
    raised: int = 0
    first_error: str | None = None
    traceback: str = ""
    wall_seconds: float = 0.0

    def then(self, later: "Log") -> "Log":
        return Log(
            self.runs + later.runs,
            self.raised + later.raised,
            self.first_error or later.first_error,
            self.traceback or later.traceback,
            self.wall_seconds + later.wall_seconds,
        )


class Source:
    """Hands one job its runs, on the worker."""

    def __init__(self, target: Target, observe: Observe, numbers: range, batch: int) -> None:
        self.target, self.batch, self.log = target, batch, Log()
        self._observe, self._numbers = observe, numbers

    def draw(self, arm: object, runs: int) -> Any:
        numbers, self._numbers = self._numbers[:runs], self._numbers[runs:]
        if len(numbers) < runs:
            raise AssertionError("a job asked for more runs than it was given")
        began = time.monotonic()
        try:
            sample, raised, error = self._observe(self.target, arm, numbers)
        except Refusal as refusal:
            self._note(Log(1, 1), refusal.__cause__)
            raise
        self._note(Log(runs, raised, wall_seconds=time.monotonic() - began), error)
        return sample

    def in_turns(self, arms: Iterable[object], runs: int) -> Iterator[tuple[int, Any]]:
        """(Index of an arm, a batch of it). A target that drifts over time does so on all alike."""
        for done in range(0, runs, self.batch):
            for index, arm in enumerate(arms):
                yield index, self.draw(arm, min(self.batch, runs - done))

    def _note(self, log: Log, error: BaseException | None) -> None:
        if error is not None and self.log.first_error is None:
            text = "".join(traceback.format_exception(error))
            log = log._replace(first_error=": ".join(described(error)), traceback=text)
        self.log = self.log.then(log)


class Runner:
    def __init__(
        self,
        target: Target,
        observe: Observe,
        budget: Budget,
        spread: Spread,
        show_progress: Callable[[float], None],
    ) -> None:
        self.target, self.setting, self.budget = target, target.setting, budget
        self.log = Log()
        self.batch = self.runs_per_job = 1
        """The most runs that are held at once, and that one job counts. The search sets both."""
        self._observe, self._spread, self._show_progress = observe, spread, show_progress
        self._numbered = 0

    def run(self, tasks: Iterable[tuple[Callable[[Source], T], int]]) -> Iterator[T]:
        """The result of each task, which comes with the most runs that it will draw."""
        jobs, first = [], self._numbered
        for task, runs in tasks:
            jobs.append((task, range(self._numbered, self._numbered + runs)))
            self._numbered += runs
        if self.budget.spent + self._numbered - first > self.budget.runs:
            raise AssertionError("the search asked for more runs than are left")
        pace = self.log.wall_seconds / max(self.log.runs, 1)
        work = partial(_work, evolve(self.target, seconds_per_run=pace), self._observe, self.batch)
        for result, log, process, cpu_seconds in self._spread(work, jobs):
            self.log = self.log.then(log)
            self.budget.spent += log.runs
            self.budget.on_workers += cpu_seconds * (process != _this_process())
            self._show_progress(self.budget.used)
            yield result

    def probe(self, arms: Sequence[object]) -> Any:
        """The first run that ends without an exception. If none does, nothing can be audited.

        Unless the message depends on the input alone: that is a leak, and the audit goes on.
        """
        first, messages = arms[0], []
        order = [first, *islice(cycle(arms), min(PROBES, self.budget.runs // 4) - 1)]
        for arm in order:
            with self.budget.timing():
                ((sample, message),) = self.run([(partial(_one_run, arm), 1)])
            if message is None:
                return sample
            messages.append(message)
        if len(set(messages)) == 1 or len(set(zip(order, messages, strict=True))) > len(set(order)):
            raise self.nothing_ran()
        return sample

    def nothing_ran(self) -> TargetError:
        return TargetError(
            f"every run raised, so nothing was audited. Of {self.log.runs:,} runs, the first "
            f"gave:\n{self.log.traceback}"
        )


def _one_run(arm: object, source: Source) -> tuple[Any, str | None]:
    return source.draw(arm, 1), source.log.first_error


def _work(
    target: Target, observe: Observe, batch: int, job: tuple[Callable[[Source], T], range]
) -> tuple[T, Log, tuple[str, int], float]:
    (task, numbers), began = job, time.process_time()
    source = Source(target, observe, numbers, batch)
    result = task(source)
    return result, source.log, _this_process(), time.process_time() - began


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()

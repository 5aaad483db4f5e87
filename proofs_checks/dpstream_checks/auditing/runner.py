"""Spends the budget of runs, here, on local cores or on a Dask cluster.

Runs are numbered in the order they are asked for, and a run's number fixes its randomness. So no
run is ever drawn twice, and the result does not depend on who does the work.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from itertools import zip_longest
from pickle import PicklingError
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dpstream.errors import InputError
from dpstream_checks.auditing.events import Statistic
from dpstream_checks.auditing.features import measure
from dpstream_checks.auditing.game import Arm, FixedArm, Mechanism, play
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.table import Feature, Table

STEPS_PER_JOB = 2**15
RUNS_PER_JOB = 500
CONNECT_SECONDS = 10
_WORKER_DIED = "a worker died while running the mechanism, so the audit has no verdict"


class Job(NamedTuple):
    arm: Arm
    runs: range
    statistics: Sequence[Statistic]
    """All that is wanted back. If empty, every feature is."""


class Outcome(NamedTuple):
    table: Table
    errors: list[tuple[str, str]]


Spread: TypeAlias = Callable[[Callable[[Job], Outcome], list[Job]], Iterable[Outcome]]
"""Like `map`."""


class Runner:
    def __init__(
        self,
        mechanism: Mechanism,
        setting: Setting,
        budget: int,
        seed: int,
        spread: Spread,
        advance: Callable[[int], None],
    ) -> None:
        self.setting, self.budget = setting, budget
        self._work = partial(_work, mechanism, setting, seed)
        self._spread, self._advance = spread, advance
        self.spent = self.raised = 0
        self.first_error: str | None = None

    @property
    def left(self) -> int:
        return self.budget - self.spent

    def draw(
        self, wanted: Mapping[Arm, int], statistics: Sequence[Statistic] = ()
    ) -> dict[Arm, Table]:
        """Fresh runs of each arm: all their features, or a row for each of `statistics`."""
        if sum(wanted.values()) > self.left:
            raise AssertionError("the search asked for more runs than are left")
        jobs = list(self._jobs(wanted, statistics))
        parts: dict[Arm, list[Table]] = {}
        for job, (table, errors) in zip(jobs, self._spread(self._work, jobs), strict=True):
            parts.setdefault(job.arm, []).append(table)
            self.raised += len(errors)
            if errors and self.first_error is None:
                self.first_error = ": ".join(errors[0])
            self._advance(table.runs)
        return {arm: Table.joined(tables) for arm, tables in parts.items()}

    def _jobs(self, wanted: Mapping[Arm, int], statistics: Sequence[Statistic]) -> Iterator[Job]:
        """The arms take turns, so that a target that drifts over time does so on all alike."""
        most = max(1, min(RUNS_PER_JOB, STEPS_PER_JOB // self.setting.horizon))
        pieces = [
            [(arm, min(most, count - done)) for done in range(0, count, most)]
            for arm, count in wanted.items()
        ]
        for turn in zip_longest(*pieces):
            for arm, count in filter(None, turn):
                yield Job(arm, range(self.spent, self.spent + count), statistics)
                self.spent += count


def _work(mechanism: Mechanism, setting: Setting, seed: int, job: Job) -> Outcome:
    plays = play(mechanism, setting, job.arm, seed, job.runs)
    table = measure(plays, setting, job.arm.focus if isinstance(job.arm, FixedArm) else 0)
    if job.statistics:
        names = tuple(Feature(str(statistic)) for statistic in job.statistics)
        table = Table(names, np.array([statistic.of(table) for statistic in job.statistics]))
    return Outcome(table, [play.transcript.error for play in plays if play.transcript.error])


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Spread]:
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield partial(_on_cluster, client)
    elif jobs == 1:
        yield map
    else:
        from joblib import Parallel, delayed

        with Parallel(n_jobs=jobs, return_as="generator", max_nbytes=None) as parallel:
            try:
                yield lambda work, batch: parallel(map(delayed(work), batch))
            except PicklingError as error:
                raise InputError(
                    "the mechanism or an adversary cannot be sent to other processes: use one job"
                ) from error
            except BrokenExecutor as error:
                raise InputError(_WORKER_DIED) from error


def _connect(scheduler: str) -> Any:
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port

    connect: Any = Client
    try:
        # The client takes a malformed address for one that is slow to answer.
        if not scheduler.startswith("inproc://"):
            get_address_host_port(scheduler)
        return connect(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler {scheduler!r}: {error}") from error


def _on_cluster(client: Any, work: Callable[[Job], Outcome], jobs: list[Job]) -> Iterator[Outcome]:
    from distributed import KilledWorker

    # Bound into the function, a job is opaque to Dask, which would look inside a tuple.
    futures = [client.submit(partial(work, job), pure=False) for job in jobs]
    try:
        while futures:
            yield futures.pop(0).result()
    except KilledWorker as error:
        raise InputError(_WORKER_DIED) from error


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    if not shown:
        yield lambda runs: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("Runs", total=total)
        yield partial(bar.advance, task)

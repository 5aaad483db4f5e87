"""Who does the runs: this process, local cores or a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pickle import PicklingError
from typing import Any, TypeAlias

from dpstream.errors import InputError

CONNECT_SECONDS = 10
JOBS_IN_FLIGHT = 1024
_WORKER_DIED = "a worker died while running the mechanism, so the audit has no verdict"

Spread: TypeAlias = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
"""Like `map`."""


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


def _on_cluster(client: Any, work: Callable[[Any], Any], jobs: list[Any]) -> Iterator[Any]:
    from distributed import KilledWorker

    # Bound into the function, a job is opaque to Dask, which would look inside a tuple.
    waiting = (client.submit(partial(work, job), pure=False) for job in jobs)
    futures = deque(islice(waiting, JOBS_IN_FLIGHT))
    try:
        while futures:
            yield futures.popleft().result()
            futures.extend(islice(waiting, 1))
    except KilledWorker as error:
        raise InputError(_WORKER_DIED) from error


@contextmanager
def progress_bar(shown: bool) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share of the budget that is used."""
    if not shown:
        yield lambda used: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("Auditing", total=1)
        yield lambda used: bar.update(task, completed=used)
        bar.update(task, completed=1)

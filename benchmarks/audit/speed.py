"""Runs per CPU second of a whole audit, and the memory that it takes."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.audit import counters, sniper
from benchmarks.audit.cases import on_bits
from benchmarks.audit.tables import header, row, timed

TARGET = 2_000_000
CASES = {entry.case.name: entry.case for entry in sniper.ENTRIES}
CASES["one call a run"] = on_bits("one call a run", counters.total, horizon=1)


def _usage():
    """This process's CPU seconds, and its peak memory in MB as Linux reports it."""
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def _here(name, runs, seed):
    report, seconds = timed(CASES[name], seed, runs=runs)
    return report.runs, seconds, _usage()[1]


def _on_dask(name, runs, seed):
    """One worker in a process of its own. Its time, the scheduler's and the client's add up."""
    from distributed import Client, LocalCluster

    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": quiet}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        ((before, _),) = c.run(_usage).values()
        report, seconds = timed(CASES[name], seed, runs=runs, scheduler=cluster.scheduler_address)
        ((after, peak),) = c.run(_usage).values()
    return report.runs, seconds + after - before, max(peak, _usage()[1])


def speed(options):
    header("mechanism", "where", "runs", "runs per CPU second", "peak MB of a process")
    met = True
    for name, where, runs in (
        ("one call a run", _here, 200_000),
        ("LaplaceMechanism", _here, 10**8),
        ("LaplaceMechanism", _here, 10**9),
        ("LaplaceMechanism", _on_dask, 10**8),
        ("SVT1", _here, 5 * 10**7),
        ("SVT1", _on_dask, 5 * 10**7),
    ):
        # A new process for each, since the peak never falls.
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            runs, seconds, peak = fresh.submit(where, name, runs, options.seed).result()
        place = "one core" if where is _here else "Dask"
        row(name, place, f"{runs:,}", f"{round(runs / seconds, -3):,.0f}", peak)
        met &= runs / seconds >= TARGET or name == "one call a run"
    return met

"""Timing an audit, and printing a Markdown table."""

import time

from dpstream_checks import audit


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def timed(case, seed, **budget):
    """The report, and this process's CPU seconds."""
    start = time.process_time()
    report = audit(case.mechanism, seed=seed, **budget, **case.setting)
    return report, time.process_time() - start


def power(report):
    return "blind" if report.blind else "ACCUSED" if report.violated else report.power.multiple

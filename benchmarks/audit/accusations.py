"""How often a mechanism that spends exactly its claim is accused, under each method."""

import time

import numpy as np

from benchmarks.audit import counters, subtle
from benchmarks.audit.cases import Case, laplace, on_bits, on_points
from benchmarks.audit.sniper import Sampler, noisy_values
from benchmarks.audit.tables import header, row, timed

AUDITS = 200


def signs(stream, rng):
    """One point that replaces another moves this sum by up to 2."""
    return [sum(1 if point[0] > 0 else -1 for point in stream) + laplace(rng, 2)]


def refuses_two_ones(stream, rng):
    """It raises on some streams, which no ε allows. Only the search past the crash is judged."""
    if stream[0] and stream[1]:
        raise ValueError("two ones")
    return counters.total(stream, rng)


def slow_when_high(x, n, rng):
    """Its running time depends on its output, so the moment at which the clock stops it does."""
    values = noisy_values(x, n, rng, 1)
    if values.mean() > x.mean():
        end = time.process_time() + n * 1e-7
        while time.process_time() < end:
            pass
    return values


def on_vectors(name, function, dimension, neighbors, **options):
    setting = {"inputs": "vector", "dimension": dimension, "neighbors": neighbors, "epsilon": 1.0}
    return Case(name, Sampler(function, **options), setting)


def tight_cases():
    """Each with its budget, and the confidences to audit it at. At 50%, accusations can be seen."""
    leak = next(case for case in subtle.CORRECT if "equal to δ" in case.name)
    runs, samples, both = {"runs": 3000}, {"runs": 20_000}, (0.95, 0.5)
    return [
        (on_bits("Laplace on bits", counters.total, horizon=4), runs, both),
        (on_bits(leak.name, leak.mechanism, horizon=4, delta=0.01), runs, [0.95]),
        (on_points("replace-one", signs, 2, 1, neighbors="replace"), runs, [0.95]),
        (on_bits("past a crash", refuses_two_ones, horizon=2), runs, [0.95]),
        (on_vectors("vectors, L1", noisy_values, 2, "l1", scale=1), samples, [0.95]),
        (on_vectors("vectors, L∞", noisy_values, 2, "linf", scale=2), samples, both),
        (on_bits("timed stream", counters.total, horizon=1), {"seconds": 0.15}, [0.95]),
        (on_vectors("timed, slow when high", slow_when_high, 1, "l1"), {"seconds": 0.15}, both),
    ]


def _bound(report):
    is_the_crash = report.also is not None and "exception" in report.events[0].words
    return (report.also if is_the_crash else report).epsilon_lower_bound


def accusations(options):
    header("mechanism", "budget", "confidence", "accused", "allowed", "median bound", "blind")
    met, first = True, options.seed * 100 * AUDITS
    for case, budget, confidences in tight_cases():
        for confidence in confidences:
            seeds, first = range(first, first + AUDITS), first + AUDITS
            if options.only not in case.name:
                continue
            reports = [timed(case, seed, confidence=confidence, **budget)[0] for seed in seeds]
            bounds = np.array([_bound(report) for report in reports])
            accused, allowed = (bounds > 1).sum(), round(AUDITS * (1 - confidence))
            ((unit, amount),) = budget.items()
            figures = accused, allowed, f"{np.median(bounds):.2f}", sum(r.blind for r in reports)
            row(case.name, f"{amount:,} {unit}", confidence, *figures)
            met &= accused <= allowed
    return met

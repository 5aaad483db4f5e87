"""Each part prints a Markdown table. The exit status is 1 if a target is missed."""

import argparse
import sys
import time

import numpy as np

from benchmarks.audit import clusterers, counters, reference, subtle
from benchmarks.audit.branches import PRIVATE_PATHS, Branches, excuse
from benchmarks.audit.cases import on_bits
from dpstream_checks import audit

BROKEN = counters.BROKEN + clusterers.BROKEN + subtle.BROKEN
CORRECT = counters.CORRECT + clusterers.CORRECT + subtle.CORRECT
SECONDS_ALLOWED = 120
LAPLACE_TARGET = 0.96


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def timed(case, runs, seed):
    start = time.process_time()
    report = audit(case.mechanism, runs=runs, seed=seed, **case.setting)
    return report, time.process_time() - start


def each(cases, options, runs, expected):
    header("mechanism", "claimed ε, δ", "bound on ε", "runs", "CPU s", "verdict")
    met = True
    for case in cases:
        if options.only in case.name:
            report, seconds = timed(case, (options.runs or runs) // case.cost, options.seed)
            claim = f"{report.setting.epsilon:.3g}, {report.setting.delta:.2g}"
            bound = f"{report.epsilon_lower_bound:.2f}"
            row(case.name, claim, bound, f"{report.runs:,}", f"{seconds:.0f}", report.verdict)
            met &= report.raised < report.runs and (expected or report.raised == 0)
            met &= report.violated == expected and (seconds <= SECONDS_ALLOWED or not expected)
    return met


def broken(options):
    return each(BROKEN, options, 200_000, expected=True)


def correct(options):
    return each(CORRECT, options, 50_000, expected=False)


def accusations(options):
    """Each mechanism spends exactly what it claims. At 50%, accusations can be seen."""
    leak = next(case for case in subtle.CORRECT if "equal to δ" in case.name)
    tight = [
        (on_bits("Laplace", counters.total, horizon=4), 0.95),
        (on_bits("Laplace", counters.total, horizon=4), 0.5),
        (on_bits("randomized response", counters.randomized_response, horizon=4), 0.95),
        (on_bits(leak.name, leak.mechanism, horizon=4, delta=0.01), 0.95),
    ]
    header("mechanism", "confidence", "audits", "accused", "allowed on average", "median bound")
    met, audits, runs = True, 200, options.runs or 3000
    for index, (case, confidence) in enumerate(tight):
        first = (options.seed * len(tight) + index) * audits
        reports = [
            audit(case.mechanism, runs=runs, seed=seed, confidence=confidence, **case.setting)
            for seed in range(first, first + audits)
        ]
        accused = sum(report.violated for report in reports)
        median = np.median([report.epsilon_lower_bound for report in reports])
        row(
            case.name,
            confidence,
            audits,
            accused,
            round(audits * (1 - confidence)),
            f"{median:.2f}",
        )
        met &= accused <= audits * (1 - confidence)
    return met


def laplace(options):
    """10⁵ runs a side, the search included."""
    header("noise", "horizon", "audits", "least bound", "median", "greatest", "at least 0.96")
    met = True
    for case in (
        on_bits("on the integers", counters.total, horizon=1),
        on_bits("on a grid of 2⁻¹⁰", counters.rounded_total, horizon=1),
        on_bits("floats, low bits ignored", counters.float_total, horizon=1, float_bits=False),
        on_bits("on the integers", counters.total, horizon=64),
    ):
        seeds = range(10 * options.seed, 10 * options.seed + 10)
        reports = [timed(case, options.runs or 200_000, seed)[0] for seed in seeds]
        bounds = np.array([report.epsilon_lower_bound for report in reports])
        spread = [f"{value:.3f}" for value in np.quantile(bounds, [0, 0.5, 1])]
        reached = (bounds >= LAPLACE_TARGET).sum()
        row(case.name, case.setting["horizon"], len(bounds), *spread, reached)
        met &= np.median(bounds) >= LAPLACE_TARGET
    return met


def profiles(options):
    return each(reference.cases(), options, 10_000, expected=False)


def branches(options):
    """A short audit of each case of `profiles`, under a tracer."""
    traced = Branches()
    for case in reference.cases():
        if options.only in case.name and not case.name.startswith("PrivateClustering"):
            with traced.watching():
                timed(case, options.runs or 300, options.seed)
    header("file", "conditional jumps", "taken both ways", "the others")
    jumps = sorted(traced.jumps())
    for path in PRIVATE_PATHS:
        here = [(line, both) for file, line, both in jumps if file == path]
        missed = [excuse(path, line) or f"MISSED at line {line}" for line, both in here if not both]
        row(path, len(here), len(here) - len(missed), "; ".join(missed))
    return all(both or excuse(path, line) for path, line, both in jumps)


PARTS = {p.__name__: p for p in (broken, correct, accusations, laplace, profiles, branches)}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.audit", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--runs", type=int, help="for each audit, in place of the part's own")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="list only mechanisms with this in their name")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {', '.join(sorted(unknown))}")
    missed = False
    for name in options.parts or PARTS:
        start = time.process_time()
        met = PARTS[name](options)
        print(f"\n{name}: {'met' if met else 'MISSED'}, {time.process_time() - start:.0f} CPU s")
        missed |= not met
    sys.exit(int(missed))


if __name__ == "__main__":
    main()

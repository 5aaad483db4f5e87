"""What the audit catches, what it lets pass, and how tight its bounds are."""

import numpy as np

from benchmarks.audit import clusterers, counters, sniper, subtle
from benchmarks.audit.cases import on_bits
from benchmarks.audit.tables import header, power, row, timed

SECONDS_ALLOWED = 120
SHARE_OF_PUBLISHED = 0.9
LAPLACE_TARGET = 0.96


def _audits(cases, options, **budget):
    for case in cases:
        if options.only in case.name:
            report, seconds = timed(case, options.seed, **budget)
            yield case.name, report, seconds


def _claim(report):
    return f"{report.setting.epsilon:.3g}, {report.setting.delta:.2g}"


def broken(options):
    header("mechanism", "claimed ε, δ", "bound on ε", "runs", "CPU s")
    met, cases = True, counters.BROKEN + clusterers.BROKEN + subtle.BROKEN
    for name, report, seconds in _audits(cases, options, runs=options.runs or 200_000):
        bound = f"{report.epsilon_lower_bound:.2f}" + " MISSED" * (not report.violated)
        row(name, _claim(report), bound, f"{report.runs:,}", f"{seconds:.0f}")
        met &= report.violated and seconds <= SECONDS_ALLOWED
    return met


def correct(options):
    header("mechanism", "claimed ε, δ", "bound on ε", "power", "CPU s")
    met, cases = True, counters.CORRECT + clusterers.CORRECT + subtle.CORRECT
    for name, report, seconds in _audits(cases, options, runs=options.runs or 50_000):
        bound = f"{report.epsilon_lower_bound:.2f}"
        row(name, _claim(report), bound, power(report), f"{seconds:.0f}")
        met &= not (report.violated or report.raised)
    return met


def _sniper(options, is_broken):
    """Each audit, with the published bound and the cells that both tables share."""
    published = {e.case.name: e.published for e in sniper.ENTRIES}
    cases = [entry.case for entry in sniper.ENTRIES if entry.is_broken == is_broken]
    for name, report, seconds in _audits(
        cases, options, seconds=options.seconds or SECONDS_ALLOWED
    ):
        setting, bound = report.setting, report.events[0].rounded_bound
        given = f"{setting.dimension}, {setting.neighbors}", f"{setting.epsilon:g}"
        cost = f"{report.runs / 1e6:,.0f}", f"{seconds:.0f}"
        yield report, published[name], (name, *given, f"{published[name]:.3f}", bound, *cost)


_SNIPER_COLUMNS = ("mechanism", "input", "claim", "published", "ours", "million runs", "CPU s")


def sniper_broken(options):
    header(*_SNIPER_COLUMNS, "ours / published")
    met = True
    for report, published, cells in _sniper(options, is_broken=True):
        row(*cells, f"{report.epsilon_lower_bound / published:.0%}")
        met &= report.violated and report.epsilon_lower_bound >= SHARE_OF_PUBLISHED * published
    return met


def sniper_correct(options):
    header(*_SNIPER_COLUMNS, "power")
    met = True
    for report, _, cells in _sniper(options, is_broken=False):
        row(*cells, power(report))
        met &= not report.violated
    return met


def laplace(options):
    """10⁵ runs a side, the search and the control included."""
    header("noise", "horizon", "audits", "least bound", "median", "greatest", "at least 0.96")
    met = True
    for case in (
        on_bits("on the integers", counters.total, horizon=1),
        on_bits("on a grid of 2⁻¹⁰", counters.rounded_total, horizon=1),
        on_bits("floats, low bits ignored", counters.float_total, horizon=1, float_bits=False),
        on_bits("on the integers", counters.total, horizon=64),
    ):
        seeds = range(3 * options.seed, 3 * options.seed + 3)
        reports = [timed(case, seed, runs=options.runs or 200_000)[0] for seed in seeds]
        bounds = np.array([report.epsilon_lower_bound for report in reports])
        spread = [f"{value:.3f}" for value in np.quantile(bounds, [0, 0.5, 1])]
        reached = (bounds >= LAPLACE_TARGET).sum()
        row(case.name, case.setting["horizon"], len(bounds), *spread, reached)
        met &= np.median(bounds) >= LAPLACE_TARGET
    return met

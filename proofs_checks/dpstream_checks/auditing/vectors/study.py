"""What one pair's runs suggest: how much it leaks, and which events to test on fresh runs.

Both functions run on a worker, draw their own runs, and send back little. They return None if
the pair crashes.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from itertools import chain
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from attrs import evolve

from dpstream_checks.auditing.events import Event, Lead, Statistic
from dpstream_checks.auditing.features import EXCEPTIONS
from dpstream_checks.auditing.runner import Refusal, Source
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.vectors import additive
from dpstream_checks.auditing.vectors.histograms import (
    Cells,
    Histogram,
    Judge,
    rough_bound,
    surprise,
)
from dpstream_checks.auditing.vectors.linear import Moments
from dpstream_checks.auditing.vectors.sampling import Block, VectorArm
from dpstream_checks.auditing.vectors.statistics import Summary, center_of, joined, measures

T = TypeVar("T")
Arms: TypeAlias = tuple[VectorArm, VectorArm]

PILOT_RUNS = 2048
MOST_STORED = 60_000_000
"""Cells of two bytes, kept to fit the additive score. It bounds the memory."""
MOST_FITTED_RUNS = 2_000_000
PLAIN_CONTENDERS = 3
IN_SAMPLE, SAFE = 2.7, 2.4
"""Standard errors of caution: among all statistics, and among a few on held-out runs."""
HEDGES = {3.5: 2.0, 1.5: 1.0}
"""The weights of the events that more caution and less would choose. The safe one has 4."""
LONG_SHOT = 2.0
SCORE_HANDICAP = 0.01
"""A learned score must beat a plain statistic by this share, since it is harder to read."""


class Screening(NamedTuple):
    bound: float
    evidence: float
    """That the sides differ at all. It shows on far fewer runs than a small bound does."""


class Studied(NamedTuple):
    best: Lead
    events: dict[Event, float]
    """Each with its share of the risk."""
    pilot: Block
    """The first runs on x, then as many on x′."""


class _Crash(Exception):
    pass


def _unless_it_crashes(
    work: Callable[[Arms, int, Source], T],
) -> Callable[[Arms, int, Source], T | None]:
    @wraps(work)
    def guarded(arms: Arms, runs: int, source: Source) -> T | None:
        try:
            return work(arms, runs, source)
        except (Refusal, _Crash):
            return None

    return guarded


class _Survey:
    """Every plain statistic, and the moments, over some runs a side."""

    def __init__(self, arms: Arms, runs: int, source: Source, keep_cells: bool = False) -> None:
        first = min(runs, PILOT_RUNS, 8 * source.batch)
        blocks = list(source.in_turns(arms, first))
        sides = [joined([block for at, block in blocks if at == side]) for side in (0, 1)]
        if any(Summary(EXCEPTIONS.what).of(side).all() for side in sides):
            raise _Crash
        with np.errstate(all="ignore"):
            self.pilot = joined(sides)
            chosen = measures(self.pilot, source.target.setting.float_bits)
        if keep_cells:
            runs = max(first, min(runs, MOST_FITTED_RUNS, MOST_STORED // (2 * len(chosen))))
        self.runs, self.moments = runs, Moments(self.pilot)
        self.histograms = [Histogram(*measure) for measure in chosen]
        self.cells: Cells = np.empty((len(chosen), 2, runs * keep_cells), np.uint16)
        self._add(chain(enumerate(sides), source.in_turns(arms, runs - first)))

    def _add(self, blocks: Iterator[tuple[int, Block]]) -> None:
        done = [0, 0]
        for side, block in blocks:
            places = slice(done[side], done[side] + block.values.shape[1])
            with np.errstate(all="ignore"):
                for stored, histogram in zip(self.cells, self.histograms, strict=True):
                    cells = histogram.add(side, block)
                    if stored.size:
                        stored[side, places] = cells
                if len(self.pilot.values) > 1:
                    self.moments.add(side, block)
            done[side] = places.stop

    def bounds(self, delta: float) -> list[float]:
        judge = rough_bound(self.runs, delta, IN_SAMPLE)
        return [histogram.best(judge).merit for histogram in self.histograms]


@_unless_it_crashes
def screen(arms: Arms, runs: int, source: Source) -> Screening:
    """One pass, with nothing fitted or held out."""
    survey = _Survey(arms, runs, source)
    evidence = [additive.grouped(histogram).evidence for histogram in survey.histograms]
    if (width := len(survey.pilot.values)) > 1:
        evidence.append(additive.beyond_chance(survey.moments.fit()[1], width))
    return Screening(max(survey.bounds(source.target.setting.delta)), max(evidence))


@_unless_it_crashes
def study(arms: Arms, runs: int, source: Source) -> Studied:
    """Scores are fitted on up to half of the runs, and thresholds are chosen on the rest."""
    survey, setting = _Survey(arms, max(1, runs // 2), source, True), source.target.setting
    contenders, pilot, runs = _contenders(survey, setting), survey.pilot, runs - survey.runs
    del survey
    blocks = source.in_turns(arms, runs) if runs else enumerate([pilot] * 2)
    for side, block in blocks:
        with np.errstate(all="ignore"):
            for histogram in contenders:
                histogram.add(side, block)
    return Studied(*_events(contenders, runs or 2, setting), pilot)


def _contenders(survey: _Survey, setting: Setting) -> list[Histogram]:
    steps = list(map(additive.grouped, survey.histograms))
    by_bound = np.argsort(-np.array(survey.bounds(setting.delta)), kind="stable")
    rare = [h.best(surprise(survey.runs, setting)).merit for h in survey.histograms]
    plain = {*by_bound[:PLAIN_CONTENDERS], np.argmax([s.evidence for s in steps]), np.argmax(rare)}
    chosen = [(steps[at].statistic, steps[at].center) for at in sorted(plain)]
    scores: list[Statistic] = [survey.moments.fit()[0]] if len(survey.pilot.values) > 1 else []
    scores += additive.scores([(s, c.ravel()) for s, c in zip(steps, survey.cells, strict=True)])
    with np.errstate(all="ignore"):
        chosen += [(s, center_of(s.of(survey.pilot))) for s in scores]
    return [Histogram(statistic, center, with_levels=True) for statistic, center in chosen]


def _events(
    contenders: Sequence[Histogram], runs: int, setting: Setting
) -> tuple[Lead, dict[Event, float]]:
    safe = _best(contenders, rough_bound(runs, setting.delta, SAFE))
    # Where no event gives a bound yet, the most significant one may on the final test's runs.
    main = (
        safe if safe.merit > 0 else _best(contenders, surprise(runs, evolve(setting, epsilon=0.0)))
    )
    weights = {main.event: 4.0}
    for caution, weight in HEDGES.items():
        if (hedge := _best(contenders, rough_bound(runs, setting.delta, caution))).merit > 0:
            weights.setdefault(hedge.event, weight)
    if (long_shot := _best(contenders, surprise(runs, setting))).merit > LONG_SHOT:
        weights.setdefault(long_shot.event, 2)
    shares = {event: weight / sum(weights.values()) for event, weight in weights.items()}
    return Lead(safe.merit, main.event), shares


def _best(contenders: Sequence[Histogram], judge: Judge) -> Lead:
    """The earlier contenders are the plainer ones."""
    leads = [histogram.best(judge) for histogram in contenders]
    highest = max(lead.merit for lead in leads)
    return next(lead for lead in leads if lead.merit >= highest - SCORE_HANDICAP * abs(highest))

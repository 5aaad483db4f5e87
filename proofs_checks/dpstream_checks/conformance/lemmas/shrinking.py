"""A lemma as a Hypothesis property: a failing input is shrunk, and vacuous ones are counted."""

import json
from collections.abc import Sequence
from contextlib import suppress
from random import Random

from attrs import evolve
from hypothesis import Phase, Verbosity, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample

from dpstream_checks import strategies
from dpstream_checks.conformance.checks import Check, Finding, Status, Trial, new_seed
from dpstream_checks.conformance.lemmas.cases import Case, Tally
from dpstream_checks.conformance.terms import Failure, Json, Unsupported

SHRINKS = 60
"""The most inputs that are played after the first failure."""
SHARE = 0.2
"""Of the inputs, at least so many must hold without being vacuous."""


def for_all(
    kind: str, about: str, regimes: Sequence[st.SearchStrategy[Case]], examples: int
) -> Check:
    """Each regime gets `examples` of its own, since one search may never visit a choice."""

    def run(trial: Trial) -> Finding:
        search = _Search(Tally(trial, kind))
        options = settings(
            max_examples=trial.scaled(examples, least=examples // 4),
            phases=[Phase.generate, Phase.shrink],
            database=None,
            deadline=None,
            verbosity=Verbosity.quiet,
        )
        for cases in regimes:
            with suppress(NoSuchExample):
                find(cases, search.breaks, settings=options, random=Random(new_seed(trial.rng)))
                break
        return search.finding()

    return Check(kind, "lemmas", "property", about, run)


class _Search:
    """Plays each input once. A target's noise may differ on a repeat, which Hypothesis forbids."""

    def __init__(self, tally: Tally) -> None:
        self._tally, self._shrinks = tally, 0
        self._broke: dict[str, Finding | None] = {}
        self._first: Finding | None = None
        self._smallest: Finding | None = None
        self._stopped: Failure | None = None

    def breaks(self, case: Case) -> bool:
        key = json.dumps([case.given, case.items])
        if key not in self._broke:
            self._broke[key] = None if self._spent else self._play(case)
        # Hypothesis ends by asking again about the smallest input.
        self._smallest = self._broke[key] or self._smallest
        return self._broke[key] is not None

    @property
    def _spent(self) -> bool:
        return self._stopped is not None or self._shrinks >= SHRINKS

    def _play(self, case: Case) -> Finding | None:
        self._shrinks += self._first is not None
        self._tally.failure = None
        try:
            self._tally.add(case)
        except Unsupported as declined:
            self._tally.declined.append(declined)
        except Failure as failure:
            self._stopped = failure
        self._first = self._first or self._tally.failure
        return self._tally.failure

    def finding(self) -> Finding:
        if self._stopped is not None:
            raise self._stopped
        if self._first is not None and self._smallest is not None:
            detail = f"shrunk, {self._smallest.detail}"
            return evolve(self._smallest, detail=detail, false_alarm=self._first.false_alarm)
        tally, tried = self._tally, len(self._broke)
        held = sum(verdict.holds for verdict in tally.verdicts)
        counts = f"{held} of {tried} inputs hold and are not vacuous"
        if held >= SHARE * tried:
            return Finding(Status.PASSED, counts, tally.false_alarm)
        if tally.declined:
            raise tally.declined[0]
        return Finding(Status.VACUOUS, f"only {counts}", tally.false_alarm)


@st.composite
def blocks(draw: st.DrawFn, dimension: int, distinct: int, longest: int) -> list[Json]:
    """Stretches of one point or of ⊥, shuffled or in order. Each point has a long one."""
    points = st.lists(strategies.points(dimension), min_size=1, max_size=distinct)
    palette = [
        point.tolist() for point in draw(points | strategies.point_sets(dimension, 2, distinct))
    ]
    stretches = [(point, draw(st.integers(longest // 2, longest))) for point in palette]
    stretch = st.tuples(st.sampled_from([None, *palette]), st.integers(1, longest))
    stretches += draw(st.lists(stretch, max_size=3))
    items = [item for item, length in stretches for _ in range(length)]
    if not draw(st.booleans()):
        Random(0).shuffle(items)
    return items

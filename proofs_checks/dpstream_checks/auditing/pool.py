"""The runs that the search over streams has made so far, by arm."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import zip_longest
from typing import TypeAlias

from dpstream_checks.auditing.features import EXCEPTIONS, SHORT
from dpstream_checks.auditing.game import AdaptiveArm, Arm, FixedArm, Player
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.runner import Runner, Source
from dpstream_checks.auditing.study import Study
from dpstream_checks.auditing.table import Table

Candidate: TypeAlias = Pair | Player

MOST_CELLS = 30_000_000
"""Feature values drawn in one round. It bounds the memory."""


def arms(candidate: Candidate) -> tuple[Arm, Arm]:
    """Without the canary, and with it."""
    if isinstance(candidate, Player):
        return AdaptiveArm(candidate, False), AdaptiveArm(candidate, True)
    focus = candidate.position if len(candidate.without) > SHORT else 0
    return (
        FixedArm(candidate.without, candidate.canary, focus),
        FixedArm(candidate.with_canary, candidate.canary, focus),
    )


class Pool:
    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.tables: dict[Arm, Table] = {}
        self.tried: set[Candidate] = set()

    def share(self, fraction: float) -> int:
        width = max((len(table.features) for table in self.tables.values()), default=1)
        return min(self.runner.budget.share(fraction), MOST_CELLS // width)

    def affordable(self, candidates: Iterable[Candidate], allowance: int) -> int:
        """The most runs that all arms can be brought up to."""
        held = sorted(map(self._held, {arm for c in candidates for arm in arms(c)}))
        return min((allowance + sum(held[:count])) // count for count in range(1, len(held) + 1))

    def fill(self, candidates: Sequence[Candidate], runs: int) -> None:
        """The arms take turns, so that a target that drifts over time does so on all alike."""
        self.tried.update(candidates)
        most = self.runner.batch
        wanted = {arm: max(runs, 1) - self._held(arm) for c in candidates for arm in arms(c)}
        pieces = [
            [(arm, min(most, count - done)) for done in range(0, count, most)]
            for arm, count in wanted.items()
        ]
        jobs = [job for turn in zip_longest(*pieces) for job in turn if job]
        parts = {arm: [self.tables[arm]] if self._held(arm) else [] for arm, _ in jobs}
        drawn = self.runner.run((partial(Source.draw, arm=arm, runs=n), n) for arm, n in jobs)
        for (arm, _), table in zip(jobs, drawn, strict=True):
            parts[arm].append(table)
        self.tables.update((arm, Table.joined(tables)) for arm, tables in parts.items())

    def keep(self, candidates: Iterable[Candidate]) -> None:
        kept = {arm for candidate in candidates for arm in arms(candidate)}
        self.tables = {arm: table for arm, table in self.tables.items() if arm in kept}

    def study(self, candidate: Candidate, most_runs: int | None = None) -> Study:
        sides = [self.tables[arm] for arm in arms(candidate)]
        runs = min(sides[0].runs, sides[1].runs, most_runs or sides[0].runs)
        return Study(Table.joined([side.first(runs) for side in sides]), self.runner.setting)

    def crashes(self, candidate: Candidate) -> int:
        """On how many of its arms every run has raised."""
        if not self.runner.log.raised:
            return 0
        return sum(bool(EXCEPTIONS.of(self.tables[arm]).all()) for arm in arms(candidate))

    def _held(self, arm: Arm) -> int:
        return self.tables[arm].runs if arm in self.tables else 0

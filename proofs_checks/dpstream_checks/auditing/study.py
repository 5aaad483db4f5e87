"""What one candidate's runs suggest: how much it leaks, and which events to test on fresh runs."""

import math
from functools import cached_property

import numpy as np
from attrs import evolve

from dpstream.arrays import Floats
from dpstream_checks.auditing.events import Event, Lead, Merit, cautious_bound, excess, scan
from dpstream_checks.auditing.features import CHECKSUM, is_value
from dpstream_checks.auditing.scores import (
    LARGE,
    TREE_INPUTS,
    LinearScore,
    TreeScore,
    linear_scores,
    tree_score,
)
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.table import Feature, Table

RANKING_RISK, CHOOSING_RISK = 0.05, 2e-4
"""For one statistic; less among many. Ranking can afford to be wrong, and the final choice not."""
SCORE_HANDICAP = 0.02
"""A learned score must beat a plain feature by this much, since it is harder to read."""
TOO_CAUTIOUS = 0.15
"""A gap this wide between the two estimates means that runs are too few to play safe."""
FEW_FEATURES = 64
RUNS_FOR_LINEAR = 64
RUNS_FOR_TREES = 1000
DECISIVE = 1.0
"""An estimate this far above the claim ends the search."""
LONG_SHOT = 1.5
"""Standard errors above the claim that earn an event a share of the final test."""


class Study:
    def __init__(self, table: Table, setting: Setting) -> None:
        """`table` holds the runs without the canary, then as many with it."""
        self.table, self.runs, self.setting = _distinct(table), table.runs // 2, setting

    @cached_property
    def best(self) -> Lead:
        """Its merit estimates the bound on ε."""
        return self._best(RANKING_RISK)

    def _best(self, risk: float) -> Lead:
        # A power of two, so that few tables of limits are ever computed.
        crowd = 2 ** round(math.log2(len(self.table.features)) * 2 / 3)
        bound = cautious_bound(self.runs, self.setting.delta, risk / crowd)
        (plain,) = scan(self.table.features, self.table.values, bound, keep=1)
        if plain.merit > self.setting.epsilon + DECISIVE:
            return plain
        bound = cautious_bound(self.runs // 2, self.setting.delta, risk / 4)
        learned = [s for s in self._scan_scores(bound) if s.merit > plain.merit + SCORE_HANDICAP]
        return (learned or [plain])[0]

    @property
    def decisive(self) -> bool:
        return self.best.merit > self.setting.epsilon + DECISIVE

    @cached_property
    def long_shots(self) -> list[Lead]:
        """Events too rare to give the best bound here, which may break the claim on more runs."""
        merit, features = excess(self.runs, self.setting), self.table.features
        leads = scan(features, self.table.values, merit, keep=1)
        if len(features) > FEW_FEATURES and (whole := [f for f in features if f.step == 0]):
            leads += scan(whole, self.table.select(whole), merit, keep=1)
        return leads + self._scan_scores(excess(self.runs // 2, self.setting))

    @property
    def surprise(self) -> float:
        """How far the best long shot stands above what chance gives among so many features."""
        by_chance = math.sqrt(math.log2(len(self.table.features)) + 6)
        return max(lead.merit for lead in self.long_shots) - by_chance

    @property
    def mismatch(self) -> float:
        """Levene's statistic, at its greatest.

        Noise whose scale follows the data leaks in its tails, but shows here on far fewer runs.
        """
        values = self.table.values[[is_value(f.what, or_change=True) for f in self.table.features]]
        sides = values[(abs(values) < LARGE).all(axis=1)].reshape(-1, 2, self.runs)
        spreads = abs(sides - np.median(sides, axis=2, keepdims=True))
        errors = np.sqrt(spreads.var(axis=2).sum(axis=1) / self.runs) + 1e-9
        return float((abs(np.diff(spreads.mean(axis=2))[:, 0]) / errors).max(initial=0))

    @property
    def separation(self) -> float:
        """The gap between the sides' means over their spread, at its greatest."""
        sides = np.nan_to_num(self.table.values.clip(-LARGE, LARGE)).reshape(-1, 2, self.runs)
        gaps = abs(np.diff(sides.mean(axis=2))[:, 0])
        return float((gaps / (sides.std(axis=2).sum(axis=1) + gaps / 100 + 1e-300)).max())

    def events(self) -> dict[Event, float]:
        """For the final test, each with its share of the risk. The shares add up to 1."""
        safest = self._best(CHOOSING_RISK)
        weights = {(safest if safest.merit > 0 else self._most_significant()).event: 8.0}
        if safest.merit <= self.setting.epsilon + DECISIVE:
            if self.best.merit > safest.merit + TOO_CAUTIOUS:
                weights.setdefault(self.best.event, 8)
            elif self.best.merit > self.setting.epsilon:
                weights.setdefault(self.best.event, 2)
            for merit, event in self.long_shots:
                if merit > LONG_SHOT:
                    weights.setdefault(event, 8 if merit > 2 * LONG_SHOT else 1)
        return {event: weight / sum(weights.values()) for event, weight in weights.items()}

    def _most_significant(self) -> Lead:
        """For when no event gives a bound yet. The final test has more runs, so this one may."""
        no_leak = evolve(self.setting, epsilon=0.0)
        leads = scan(self.table.features, self.table.values, excess(self.runs, no_leak), keep=1)
        leads += self._scan_scores(excess(self.runs // 2, no_leak))
        return max(leads, key=lambda lead: lead.merit)

    def _scan_scores(self, merit: Merit) -> list[Lead]:
        scores, held_out = self._learned
        return scan(scores, held_out, merit, keep=1) if scores else []

    @cached_property
    def _learned(self) -> tuple[list[LinearScore | TreeScore], Floats]:
        """Scores fitted on half of the runs, and their values on the other half."""
        if self.runs < RUNS_FOR_LINEAR or len(self.table.features) < 2:
            return [], np.empty(0)
        half = np.arange(self.runs // 2)
        columns = np.concatenate([half, self.runs + half])
        features = tuple(feature for feature in self.table.features if feature != CHECKSUM)
        training, held_out = (
            Table(features, self.table.select(features).take(columns + shift, axis=1))
            for shift in (0, len(half))
        )
        linear = linear_scores(training)
        scores: list[LinearScore | TreeScore] = [*linear]
        if self.runs >= RUNS_FOR_TREES:
            bound = cautious_bound(len(half), 0.0, CHOOSING_RISK)
            leads = scan(training.features, training.values, bound, keep=TREE_INPUTS)
            promising = list(linear[0].features) if linear else []
            promising += [s for lead in leads if isinstance(s := lead.event.statistic, Feature)]
            scores += [tree_score(training, promising)] if promising else []
        return scores, np.array([score.of(held_out) for score in scores])


def _distinct(table: Table) -> Table:
    """Without the features that never vary or that repeat an earlier one. One always stays."""
    rows: dict[int, int] = {}
    varies = (table.values != table.values[:, :1]).any(axis=1)
    for row in np.flatnonzero(varies & ~np.isnan(table.values).all(axis=1)).tolist():
        rows.setdefault(hash(table.values[row].tobytes()), row)
    complete = np.flatnonzero(~np.isnan(table.values).any(axis=1))
    kept = list(rows.values()) or complete[:1].tolist()
    return Table(tuple(table.features[row] for row in kept), table.values[kept])

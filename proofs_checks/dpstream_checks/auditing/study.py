"""What one candidate's runs suggest: how much it leaks, and which events to test on fresh runs."""

from functools import cached_property

import numpy as np

from dpstream.arrays import Floats
from dpstream_checks.auditing.events import Event, Lead, Merit, cautious_bound, excess, scan
from dpstream_checks.auditing.scores import (
    TREE_INPUTS,
    LinearScore,
    TreeScore,
    linear_scores,
    tree_score,
)
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.table import Feature, Table

FEATURE_RISK = 1e-3
SCORE_RISK = 1e-2
"""Features are many and scores are few, so a feature needs more evidence to rank as high."""
RUNS_FOR_LINEAR = 64
RUNS_FOR_TREES = 1000
LONG_SHOT = 1.5
"""Standard errors above the claim that earn an event a share of the final test."""


class Study:
    def __init__(self, table: Table, setting: Setting) -> None:
        """`table` holds the runs without the canary, then as many with it."""
        self.table, self.runs, self.setting = _distinct(table), table.runs // 2, setting

    @cached_property
    def best(self) -> Lead:
        """Its merit estimates the bound on ε."""
        bound = cautious_bound(self.runs, self.setting.delta, FEATURE_RISK)
        leads = scan(self.table.features, self.table.values, bound, keep=1)
        leads += self._scan_scores(cautious_bound(self.runs // 2, self.setting.delta, SCORE_RISK))
        return max(leads, key=lambda lead: lead.merit)

    def long_shots(self) -> list[Event]:
        """Events too rare to give the best bound here, which may break the claim on more runs."""
        merit, features = excess(self.runs, self.setting), self.table.features
        whole = tuple(feature for feature in features if feature.step == 0) or features
        leads = scan(whole, self.table.select(whole), merit, keep=1)
        leads += scan(features, self.table.values, merit, keep=1)
        leads += self._scan_scores(excess(self.runs // 2, self.setting))
        return [lead.event for lead in leads if lead.merit > LONG_SHOT]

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
        training, held_out = (
            Table(self.table.features, self.table.values.take(columns + shift, axis=1))
            for shift in (0, len(half))
        )
        linear = linear_scores(training)
        scores: list[LinearScore | TreeScore] = [*linear]
        if self.runs >= RUNS_FOR_TREES:
            bound = cautious_bound(len(half), 0.0, FEATURE_RISK)
            leads = scan(training.features, training.values, bound, keep=TREE_INPUTS)
            promising = list(linear[0].features) if linear else []
            promising += [s for lead in leads if isinstance(s := lead.event.statistic, Feature)]
            scores.append(tree_score(training, promising))
        return scores, np.array([score.of(held_out) for score in scores])


def _distinct(table: Table) -> Table:
    """Without the features that never vary or that repeat an earlier one. One always stays."""
    rows: dict[int, int] = {}
    varies = (table.values != table.values[:, :1]).any(axis=1)
    for row in np.flatnonzero(varies & ~np.isnan(table.values).all(axis=1)).tolist():
        rows.setdefault(hash(table.values[row].tobytes()), row)
    kept = list(rows.values()) or [0]
    return Table(tuple(table.features[row] for row in kept), table.values[kept])

"""Learned scores, for leaks that no single feature shows. Higher means "with the canary"."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream_checks.auditing.features import is_value
from dpstream_checks.auditing.table import Feature, Table

MOST_TERMS = 24
DENSE_TERMS = 128
TREE_INPUTS = 48
LARGE = 1e30
NAMED_TERMS = 4


@frozen(eq=False)
class LinearScore:
    features: tuple[Feature, ...]
    weights: Floats
    typical: Floats
    """Stands in for a feature that a run lacks."""

    def of(self, table: Table) -> Floats:
        values = _filled(table.select(self.features), self.typical)
        return np.asarray((self.weights[:, None] * values).cumsum(axis=0)[-1])

    def __str__(self) -> str:
        terms = [f"{w:+.3g} × [{f}]" for w, f in zip(self.weights, self.features, strict=True)]
        if len(terms) > NAMED_TERMS:
            terms[NAMED_TERMS:] = [f"+ {len(terms) - NAMED_TERMS} more terms"]
        return f"the learned sum {' '.join(terms)}"


@frozen(eq=False)
class TreeScore:
    features: tuple[Feature, ...]
    model: Any

    def of(self, table: Table) -> Floats:
        return np.asarray(self.model.decision_function(_tree_inputs(table, self.features)))

    def __str__(self) -> str:
        named = "; ".join(map(str, self.features[:NAMED_TERMS]))
        return f"the score of boosted trees on {len(self.features)} features [{named}; …]"


def linear_scores(table: Table) -> list[LinearScore]:
    """Fits on a few features, on the strongest, and on the released values, whose noise may cancel.

    `table` holds the runs without the canary, then as many with it.
    """
    values = table.values.clip(-LARGE, LARGE)
    typical = np.nansum(values, axis=1) / np.maximum((~np.isnan(values)).sum(axis=1), 1)
    values = _filled(values, typical) - typical[:, None]
    norms = np.linalg.norm(values, axis=1)
    norms[norms <= 1e-9 * abs(typical)] = np.inf
    values /= norms[:, None]
    sides = np.repeat([-1.0, 1.0], table.runs // 2) / table.runs**0.5
    strongest = np.argsort(-abs(values @ sides), kind="stable")[:DENSE_TERMS].tolist()
    scores = []
    released = [row for row, feature in enumerate(table.features) if is_value(feature.what)]
    released = released[: min(2 * DENSE_TERMS, table.runs // 2)]
    for rows, ridge in (
        (_forward_selection(values, sides), 1e-9),
        (strongest, 0.5),
        (released, 1e-9),
    ):
        chosen = values[rows]
        weights = np.linalg.solve(chosen @ chosen.T + ridge * np.eye(len(rows)), chosen @ sides)
        weights /= norms[rows]
        if weights.any():
            order = np.argsort(-abs(weights * np.nan_to_num(norms[rows], posinf=0)), kind="stable")
            features = tuple(table.features[rows[at]] for at in order)
            scaled = weights[order] / abs(weights[order[0]])
            scores.append(LinearScore(features, scaled, typical[rows][order]))
    return scores


def _forward_selection(values: Floats, sides: Floats) -> list[int]:
    """Add the unit row that most lowers the squared error, while it does so by more than chance.

    Unlike matching pursuit, this weighs a row by what is left of it beside those already chosen.
    So it finds the row that says nothing alone but cancels another's noise.
    """
    fit, left, unexplained = values @ sides, np.ones(len(values)), 1.0
    chosen: list[int] = []
    overlaps = np.empty((0, len(values)))
    by_chance = (2 + np.log(len(values))) / values.shape[1]
    while len(chosen) < MOST_TERMS and unexplained > 1e-9:
        gains = np.where(left > 1e-9, fit**2 / np.maximum(left, 1e-9), 0)
        row = int(gains.argmax())
        if gains[row] <= (by_chance * unexplained if len(chosen) > 1 else 0):
            break
        overlap = (values @ values[row] - overlaps[:, row] @ overlaps) / left[row] ** 0.5
        fit = fit - overlap * fit[row] / left[row] ** 0.5
        left, unexplained = left - overlap**2, unexplained - gains[row]
        overlaps = np.vstack([overlaps, overlap])
        chosen.append(row)
    return chosen


def tree_score(table: Table, promising: Sequence[Feature]) -> TreeScore:
    from sklearn.ensemble import HistGradientBoostingClassifier

    features = tuple(dict.fromkeys(promising))[:TREE_INPUTS]
    model = HistGradientBoostingClassifier(
        max_iter=40,
        learning_rate=0.2,
        max_leaf_nodes=8,
        max_bins=63,
        l2_regularization=5,
        early_stopping=False,
        random_state=0,
    )
    model.fit(_tree_inputs(table, features), np.repeat([0, 1], table.runs // 2))
    return TreeScore(features, model)


def _tree_inputs(table: Table, features: Sequence[Feature]) -> Floats:
    values: Floats = table.select(features).clip(-LARGE, LARGE)
    return np.nan_to_num(values, nan=-2 * LARGE).T


def _filled(values: Floats, typical: Floats) -> Floats:
    return np.where(np.isnan(values), typical[:, None], values.clip(-LARGE, LARGE))

"""Learning to guess coins from readings, on runs that are never counted."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.arrays import Bools, Floats, Ints
from dpstream_checks.auditing.bounds import least_chance
from dpstream_checks.canaries.readings import NAMES

Kind: TypeAlias = Literal["one reading", "linear", "trees", "echo", "moved echo"]
ECHOES: tuple[Kind, ...] = ("echo", "moved echo")
"""Readings that are scores as they stand. Their probes have too few canaries to learn from."""
Score: TypeAlias = Callable[[Floats], Floats]

_SHARES = np.array([0.5, 0.3, 0.15, 0.08, 0.04, 0.015, 0.005, 0.001])
"""Of the canaries, how many a rule guesses at either end of the scores."""
_DOUBT, _SLIGHT_DOUBT = 0.001, 0.05


class Examples(NamedTuple):
    readings: Floats
    """By run, canary and reading."""
    coins: Bools

    def part(self, runs: slice) -> "Examples":
        return Examples(self.readings[runs], self.coins[runs])


@frozen
class Rule:
    """Guess on one side or both, wherever a grade is at least `level` away from 0."""

    side: str
    level: int
    merit: float = 0.0
    """A cautious forecast of the log odds of a right guess. It steers, and is never reported."""
    promise: float = 0.0
    """A hopeful one."""
    share: float = 0.0
    """Of the canaries, how many it guessed in the search."""

    def tally(self, grades: Ints, coins: Bools) -> tuple[Ints, Ints]:
        """The right and the wrong guesses of each run."""
        heads = (grades >= self.level) & (self.side != "absent")
        tails = (grades <= -self.level) & (self.side != "present")
        return np.where(coins, heads, tails).sum(axis=1), np.where(coins, tails, heads).sum(axis=1)


_RULES = [
    Rule(side, level + 1)
    for side in ("both ways", "present", "absent")
    for level in range(len(_SHARES))
]


@frozen(eq=False)
class Scorer:
    columns: Ints
    baselines: Floats
    """For each canary, its usual readings."""
    score: Score
    lows: Floats
    highs: Floats
    """With `lows`, where `_SHARES` of the scores end and begin."""

    def __call__(self, readings: Floats) -> Ints:
        """For each run and canary a grade: how far into either tail its own score lies."""
        table = readings[..., self.columns] - self.baselines
        scores = self.score(table.reshape(-1, len(self.columns))).reshape(*table.shape[:2], 1)
        grades: Ints = (scores >= self.highs).sum(axis=2) - (scores <= self.lows).sum(axis=2)
        return grades


def fit(kind: Kind, examples: Examples, among: Sequence[int] | None = None) -> Scorer:
    readings, coins = examples
    if kind in ECHOES:
        columns = np.array([NAMES.index(f"coreset: {kind}")])
        return _graded(columns, np.zeros(1), lambda fresh: fresh[:, 0], readings[..., columns])
    columns = np.arange(readings.shape[2]) if among is None else np.array(among)
    varied = np.ptp(readings, axis=(0, 1))[columns] > 0
    columns = columns[varied] if varied.any() else columns[:1]
    table = readings[..., columns]
    baselines = _baselines(table)
    flat = (table - baselines).reshape(-1, len(columns))
    learn = {"one reading": _best_column, "linear": _linear, "trees": _trees}[kind]
    return _graded(columns, baselines, learn(flat, coins.ravel()), flat)


def _graded(columns: Ints, baselines: Floats, score: Score, table: Floats) -> Scorer:
    scores = score(table.reshape(-1, len(columns))[-20_000:])
    lows, highs = np.quantile(scores, [_SHARES, 1 - _SHARES], method="nearest")
    return Scorer(columns, baselines, score, lows, highs)


def rules(kind: Kind, examples: Examples, among: Sequence[int] | None = None) -> list[Rule]:
    """The best first. Each half of the runs is scored by what the other half taught."""
    halves = examples.part(slice(0, None, 2)), examples.part(slice(1, None, 2))
    grades = np.concatenate(
        [fit(kind, halves[1 - at], among)(halves[at].readings) for at in (0, 1)]
    )
    coins = np.concatenate([half.coins for half in halves])
    right, wrong = np.array([rule.tally(grades, coins) for rule in _RULES]).sum(axis=2).T
    guesses = right + wrong
    promises = np.where(guesses >= 20, _merit(right, guesses, _SLIGHT_DOUBT), -np.inf)
    figures = np.column_stack([_merit(right, guesses), promises, guesses / coins.size]).tolist()
    found = [Rule(rule.side, rule.level, *row) for rule, row in zip(_RULES, figures, strict=True)]
    return sorted(found, key=lambda rule: -rule.merit)


def _merit(right: Ints, guesses: Ints, doubt: float = _DOUBT) -> Floats:
    chance = np.maximum(least_chance(right, guesses, doubt), 1e-9)  # type: ignore[arg-type]
    odds: Floats = np.log(chance / (1 - chance))
    return odds


def _baselines(table: Floats) -> Floats:
    """Medians, for readings that differ more between canaries than their medians' error."""
    runs = table[:500]
    medians = np.median(runs, axis=0)
    within, overall = (
        np.abs(runs - at).mean(axis=(0, 1)) for at in (medians, np.median(medians, 0))
    )
    baselines: Floats = medians * ((within < (1 - 1.5 / len(runs) ** 0.5) * overall) & (within > 0))
    return baselines


def _best_column(table: Floats, coins: Bools) -> Score:
    """The reading, and the sign, with the most lopsided tail."""
    ends = np.quantile(
        table[-4000:], [*_SHARES[:6:2], *1 - _SHARES[:6:2]], axis=0, method="nearest"
    )
    tails = np.stack([table <= at if row < 3 else table >= at for row, at in enumerate(ends)])
    sizes, heads = tails.sum(axis=1), tails[:, coins].sum(axis=1)
    merits = _merit(np.maximum(heads, sizes - heads), sizes)
    tail, column = np.unravel_index(merits.argmax(), merits.shape)
    sign = 1 if (2 * heads[tail, column] > sizes[tail, column]) == (tail >= 3) else -1
    return lambda fresh: sign * fresh[:, column]


def _linear(table: Floats, coins: Bools) -> Score:
    """Ridge regression. Readings are clipped, since a misread release gives a wild one."""
    low, middle, high = np.quantile(table[-4000:], [0.1, 0.5, 0.9], axis=0)
    spread = np.where(high > low, high - low, np.ptp(table, axis=0) + 1e-30)

    def tamed(fresh: Floats) -> Floats:
        clipped: Floats = np.clip((fresh - middle) / spread, -1.5, 1.5)
        return clipped

    known = tamed(table).astype(np.float64)
    mean = known.mean(axis=0)
    known -= mean
    weights = np.linalg.solve(known.T @ known + 3 * np.eye(len(mean)), known.T @ (coins - 0.5))
    return lambda fresh: (tamed(fresh) - mean) @ weights


def _trees(table: Floats, coins: Bools) -> Score:
    """Boosted trees, which learn when the linear score can be trusted."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    linear = _linear(table, coins)
    model = HistGradientBoostingRegressor(
        max_iter=60,
        learning_rate=0.12,
        max_leaf_nodes=12,
        min_samples_leaf=max(10, len(table) // 400),
        max_bins=63,
        early_stopping=False,
        random_state=0,
    ).fit(np.column_stack([table, linear(table)]), coins - 0.5)
    return lambda fresh: model.predict(np.column_stack([fresh, linear(fresh)]))

"""Learning to guess coins from readings, on runs that are never counted."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.arrays import Bools, Floats, Ints
from dpstream_checks.auditing.bounds import least_chance

Kind: TypeAlias = Literal["one reading", "linear", "trees"]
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
    """Guess heads from `high` up and tails from `low` down, and pass in between."""

    low: float
    high: float
    merit: float
    """A cautious forecast of the log odds of a right guess. It steers, and is never reported."""
    promise: float
    """A hopeful one."""
    share: float

    def tally(self, scores: Floats, coins: Bools) -> tuple[Ints, Ints]:
        """The right and the wrong guesses of each run."""
        guesses = 1 * (scores >= self.high) - (scores <= self.low)
        agreement = np.where(coins, guesses, -guesses)
        return (agreement > 0).sum(axis=-1), (agreement < 0).sum(axis=-1)


@frozen(eq=False)
class Scorer:
    columns: Ints
    baselines: Floats
    """For each canary, its usual readings."""
    score: Score

    def __call__(self, readings: Floats) -> Floats:
        """A score for each run and canary. Each depends on that canary's readings alone."""
        table = readings[..., self.columns] - self.baselines
        return self.score(table.reshape(-1, len(self.columns))).reshape(readings.shape[:2])


def fit(kind: Kind, examples: Examples, among: Sequence[int] | None = None) -> Scorer:
    readings, coins = examples
    columns = np.arange(readings.shape[2]) if among is None else np.array(among)
    varied = np.ptp(readings, axis=(0, 1))[columns] > 0
    columns = columns[varied] if varied.any() else columns[:1]
    table = readings[..., columns]
    baselines = _baselines(table)
    flat = (table - baselines).reshape(-1, len(columns))
    learn = {"one reading": _best_column, "linear": _linear, "trees": _trees}[kind]
    return Scorer(columns, baselines, learn(flat, coins.ravel()))


def rules(kind: Kind, examples: Examples, among: Sequence[int] | None = None) -> list[Rule]:
    """The best first. Each half of the runs is scored by what the other half taught."""
    halves = examples.part(slice(0, None, 2)), examples.part(slice(1, None, 2))
    scores = [fit(kind, halves[1 - at], among)(halves[at].readings) for at in (0, 1)]
    return rules_for(np.concatenate(scores), np.concatenate([half.coins for half in halves]))


def rules_for(scores: Floats, coins: Bools) -> list[Rule]:
    scores, coins = scores.ravel(), coins.ravel()
    order = np.argsort(scores)
    scores, heads, total = scores[order], np.append(0, coins[order].cumsum()), len(scores)
    sizes = np.ceil(_SHARES * total).astype(np.int64)
    never = np.full(len(sizes), np.inf)
    lows, highs = scores[sizes - 1], scores[total - sizes]
    lows, highs = np.concatenate([lows, lows, -never]), np.concatenate([highs, never, highs])
    # A score that is both low and high is a pass.
    low_end, high_start = np.searchsorted(scores, lows, "right"), np.searchsorted(scores, highs)
    below, above = np.minimum(low_end, high_start), np.maximum(low_end, high_start)
    guesses = below + total - above
    right = below - heads[below] + heads[-1] - heads[above]
    promises = np.where(guesses >= 20, _merit(right, guesses, _SLIGHT_DOUBT), -np.inf)
    found = np.column_stack(
        [lows, highs, _merit(right, guesses), promises, guesses / total]
    ).tolist()
    return sorted(dict.fromkeys(Rule(*rule) for rule in found), key=lambda rule: -rule.merit)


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

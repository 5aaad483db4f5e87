"""Learns a rule that guesses the coin, or abstains: a score with a cut in each tail.

A poor rule costs power and never validity, since it is judged on fresh rounds.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np
from attrs import frozen
from scipy.special import rel_entr

from dpstream.arrays import Floats, Ints

Scorer: TypeAlias = Callable[[Floats], Floats]
"""From a row of statistics for each round to a number that is high where the canary is likely."""
Learner: TypeAlias = Callable[[Floats, Ints], Scorer]
_FOLDS = 4
_ROUNDS_FOR_A_TREE = 200


@frozen
class Rule:
    words: str
    scorer: Scorer
    low: float
    high: float
    surprise: float
    """How unlikely its record would be at the claimed ε, in nats."""

    def guess(self, seen: Floats) -> Ints:
        """1 for present, −1 for absent, and 0 to abstain."""
        scores = self.scorer(seen)
        return (scores >= self.high).astype(np.int64) - (scores <= self.low)


def best_rule(names: list[str], seen: Floats, coins: Ints, chance: float) -> Rule:
    """`coins` are ±1, and `chance` is the most that the claim allows of right guesses."""
    rules = []
    for words, scorer, scores in _candidates(names, seen, coins):
        high, above = _best_cut(scores, coins > 0, chance)
        low, below = _best_cut(-scores, coins < 0, chance)
        rules.append(Rule(words, scorer, -low, high, above + below))
    return max(rules, key=lambda rule: rule.surprise)


def _candidates(
    names: list[str], seen: Floats, coins: Ints
) -> Iterator[tuple[str, Scorer, Floats]]:
    for column, name in enumerate(names):
        for sign in (1, -1):
            scorer = partial(_column, column, sign)
            yield name, scorer, scorer(seen)
    learners: dict[str, Learner] = {
        "exact values that recur on one side only": _recurring_values,
        "a linear combination of the releases": _discriminant,
    }
    if len(coins) >= _ROUNDS_FOR_A_TREE:
        learners["a decision tree on the releases"] = _tree
    for words, learn in learners.items():
        yield words, learn(seen, coins), _held_out(learn, seen, coins)


def _column(column: int, sign: int, seen: Floats) -> Floats:
    return sign * seen[:, column]


def _held_out(learn: Learner, seen: Floats, coins: Ints) -> Floats:
    """Each round's score from a fit to other rounds, so that memorizing does not look good."""
    scores = np.zeros(len(coins))
    for fold in range(_FOLDS):
        held = np.arange(len(coins)) % _FOLDS == fold
        scores[held] = learn(seen[~held], coins[~held])(seen[held])
    return scores


def _best_cut(scores: Floats, right: np.ndarray, chance: float) -> tuple[float, float]:
    """The cut from which on the guesses are most surprising, and that surprise."""
    order = np.argsort(-scores)
    falling = np.append(scores[order], -np.inf)
    (ends,) = (falling[:-1] > falling[1:]).nonzero()
    rate = np.cumsum(right[order])[ends] / (ends + 1)
    surprise = (ends + 1) * (rel_entr(rate, chance) + rel_entr(1 - rate, 1 - chance))
    best = int((surprise * (rate > chance)).argmax())
    if rate[best] <= chance:
        return np.inf, 0.0
    return float(falling[ends[best]] + falling[ends[best] + 1]) / 2, float(surprise[best])


def _recurring_values(seen: Floats, coins: Ints) -> Scorer:
    """Without noise, a statistic takes few values, and the canary moves it to others."""
    tables = []
    for column in seen.T:
        values, index = np.unique(column, return_inverse=True)
        sides = [np.bincount(index, coins == side) + 0.25 for side in (1, -1)]
        tables.append((values, np.log(sides[0] / sides[1])))

    def scorer(fresh: Floats) -> Floats:
        total = np.zeros(len(fresh))
        for column, (values, log_odds) in zip(fresh.T, tables, strict=True):
            place = np.searchsorted(values, column).clip(max=len(values) - 1)
            total += np.where(values[place] == column, log_odds[place], 0)
        return total

    return scorer


def _discriminant(seen: Floats, coins: Ints) -> Scorer:
    """Least squares, which finds a direction that the noise misses."""
    mean, spread = seen.mean(axis=0), seen.std(axis=0) + 1e-12
    weights = np.linalg.lstsq((seen - mean) / spread, coins - coins.mean(), rcond=1e-9)[0]
    return lambda fresh: (fresh - mean) / spread @ weights + coins.mean()


def _tree(seen: Floats, coins: Ints) -> Scorer:
    from sklearn.tree import DecisionTreeRegressor

    def bounded(table: Floats) -> Floats:
        """The tree works in single precision."""
        return table.clip(-1e30, 1e30)

    tree = DecisionTreeRegressor(min_samples_leaf=max(12, len(coins) // 60), random_state=0)
    tree.fit(bounded(seen), coins)
    return lambda fresh: np.asarray(tree.predict(bounded(fresh)))

"""Plays games, and says whether the guesses were right too often.

Why it is valid. Given all that came before a round, its two inputs are neighbors, and its guess
uses releases from before the next round's canary. So the guess is right with probability at most
p = e^ε/(1 + e^ε), except on an event of chance δ. The likelihood ratio of the record, for any rate
above p against p, is then a supermartingale. By Ville's inequality it ever reaches 1/`RISK` with
probability at most `RISK`, so we may learn as we go, and stop when we like.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from attrs import frozen
from scipy.special import log_expit, logsumexp

from dpstream_checks.conformance.checks import Finding, Status
from dpstream_checks.conformance.games.rules import best_rule
from dpstream_checks.conformance.terms import Message, Unsupported

RISK = 1e-5
"""Of one game."""
DELTA = 1e-10
"""Each round adds δ to the false alarm, so it is tiny."""
PRIVACY = {"delta": DELTA, "failure": 0.125}
FEWEST_ROUNDS = 28
_ALTERNATIVES = np.array([1.1, 1.25, 1.5, 2, 3, 10])
"""The true ε might be these multiples of the claim."""
_PROMISING = 4.0
"""In nats: a rule that looks this good on the rounds that chose it is worth fresh ones."""


class Round(NamedTuple):
    present: bool
    seen: dict[str, float]
    """Statistics of the releases. The coin must have no other way in."""


@frozen
class Game:
    scene: str
    given: Message
    rounds: Iterator[Round]
    first_look: int
    """Rounds to learn from. More are played only while some rule looks too good."""


class Score(NamedTuple):
    rounds: int
    moved: bool
    leak: str | None = None


def score(game: Game) -> Score:
    epsilon = game.given["epsilon"]
    sure_guess = math.log1p(math.exp(-epsilon))
    most = max(8 * game.first_look, 16 * math.log(1 / RISK) / sure_guess)
    played, right, guesses = list(islice(game.rounds, game.first_look)), 0, 0
    while len(played) < most:
        names, (seen, coins) = list(played[0].seen), _table(played)
        rule = best_rule(names, seen, coins, chance=math.exp(-sure_guess))
        if rule.surprise < min(_PROMISING, 0.7 * sure_guess * len(played)):
            break
        fresh = list(islice(game.rounds, len(played)))
        played += fresh
        seen, coins = _table(fresh)
        answers = rule.guess(seen) * coins
        right, guesses = right + int((answers > 0).sum()), guesses + int((answers != 0).sum())
        if evidence(right, guesses, epsilon) >= math.log(1 / RISK):
            record = f"{right:,} of {guesses:,} fresh guesses were right"
            limit = f"ε = {epsilon:g} allows {math.exp(-sure_guess):.1%}"
            return Score(len(played), True, f"{record}, where {limit}. They went by {rule.words}")
    return Score(len(played), any(one.seen != played[0].seen for one in played))


def evidence(right: int, guesses: int, epsilon: float) -> float:
    """The logarithm of the mean likelihood ratio."""

    logits = epsilon * np.append(1, _ALTERNATIVES)
    likelihoods = right * log_expit(logits) + (guesses - right) * log_expit(-logits)
    ratios = likelihoods[1:] - likelihoods[0]
    return float(logsumexp(ratios) - math.log(len(ratios)))


def _table(rounds: list[Round]) -> tuple[np.ndarray, np.ndarray]:
    seen = np.array([list(one.seen.values()) for one in rounds], dtype=np.float64)
    return seen, np.array([1 if one.present else -1 for one in rounds])


def play_all(games: Iterable[Game], scope: str = "") -> Finding:
    """It passes only if something moved in a game. `games` is empty if no size showed anything."""
    scores: list[Score] = []
    declined = None
    for game in games:
        try:
            scores.append(latest := score(game))
        except Unsupported as unsupported:
            declined = unsupported
            continue
        if latest.leak is not None:
            facts = {"parameters": game.given, "facts": [["Scene", game.scene]]}
            return Finding(Status.FAILED, f"violation found: {latest.leak}", _risk(scores), facts)
    if declined is not None:
        return Finding(Status.SKIPPED, f"{len(scores)} games ran; {declined}")
    if not (moved := sum(one.moved for one in scores)):
        return Finding(Status.VACUOUS, "the releases did not follow the data at any size tried")
    counts = f"{sum(one.rounds for one in scores):,} rounds of {moved} game{'s' * (moved > 1)}"
    return Finding(Status.PASSED, f"no violation found in {counts}{scope}", _risk(scores))


def _risk(scores: list[Score]) -> float:
    return sum(RISK + DELTA * one.rounds for one in scores)

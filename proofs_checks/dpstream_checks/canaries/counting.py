"""The count: guesses on fresh runs, by a scorer and rules that were fixed beforehand."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from dpstream.arrays import Ints
from dpstream_checks.canaries.evidence import Bet, Claim
from dpstream_checks.canaries.lab import Lab, Timer
from dpstream_checks.canaries.scorers import Rule, Scorer
from dpstream_checks.canaries.scripts import Script

_RULES = 7
_LOOKS = 12


@frozen
class Tally:
    """One rule's guesses, over all the counted runs."""

    guesses: str
    runs: int
    canaries: int
    right: int
    wrong: int
    risk: float
    """Its share of 1 − confidence."""
    epsilon_lower_bound: float


def count(
    lab: Lab,
    script: Script,
    scorer: Scorer,
    rules: Sequence[Rule],
    claim: Claim,
    *,
    risk: float,
    seconds: float,
    enough: float,
) -> list[Tally]:
    """The highest bound first. It stops early once a bound is above `enough`."""
    rules, canaries, timer = rules[:_RULES], len(script.spots), Timer(seconds)
    # The favorite gets half of the risk.
    risks = [risk / 2] + [risk / 2 / max(len(rules) - 1, 1)] * (len(rules) - 1)
    bets = [
        Bet(claim, canaries, max(1.0, rule.share * canaries), share)
        for rule, share in zip(rules, risks, strict=True)
    ]
    guessed = np.zeros((len(rules), 2, 0), dtype=np.int64)
    while True:
        readings, coins = lab.sample(script, min(seconds / _LOOKS, timer.left))
        grades = scorer(readings)
        guessed = np.concatenate([guessed, [rule.tally(grades, coins) for rule in rules]], axis=2)
        tallies = [_tally(*parts) for parts in zip(rules, bets, guessed, strict=True)]
        tallies.sort(key=lambda tally: -tally.epsilon_lower_bound)
        if timer.left <= 0 or tallies[0].epsilon_lower_bound > enough:
            return tallies


def _tally(rule: Rule, bet: Bet, guessed: Ints) -> Tally:
    right, wrong = guessed
    return Tally(
        guesses=f"{rule.side}, from grade {rule.level}",
        runs=len(right),
        canaries=len(right) * bet.canaries,
        right=int(right.sum()),
        wrong=int(wrong.sum()),
        risk=bet.risk,
        epsilon_lower_bound=bet.epsilon_bound(right, wrong),
    )

"""From right and wrong guesses to a lower bound on ε, by betting against each value of ε.

Against the true ε no run multiplies the wealth by more than 1 on average, however its guesses
depend on each other. Ville's inequality then covers every rule for when to stop. The symbols are
those of the argument in docs/audit-clustering.md.
"""

import math

import numpy as np
from attrs import frozen
from scipy.optimize import brentq
from scipy.special import logsumexp

from dpstream.arrays import Floats, Ints

STAKES = 0.9 / 3.0 ** np.arange(8)
"""λ. The wealth starts split evenly among these, since the best is not known beforehand."""
_LARGEST = 50.0


@frozen
class Claim:
    epsilon: float
    delta: float
    distance: int = 1
    """j: how many neighbors apart a canary's heads and tails are, 1 or 2."""


@frozen
class Bet:
    """All that must be fixed before the first counted run."""

    claim: Claim
    canaries: int
    """m, in each run."""
    usual_guesses: float
    """g > 0. A run with more guesses than this stakes less on each."""
    risk: float

    def epsilon_bound(self, right: Ints, wrong: Ints) -> float:
        """Exceeds the true ε with probability at most `risk`. There is one entry for each run."""
        base = self.canaries + 1
        outcomes, repeats = np.unique(right * base + wrong, return_counts=True)
        right, wrong = np.divmod(outcomes, base)

        def surplus(epsilon: float) -> float:
            """The log of wealth × risk. It falls as ε grows."""
            growth = self.log_growth(right, wrong, epsilon) @ repeats
            return float(logsumexp(growth, b=self.risk / len(STAKES)))

        return float(brentq(surplus, 0, _LARGEST)) if surplus(0) > 0 else 0.0

    def log_growth(self, right: Ints, wrong: Ints, epsilon: float) -> Floats:
        """For each stake and run, the log of the factor by which the wealth changes."""
        usual, odds = self.usual_guesses, math.exp(-self.claim.distance * epsilon)
        stakes = STAKES[:, None] * usual / np.maximum(right + wrong, usual)
        winnings = right * np.log1p(stakes * odds) + wrong * np.log1p(-stakes)
        growth: Floats = winnings - self._fees()[:, None]
        return growth

    def _fees(self) -> Floats:
        """log(1 + j·m·δ·λ·e^(λg)): the most that δ can add to a run's expected winnings."""
        slack = self.claim.distance * self.canaries * self.claim.delta
        if slack == 0:
            return np.zeros(len(STAKES))
        return np.logaddexp(0, math.log(slack) + np.log(STAKES) + STAKES * self.usual_guesses)

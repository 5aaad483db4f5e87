"""The one statistical test: did an event happen as often as its chances say?

A gambler bets on the event, or against it, at fair odds. If the chances are right, the wealth is a
nonnegative martingale from 1, and ever reaches 1/α with probability at most α (Ville's inequality).
That holds although a mechanism's later calls, and their number, depend on its earlier noise.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, rel_entr

from dpstream.arrays import Floats, Ints

_TILTS = np.outer([-1, 1], 2.0 ** np.arange(-7, 5)).ravel()
"""One gambler for each: the log of the odds ratio that it believes in."""


class Surprise(NamedTuple):
    group: int
    event: int
    hits: int
    trials: int
    expected: float
    evidence: float
    """ln of the wealth, over what a rejection needs."""


def most_surprising(
    trials: Ints, hits: Ints, expected: Floats, risk: float, numbers: Ints | None = None
) -> Surprise | None:
    """Rows are groups of trials and columns are events. All tests together risk at most `risk`.

    Row j, from 1, gets a share 1/j(j + 1) of the risk, so the rows need not be known in advance.
    They must come in an order that was settled before their own outcomes. If some were left
    out, `numbers` has the others' places in that order, from 0.
    """
    rows = (np.arange(len(hits)) if numbers is None else numbers)[:, None] + 1.0
    needed = np.log(rows * (rows + 1)) + math.log(hits.shape[1]) - math.log(risk)
    sizes = np.broadcast_to(trials[:, None], hits.shape)
    expected = np.minimum(expected, sizes)
    # No gambler does better than one who knew the frequency beforehand.
    best = rel_entr(hits, expected) + rel_entr(sizes - hits, sizes - expected)
    groups, events = np.nonzero(best > needed)
    if len(groups) == 0:
        return None
    n, k, mean = (table[groups, events, None] for table in (sizes, hits, expected))
    # Unequal chances are replaced by their mean, which by concavity only lowers the wealth.
    wealth = logsumexp(_TILTS * k - n * np.log1p(mean / n * np.expm1(_TILTS)), axis=1)
    evidence = wealth - math.log(len(_TILTS)) - needed[groups, 0]
    at = int(evidence.argmax())
    if evidence[at] <= 0:
        return None
    figures = int(k[at, 0]), int(n[at, 0]), float(mean[at, 0]), float(evidence[at])
    return Surprise(int(groups[at]), int(events[at]), *figures)


def in_order_of_appearance(keys: Ints) -> tuple[Ints, Ints]:
    """Each key's group number, and each group's first position."""
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return np.argsort(order)[groups], firsts[order]

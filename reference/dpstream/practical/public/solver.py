"""A non-private (k, p)-clustering solver for clumps: greedy seeding, then Lloyd's iteration.

It makes several tries at once, so an array of centers has the shape (tries, k, d).
"""

import numpy as np

from dpstream.arrays import Bools, Floats
from dpstream.geometry import LATTICE, Points, into_ball, power
from dpstream.practical.public.clumps import Clumps

_CANDIDATES = 3
_REPLACED = 3
"""A try replaces this many of the known centers."""
_ROUNDS, _CONVERGED = 20, 2e-3
_SMOOTHING = 1 / LATTICE**2
_TABLE_CELLS = 2**22


def solve(
    clumps: Clumps, k: int, p: float, rng: np.random.Generator, known: Points, tries: int
) -> Points:
    """The best of `known` and of tries that vary it, on the lattice. It may be fewer than k."""
    if len(clumps) <= k:
        return into_ball(clumps.points)
    tries = max(min(tries, _TABLE_CELLS // (k * len(clumps))), 1)
    kept = rng.random((tries, len(known))).argsort(axis=1)[:, : max(k - _REPLACED, 0)]
    starts = seeded(clumps, known[kept], k, p, rng)
    if len(known) == k:
        starts = np.concatenate([known[None], starts])
    solutions = improved(clumps, starts, p, _ROUNDS)
    costs = power(clumps.squares(solutions).min(axis=1), p) @ clumps.weights
    return into_ball(solutions[costs.argmin()])


def seeded(clumps: Clumps, starts: Floats, k: int, p: float, rng: np.random.Generator) -> Floats:
    """Grow each start to k centers, each the best of a few clumps drawn by what they can save."""
    points, weights, tries = clumps.points, clumps.weights, np.arange(len(starts))
    # Every distance in the ball is below the initial one.
    costs = power(clumps.squares(starts).min(axis=1, initial=4), p)
    unavoidable, chosen = power(clumps.spreads, p), [starts]
    for draws in rng.random((max(k - starts.shape[1], 0), len(starts), _CANDIDATES, 1)):
        running = ((costs - unavoidable) * weights).cumsum(axis=1)[:, None]
        tried = points[(running >= draws * running[..., -1:]).argmax(axis=2)]
        options = np.minimum(power(clumps.squares(tried), p), costs[:, None])
        best = (options @ weights).argmin(axis=1)
        costs = options[tries, best]
        chosen.append(tried[tries, best, None])
    return np.concatenate(chosen, axis=1)


def improved(
    clumps: Clumps, centers: Floats, p: float, rounds: int, movable: Bools | bool = True
) -> Floats:
    """For p ≠ 2 each step is reweighted, as Weiszfeld's is, and damped above p = 2."""
    last, rate = np.inf, np.asarray(movable)[..., None] / max(1, p - 1)
    for _ in range(rounds):
        table = clumps.squares(centers)
        squared = table.min(axis=1, keepdims=True)
        pulls = clumps.weights if p == 2 else clumps.weights * power(squared + _SMOOTHING, p - 2)
        if (total := (pulls * squared).sum()) > last * (1 - _CONVERGED):
            break
        last = total
        sums = np.multiply(table == squared, pulls, out=table) @ clumps.lifted[:-1].T
        strength = sums[..., -1:]
        centers = centers + rate * (sums[..., :-1] - strength * centers) / (strength + 1e-300)
    return centers

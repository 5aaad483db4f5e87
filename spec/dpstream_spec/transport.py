"""Lemma 12 and Definition 13: what it costs to move one multiset onto another."""

import math
from typing import Any, NamedTuple

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt

from dpstream_spec.constants import triangle_constant
from dpstream_spec.domain import INPUT, OUTPUT, Weighted, distances
from dpstream_spec.verdicts import Verdict, at_most

_MOST_ROUTES = 50_000


@frozen
class ApproximateTriangleInequality:
    """Lemma 12: dist(a, b)^p ≤ (1+ξ)·dist(a, c)^p + ϑ·dist(c, b)^p, in any metric."""

    p: float = field(validator=ge(1))
    xi: float = field(validator=gt(0))

    def check(self, a_to_b: float, a_to_c: float, c_to_b: float) -> Verdict:
        direct, first, second = INPUT.numbers("the distances", [a_to_b, a_to_c, c_to_b], (3,))
        if min(direct, first, second) < 0:
            raise ValueError("the distances must not be negative")
        bound = (1 + self.xi) * first**self.p + triangle_constant(self.p, self.xi) * second**self.p
        return at_most("dist(a, b)^p", direct**self.p, bound)


class Transport(NamedTuple):
    """A way to turn X into X̃: move some weight, then add and drop the rest."""

    moved: float
    """Σ weight·distance^p."""
    added: float
    dropped: float

    @property
    def cost(self) -> float:
        """Definition 13's mt."""
        return self.moved + self.added + self.dropped


def transport(multiset: Any, destinations: Any, coreset: Any, p: float) -> Transport:
    """Definition 13, per arrival: row i of `multiset` goes to row i of `destinations`.

    Two copies of one point may go to different places (erratum 3).

    >>> transport([[0.5], [0.5]], [[0.0], [0.5]], [[0.5], [0.5]], p=1)
    Transport(moved=0.5, added=1.0, dropped=1.0)
    """
    data = INPUT.multiset("the input", multiset)
    rows = OUTPUT.each("the destinations", destinations, len(data.points))
    ends = OUTPUT.points("the destinations", rows, data.dimension)
    arrived = Weighted(ends, data.weights).counter()
    released = OUTPUT.multiset("the coreset", coreset, data.dimension).counter()
    moved = data.weights @ np.linalg.norm(data.points - ends, axis=1) ** p
    added, dropped = (released - arrived).total(), (arrived - released).total()
    return Transport(float(moved), float(added), float(dropped))


def cheap_transport(data: Weighted, coreset: Weighted, p: float) -> Transport:
    """The cheapest transport, by linear programming; on large inputs, over near pairs only."""
    # Imported here, since every use of the reference imports this package.
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    if not (data.total and coreset.total):
        return Transport(0.0, coreset.total, data.total)
    costs = distances(data.points, coreset.points) ** p
    near = costs.argsort(axis=1)[:, : max(4, _MOST_ROUTES // len(costs))]
    source, sink = np.repeat(np.arange(len(costs)), near.shape[1]), near.ravel()
    ends, routes = np.append(source, len(costs) + sink), np.tile(np.arange(len(sink)), 2)
    limits = np.append(data.weights, coreset.weights)
    usage = coo_array((np.ones(len(ends)), (ends, routes)), shape=(len(limits), len(sink)))
    # The solver gives up on huge limits. Dividing by a power of two loses nothing.
    unit = 2.0 ** max(0, math.frexp(limits.max())[1] - 20)
    # A copy that is moved is neither dropped nor added, which saves 2.
    solved = linprog(costs[source, sink] - 2, A_ub=usage, b_ub=limits / unit).x
    flow = np.zeros(len(sink)) if solved is None else unit * solved.clip(0)
    # Make the plan feasible ourselves, so that nothing rests on the solver.
    fit = np.minimum(1, limits / (usage @ flow).clip(1e-100))
    flow = flow * np.minimum(fit[source], fit[len(costs) + sink])
    unused = (limits - usage @ flow).clip(0)
    added, dropped = unused[len(costs) :].sum(), unused[: len(costs)].sum()
    return Transport(float(flow @ costs[source, sink]), float(added), float(dropped))

"""The premises of our written privacy proofs, on two neighbors' requests to the gate.

The trace prices what a pair really spends. A proof charges more: a whole tree or threshold for any
point that touches it. These sums are our own, so that a mistake in `dpstream.budget` cannot hide.
"""

import math
from collections import Counter
from fractions import Fraction
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Ints
from dpstream.budget import Budget
from dpstream.noise import Label, RunningTotal, Scores, SplitRule
from dpstream_checks.proving.watching import Breach, UsedLabels, stated_rho
from dpstream_checks.tracing.calls import ADDITIVE, Run
from dpstream_checks.tracing.gate import Request

_ZERO = Fraction(0)


class Cost(NamedTuple):
    epsilon: Fraction = _ZERO
    delta: Fraction = _ZERO
    rho: Fraction = _ZERO

    @classmethod
    def pure(cls, epsilon: Fraction, delta: Fraction = _ZERO) -> "Cost":
        return cls(epsilon, delta, epsilon**2 / 2)


class Premises:
    def __init__(self, budget: Budget, displaces: bool) -> None:
        self._budget, self._displaces = budget, displaces
        self._most = Cost()
        self.moved: set[str] = set()
        """The methods whose private values differed, and each of these that happened:

        "displacement"; "clipping", where the point's entry in a practical cell had no room left;
        "empty cells" and "empty leaves", where it was the only point in one; "forest", where it
        was under one of several roots; and "waiting", where a test that it raised said no, and
        said yes only after something else was released; "cells of a pass" and "leaves of a pass".
        """

    def broken(self, without: Run, fuller: Run, step: int) -> str | None:
        ledger = _Ledger(step, self._displaces)
        try:
            _require_fresh_randomness(fuller.log)
            for mine, theirs in zip_longest(fuller.log, without.log):
                ledger.compare(mine, theirs)
            self.moved |= ledger.moved
            self._most = Cost(*map(max, self._most, ledger.total))
            for name, spent, limit in self._limits():
                if spent > limit:
                    figures = f"{name} = {float(spent):.6g}, above {float(limit):.6g}"
                    raise Breach(f"one point is charged {figures}")
        except Breach as breach:
            return str(breach)
        return None

    @property
    def dearest(self) -> str:
        limits = (row for row in self._limits() if row[2])
        return ", ".join(f"{name} {float(a):.4g} of {float(b):.4g}" for name, a, b in limits)

    def _limits(self) -> list[tuple[str, Fraction, Fraction]]:
        epsilon, delta, rho = self._most
        if (stated := stated_rho(self._budget)) is not None:
            return [("ρ", rho, stated), ("δ", delta, _ZERO)]
        if "gaussian" in self.moved:
            raise Breach("Gaussian noise is used, but the budget is not stated in zCDP")
        return [("ε", epsilon, self._budget.epsilon), ("δ", delta, self._budget.delta)]


def _require_fresh_randomness(requests: list[Request]) -> None:
    labels, open_thresholds = UsedLabels(), {}
    for method, label, public, _, answer in requests:
        if method == "coins":
            labels.use_coins(label, *public)
        else:
            labels.use(label)
        if method == "threshold":
            open_thresholds[label] = public[0]
        if method == "reaches":
            if public[1] not in open_thresholds:
                raise Breach(f"{label} tests against {public[1]}, which is spent")
            if public[0] != open_thresholds[public[1]]:
                raise Breach(f"{label} tests against {public[1]} under another law")
            if answer:
                del open_thresholds[public[1]]


class _Ledger:
    """For one pair of streams, which differ at `step`.

    The sparse vector, the tree and the selection need values that the extra point only raises.
    Where it `displaces` another (Lemma 27), one more point may lower them, and is charged too.
    """

    def __init__(self, step: int, displaces: bool) -> None:
        self.moved: set[str] = set()
        self._step, self._displaces = step, displaces
        self._costs: dict[tuple[Label, int], Cost] = {}
        """Per release, test or tree, and per direction."""
        self._parents: dict[tuple[Label, SplitRule], Ints] = {}
        """Per level of a tree, the count and the gain of each node that split."""
        self._rises: dict[Label, int] = {}
        """Per threshold, what the point added to its latest test."""
        self._outlasting: set[Label] = set()
        """The thresholds that the point had raised by the time of some release."""

    @property
    def total(self) -> Cost:
        """ε and δ by basic composition, and ρ in zCDP."""
        parts = zip(Cost(), *self._costs.values(), strict=True)
        return Cost(*(sum(part, _ZERO) for part in parts))

    def compare(self, request: Request | None, other: Request | None) -> None:
        """`request` is of the stream that has the point."""
        if request is None or other is None or request[:3] != other[:3]:
            sides = (one[:3] if one else "none" for one in (request, other))
            raise Breach("the requests differ: {} and {}".format(*sides))
        if request.private is None:
            return
        subtract = _score_gains if request.method == "select" else np.subtract
        gains = subtract(request.private, other.private)
        if request.method == "split":
            self._require_nested(request, gains)
        elif request.method == "reaches":
            self._require_rising(request, int(gains))
        elif request.method in ADDITIVE:
            self._outlasting.update(self._rises)
            self._note_the_entry(request.label, other.private, gains)
        if np.count_nonzero(gains):
            self.moved.add(request.method)
            self._charge(request, np.ravel(gains))

    def _note_the_entry(self, label: Label, without: Ints, gains: Ints) -> None:
        if label.path[-1:] in [("cells",), ("leaves",)] and gains.any():
            if label.path[0] == "pass":
                self.moved.add(f"{label.path[-1]} of a pass")
            if not without[gains.any(axis=-1)].any():
                self.moved.add(f"empty {label.path[-1]}")
            if label.path[-1] == "cells" and not gains[..., 1].any():
                self.moved.add("clipping")

    def _charge(self, request: Request, gains: Ints) -> None:
        law = request.public[0]
        if request.method == "coins":
            steps = request.label.step + request.public[0] + np.flatnonzero(gains)
            if steps.tolist() != [self._step]:
                raise Breach(f"{request.label} changes the chances at steps {steps[:3].tolist()}")
        elif request.method == "laplace":
            share = _share(request, sum(np.abs(gains).tolist()), law.sensitivity)
            self._costs[request.label, 1] = Cost.pure(share * law.epsilon)
        elif request.method == "gaussian":
            share = _share(request, sum(gain**2 for gain in gains.tolist()), law.sensitivity**2)
            self._costs[request.label, 1] = Cost(rho=share * law.rho)
        else:
            for direction in set(np.sign(gains).tolist()) - {0}:
                self._charge_one_way(request, np.maximum(direction * gains, 0), direction)

    def _charge_one_way(self, request: Request, gains: Ints, direction: int) -> None:
        if direction < 0:
            if not self._displaces:
                raise Breach(f"adding a point lowers a value at {request.label}")
            self.moved.add("displacement")
        law, most = request.public[0], int(gains.max())
        if request.method == "reaches":
            # The proof moves the threshold and the yes, or for a running total only one of them.
            draws = 1 if isinstance(law, RunningTotal) else 2
            epsilon = max(law.epsilon, draws * law.sensitivity / law.noise.scale)
            part = request.public[1]
            cost = Cost.pure(_share(request, most, law.sensitivity) * epsilon)
        elif request.method == "split":
            _share(request, int(gains.sum()), 1)
            # The loss is at most ε, and only the leaf's answer can lower it, by at most 1/scale.
            width = law.epsilon + 1 / law.scale
            part, cost = _tree_of(request), Cost(law.epsilon, rho=width**2 / 8)
        else:
            if law.delta:
                _share(request, int(np.count_nonzero(gains)), law.touched)
            # The second point of a group pays e^ε times the δ.
            growth = Fraction(math.exp(min(law.epsilon, 700)) if direction < 0 else 1)
            part, cost = (
                request.label,
                Cost.pure(_share(request, most, 1) * law.epsilon, growth * law.delta),
            )
        self._costs[part, direction] = max(cost, self._costs.get((part, direction), Cost()))

    def _require_rising(self, request: Request, rise: int) -> None:
        """A running total has half the noise because a point that has joined it stays."""
        law, threshold, _ = request.public
        if isinstance(law, RunningTotal) and rise < (before := self._rises.get(threshold, 0)):
            raise Breach(f"what the point adds falls from {before} to {rise} at {request.label}")
        if rise:
            self._rises[threshold] = rise
            if request.answer and threshold in self._outlasting:
                self.moved.add("waiting")

    def _require_nested(self, request: Request, gains: Ints) -> None:
        """A forest is charged once because a point follows one path down one of its trees."""
        rule, depth = request.public
        if request.label.path[-1] != depth:
            raise Breach(f"{request.label} is tested at depth {depth}")
        tree, counts = _tree_of(request), np.stack([request.private, gains], axis=1)
        parents = self._parents.get((tree.child(depth - 1), rule), counts[:0])
        if depth > 0 and not np.array_equal(counts[::2] + counts[1::2], parents):
            raise Breach(f"the counts at {request.label} do not add up to those above them")
        if depth == 0 and len(gains) > 1 and gains.any():
            self.moved.add("forest")
        self._parents[request.label, rule] = counts[request.answer]


def _share(request: Request, moved: int, declared: int) -> Fraction:
    if moved > declared:
        raise Breach(f"{request.method} at {request.label} moves by {moved}, above {declared}")
    return Fraction(moved, declared)


def _tree_of(request: Request) -> Label:
    return Label(request.label.step, request.label.path[:-1])


def _score_gains(fuller: Scores, other: Scores) -> Ints:
    if np.array_equal(fuller.candidates, other.candidates):
        return fuller.values - other.values
    gains: Counter[tuple[int, ...]] = Counter()
    for sign, scores in ((1, fuller), (-1, other)):
        for point, value in zip(scores.candidates.tolist(), scores.values.tolist(), strict=True):
            gains[tuple(point)] += sign * value
    return np.array(list(gains.values()), dtype=np.int64)

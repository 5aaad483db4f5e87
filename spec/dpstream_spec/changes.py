"""What the practical profile promises of its changes, and of the cost beside them."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec.allowance import allowed_changes, allowed_excess
from dpstream_spec.domain import OUTPUT, failing_malformed, from_one
from dpstream_spec.tolerance import CentersAreWithinTolerance
from dpstream_spec.verdicts import Verdict, all_of, at_most, fails, vacuous


@frozen
class ChangesAreWithinAllowance:
    """Up to each step t, Σ |C_s \\ C_{s−1}| ≤ k·⌊2·log₂(2 + t/τ)⌋, from C₀ = ∅. τ is `level`.

    >>> history = [(1, [[0.0]]), (2, [[0.1]]), (3, [[0.2]])]
    >>> print(ChangesAreWithinAllowance(k=1, level=10).check(history))
    fails: the number of changes is 3, above 2; witness {'step': 3}
    """

    k: int = field(validator=from_one)
    level: int = field(validator=from_one)

    @failing_malformed
    def check(self, history: Iterable[tuple[int, Any]]) -> Verdict:
        """Each entry is a step, and the k centers in force from then on.

        It is vacuous if the allowance would let every step replace every center.
        """
        before: Counter[tuple[float, ...]] = Counter()
        verdicts, changes, last = [], 0, 0
        for step, centers in history:
            if step < max(last, 1):
                return fails("steps start at 1, and cannot fall", {"step": step})
            points = OUTPUT.numbers(f"the centers at step {step}", centers, (self.k, None))
            now = Counter(map(tuple, points.tolist()))
            changes, before, last = changes + (now - before).total(), now, step
            bound, where = allowed_changes(self.k, int(step), self.level), {"step": step}
            what = "the number of changes"
            verdicts.append(at_most(what, changes, bound, trivial=self.k * step, witness=where))
        return all_of(verdicts)


@frozen
class SpareChangesKeepCostLow:
    """If `left` ≥ k changes were to spare, a close at `step` meets the tolerance `allowed_excess`.

    >>> claim = SpareChangesKeepCostLow(k=1, p=2, left=0, step=100, level=10)
    >>> print(claim.check([[0.4]], spreads=[0.04], best=[[0.4]], published=[[0.0]]))
    vacuous: fewer than k changes were left
    """

    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    left: int = field(validator=ge(0))
    step: int = field(validator=from_one)
    level: int = field(validator=from_one)

    def check(self, summary: object, spreads: object, best: object, published: object) -> Verdict:
        if self.left < self.k:
            return vacuous("fewer than k changes were left")
        excess = allowed_excess(self.k, self.left, self.step, self.level)
        claim = CentersAreWithinTolerance(self.k, self.p, excess)
        return claim.check(summary, spreads, best, published)

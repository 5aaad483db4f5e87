"""Differential privacy (Definitions 8 and 19), and what Algorithms 2 and 5 cost (Lemmas 27, 32).

The worst set of outputs is the one where P > e^ε·Q, so the least δ is Σ max(0, P − e^ε·Q): the
hockey-stick divergence. The slack of a verdict is in δ.
"""

import math
from collections.abc import Sequence
from typing import Any

from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec import constants
from dpstream_spec.domain import as_float, failing_malformed, from_one
from dpstream_spec.games import ROUNDING, AdaptiveGame, Law, Mechanism, read_law
from dpstream_spec.verdicts import Bracket, Verdict, all_of, at_most


@frozen
class IsPrivate:
    """(ε, δ)-DP.

    >>> truthful, lying = {"yes": 0.75, "no": 0.25}, {"yes": 0.25, "no": 0.75}
    >>> IsPrivate(math.log(3)).check(truthful, lying).holds
    True
    >>> print(IsPrivate(math.log(2)).check(truthful, lying))
    fails: the least δ is 0.25, above 0; witness {'outputs': ['yes']}
    """

    epsilon: float = field(converter=as_float, validator=ge(0))
    delta: float = field(converter=as_float, validator=ge(0), default=0.0)

    @property
    def growth(self) -> float:
        """e^ε, or as much of it as a float holds."""
        return math.exp(min(self.epsilon, 700))

    @failing_malformed
    def check(self, law: Law, neighbors_law: Law) -> Verdict:
        """Definition 8 on one pair, both ways. Mass that a law leaves out may lie anywhere."""
        first, second = read_law(law), read_law(neighbors_law)
        return all_of([self._one_way(first, second), self._one_way(second, first)])

    @failing_malformed
    def check_adaptive(
        self, mechanism: Mechanism, inputs: Sequence[Any], game: AdaptiveGame
    ) -> Verdict:
        """Definition 19, against every adversary that draws from `inputs`."""
        advantage, moves = game.best_attack(mechanism, inputs, self.growth)
        return self._within_delta(Bracket(advantage, advantage), {"moves": moves})

    def for_groups_of_two(self) -> "IsPrivate":
        """Apply the definition twice."""
        return IsPrivate(2 * self.epsilon, (1 + self.growth) * self.delta)

    def _one_way(self, here: Law, there: Law) -> Verdict:
        excess = {out: chance - self.growth * there.get(out, 0) for out, chance in here.items()}
        telling = [out for out, amount in excess.items() if amount > 0]
        least = math.fsum(excess[out] for out in telling)
        unlisted = [max(0, 1 - ROUNDING - math.fsum(law.values())) for law in (here, there)]
        bracket = Bracket(least - self.growth * unlisted[1], least + unlisted[0])
        return self._within_delta(bracket, {"outputs": telling})

    def _within_delta(self, least: Bracket, witness: object) -> Verdict:
        rounded = least.through(lambda value: value if value > ROUNDING else 0.0)
        return at_most("the least δ", rounded, self.delta, trivial=1, witness=witness)


@frozen
class SketchIsPrivate:
    """Lemma 27: Algorithm 2 is adaptively private, at any τ, Ψ (`calls`) and estimate."""

    counter: IsPrivate
    dense_ball: IsPrivate
    calls: int = field(validator=from_one)

    @property
    def conclusion(self) -> IsPrivate:
        counter, call = ((part.epsilon, part.delta) for part in (self.counter, self.dense_ball))
        growth = self.dense_ball.for_groups_of_two().growth
        return IsPrivate(*constants.sketch_privacy(counter, call, self.calls, growth))


@frozen
class SemiCoresetIsPrivate:
    """Lemma 32: Algorithm 5 is adaptively private, if its counters are pure."""

    sketch: IsPrivate
    counter_epsilon: float = field(validator=ge(0))

    @property
    def conclusion(self) -> IsPrivate:
        sketch = self.sketch.epsilon, self.sketch.delta
        return IsPrivate(*constants.semi_coreset_privacy(sketch, self.counter_epsilon))

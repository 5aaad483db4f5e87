"""Lemmas 20 to 22, checked against the best adversary. See `games` for what a mechanism is.

Composed mechanisms move in rounds: each takes one input per round, and the adversary sees all of
their outputs before the next. An input of ⊥ lets one idle, as far as it allows.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec.domain import failing_malformed
from dpstream_spec.games import AdaptiveGame, Items, Law, Mechanism, add_remove, read_law
from dpstream_spec.privacy import IsPrivate
from dpstream_spec.verdicts import Verdict, all_of, implies


@frozen
class PostProcessingIsFree:
    """Lemma 20: releasing g(transcript so far, σ) in place of each output costs nothing."""

    privacy: IsPrivate

    @failing_malformed
    def check(
        self,
        mechanism: Mechanism,
        release: Callable[[Items, Any], Any],
        seeds: Law,
        inputs: Sequence[Any],
        horizon: int,
    ) -> Verdict:
        """`release` is g, and `seeds` is the law of σ."""

        def processed(stream: Items) -> Law:
            law: dict[Items, float] = defaultdict(float)
            for (seen, chance), seed in product(read_law(mechanism(stream)).items(), seeds):
                outputs = tuple(release(seen[: t + 1], seed) for t in range(len(seen)))
                law[outputs] += chance * seeds[seed]
            return law

        game = AdaptiveGame(horizon)
        private = self.privacy.check_adaptive(mechanism, inputs, game)
        return implies(private, lambda: self.privacy.check_adaptive(processed, inputs, game))


@frozen
class ConcurrentComposition:
    """Lemma 21: if every mechanism may get a challenge of its own, the ε's and the δ's add."""

    parts: tuple[IsPrivate, ...]

    @property
    def conclusion(self) -> IsPrivate:
        return IsPrivate(sum(p.epsilon for p in self.parts), sum(p.delta for p in self.parts))

    def check(
        self, mechanisms: Sequence[Mechanism], inputs: Sequence[Any], horizon: int
    ) -> Verdict:
        private = _each_is_private(self.parts, mechanisms, inputs, horizon)
        game = AdaptiveGame(horizon, each_neighboring)
        return implies(private, lambda: check_together(self.conclusion, mechanisms, inputs, game))


@frozen
class ParallelComposition:
    """Lemma 22: if only one of several ε-DP mechanisms gets a challenge, all together are ε-DP.

    There is no δ, because the lemma would be false with one.
    """

    epsilon: float = field(validator=ge(0))

    def check(
        self, mechanisms: Sequence[Mechanism], inputs: Sequence[Any], horizon: int
    ) -> Verdict:
        pure = IsPrivate(self.epsilon)
        private = _each_is_private([pure] * len(mechanisms), mechanisms, inputs, horizon)
        game = AdaptiveGame(horizon, one_neighboring)
        return implies(private, lambda: check_together(pure, mechanisms, inputs, game))


def check_together(
    claim: IsPrivate, mechanisms: Sequence[Mechanism], inputs: Sequence[Any], game: AdaptiveGame
) -> Verdict:
    """`claim`, for independent mechanisms whose inputs and outputs are gathered by round."""

    def together(rounds: Items) -> Law:
        laws = (
            read_law(run(own)).items() for run, own in zip(mechanisms, _split(rounds), strict=True)
        )
        return {
            _split(tuple(seen for seen, _ in joint)): math.prod(chance for _, chance in joint)
            for joint in product(*laws)
        }

    return claim.check_adaptive(together, list(product(inputs, repeat=len(mechanisms))), game)


def each_neighboring(first: Items, second: Items) -> bool:
    return all(map(add_remove, _split(first), _split(second)))


def one_neighboring(first: Items, second: Items) -> bool:
    return add_remove(sum(first, ()), sum(second, ()))


def _each_is_private(
    claims: Sequence[IsPrivate], mechanisms: Sequence[Mechanism], inputs: Sequence[Any], steps: int
) -> Verdict:
    pairs = zip(claims, mechanisms, strict=True)
    return all_of(claim.check_adaptive(run, inputs, AdaptiveGame(steps)) for claim, run in pairs)


def _split(rows: Items) -> Items:
    return tuple(zip(*rows, strict=True))

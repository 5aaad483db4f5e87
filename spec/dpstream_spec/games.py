"""Definition 18, the adaptive game, for mechanisms small enough to write down.

A `Mechanism` maps a prefix of inputs to the law of the outputs so far, one per input. An output
cannot depend on a later input, so the same table gives a transcript's probability when the inputs
are chosen adaptively. Each law must list every outcome. Inputs and outputs are any hashable
values, and `None` is ⊥.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

from attrs import field, frozen

from dpstream_spec.domain import OUTPUT, MalformedOutputError, from_one

Items: TypeAlias = tuple[Any, ...]
Law: TypeAlias = Mapping[Any, Any]
Mechanism: TypeAlias = Callable[[Items], Law]
Relation: TypeAlias = Callable[[Items, Items], bool]
ROUNDING = 1e-12
"""Probabilities may be off by this much in total."""


def add_remove(first: Items, second: Items) -> bool:
    differing = [pair for pair in zip(first, second, strict=True) if pair[0] != pair[1]]
    return len(differing) <= 1 and all(None in pair for pair in differing)


def substitution(first: Items, second: Items) -> bool:
    return sum(one != other for one, other in zip(first, second, strict=True)) <= 1


def read_law(law: Any) -> dict[Any, float]:
    """Its total may fall short of 1, if some outcomes were left out."""
    if not isinstance(law, Mapping):
        raise MalformedOutputError("a law must map outcomes to probabilities")
    chances = OUTPUT.numbers("the probabilities", list(law.values()), (len(law),)).tolist()
    if min(chances, default=0) < 0 or math.fsum(chances) > 1 + ROUNDING:
        raise MalformedOutputError("probabilities must not be negative, nor add up to more than 1")
    return dict(zip(law, chances, strict=True))


@frozen
class AdaptiveGame:
    """At each step the adversary reads the transcript and names a pair of inputs, one per world.

    An unequal pair is the challenge. The two worlds' streams must stay `neighboring`.
    """

    horizon: int = field(validator=from_one)
    neighboring: Relation = add_remove

    def law(self, mechanism: Mechanism, adversary: Callable[[Items], Items], world: int) -> Law:
        """The law of the whole transcript in one world."""
        extensions = _extensions(mechanism)

        def play(first: Items, second: Items, seen: Items, chance: float) -> dict[Items, float]:
            if len(seen) == self.horizon:
                return {seen: chance}
            pair = adversary(seen)
            streams = (*first, pair[0]), (*second, pair[1])
            if not self.neighboring(*streams):
                raise ValueError(f"the adversary's streams are not neighbors: {streams}")
            options = extensions(streams[world], seen).items()
            return {t: q for option in options for t, q in play(*streams, *option).items()}

        return play((), (), (), 1.0)

    def best_attack(
        self, mechanism: Mechanism, inputs: Sequence[Any], growth: float
    ) -> tuple[float, dict[Items, Items]]:
        """The most that any adversary makes of P₀(T) − growth·P₁(T), and its move per transcript.

        By backward induction. A random adversary is a mixture, so it does no better.
        """
        extensions = _extensions(mechanism)

        def play(first: Items, second: Items, seen: Items) -> tuple[float, dict[Items, Items]]:
            if len(seen) == self.horizon:
                here, there = (extensions(x, seen[:-1]).get(seen, 0) for x in (first, second))
                return max(0.0, here - growth * there), {}
            attacks = []
            for pair in ((one, other) for one in inputs for other in inputs):
                streams = (*first, pair[0]), (*second, pair[1])
                if self.neighboring(*streams):
                    ends = [play(*streams, longer) for longer in extensions(streams[0], seen)]
                    moves = {t: move for _, later in ends for t, move in later.items()}
                    attacks.append((sum(gain for gain, _ in ends), {seen: pair, **moves}))
            return max(attacks, key=lambda attack: attack[0])

        return play((), (), ())


def _extensions(mechanism: Mechanism) -> Callable[[Items, Items], dict[Items, float]]:
    """The transcripts on these inputs that go one step past a given one, with their chances."""

    @cache
    def by_past(inputs: Items) -> dict[Items, dict[Items, float]]:
        grouped: dict[Items, dict[Items, float]] = {}
        for outputs, chance in read_law(mechanism(inputs)).items():
            if not isinstance(outputs, tuple) or len(outputs) != len(inputs):
                raise MalformedOutputError("a transcript must be a tuple with one output per input")
            if chance:
                grouped.setdefault(outputs[:-1], {})[outputs] = chance
        earlier = read_law(mechanism(inputs[:-1])) if len(inputs) > 1 else {(): 1.0}
        totals = {past: math.fsum(later.values()) for past, later in grouped.items()}
        if any(abs(totals.get(t, 0) - earlier.get(t, 0)) > ROUNDING for t in [*totals, *earlier]):
            raise MalformedOutputError(f"the law on {inputs} does not extend that on its prefix")
        return grouped

    return lambda inputs, seen: by_past(inputs).get(seen, {})

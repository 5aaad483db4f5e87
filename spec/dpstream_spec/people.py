"""From one row to one person: a cap on each person's rows, and then group privacy."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from dpstream_spec.domain import INPUT, OUTPUT, failing_malformed, from_one, present
from dpstream_spec.games import AdaptiveGame, Items, Mechanism
from dpstream_spec.privacy import IsPrivate
from dpstream_spec.sensitivity import differing_steps, read_pair
from dpstream_spec.verdicts import Verdict, at_most, fails, vacuous


def one_person_apart(first: Items, second: Items) -> bool:
    """For inputs (id, point) or None. One stream has ⊥ at some steps, all of them one person's."""
    differing = [pair for pair in zip(first, second, strict=True) if pair[0] != pair[1]]
    return any(
        all(pair[side] is None for pair in differing)
        and len({pair[1 - side][0] for pair in differing}) <= 1
        and not any(row and row[0] == pair[1 - side][0] for pair in differing for row in stream)
        for side, stream in enumerate((first, second))
    )


@frozen
class CapProtectsPeople:
    """Keep each person's first m (`cap`) points, and run a mechanism that is private for a `row`.

    The whole is (m·ε, δ·Σ_{i<m} e^(iε))-DP for a person, against adaptive inputs too.

    >>> CapProtectsPeople(3, IsPrivate(0.25)).conclusion
    IsPrivate(epsilon=0.75, delta=0.0)
    """

    cap: int = field(validator=from_one)
    row: IsPrivate = IsPrivate(0)  # noqa: RUF009

    @property
    def conclusion(self) -> IsPrivate:
        epsilon, delta = self.row.epsilon, self.row.delta
        growth = math.fsum(IsPrivate(i * epsilon).growth for i in range(self.cap))
        return IsPrivate(self.cap * epsilon, min(1.0, delta * growth) if delta else 0)

    @failing_malformed
    def check(self, streams: Any, ids: Sequence[Any], capped: Any) -> Verdict:
        """The cap's part: the capped streams differ in at most m of the person's steps.

        `streams` and `capped` are pairs, whose second has ⊥ for every row of one person.
        """
        whole, without = read_pair(*INPUT.each("the streams", streams, 2))
        theirs = differing_steps(whole, without)
        people = {owner for step, owner in enumerate(INPUT.each("ids", ids), 1) if step in theirs}
        owned = np.array([owner in people for owner in INPUT.each("ids", ids, len(whole))], bool)
        if len(people) > 1 or present(without)[owned].any():
            return vacuous("the streams do not differ by one whole person")
        kept, others = read_pair(*OUTPUT.each("the capped streams", capped, 2))
        steps = differing_steps(kept, others)
        if moved := [step for step in steps if step not in theirs or present(others)[step - 1]]:
            return fails("one person changes another's rows", {"steps": moved})
        witness = {"steps": steps}
        return at_most(
            "the steps apart", len(steps), self.cap, trivial=len(theirs), witness=witness
        )

    def check_adaptive(self, capped: Mechanism, inputs: Sequence[Any], horizon: int) -> Verdict:
        """The conclusion, for a mechanism with its cap, whose `inputs` are pairs (id, point)."""
        game = AdaptiveGame(horizon, one_person_apart)
        return self.conclusion.check_adaptive(capped, [*{None: 0, **dict.fromkeys(inputs)}], game)

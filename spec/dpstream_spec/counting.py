"""Continual counting: the definition of accuracy, and Theorem 23's value for it."""

from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec.constants import count_accuracy
from dpstream_spec.domain import INPUT, OUTPUT, failing_malformed
from dpstream_spec.verdicts import Verdict, at_most, fails, vacuous


@frozen
class CountIsAccurate:
    """Every estimate is within `error` of the running count.

    With `monotone`, they must also be integers that start at 0 or more and never fall, which
    Algorithms 2 and 5 rely on.

    >>> print(CountIsAccurate(error=1).check([1, 1, 0, 1], [0, 2, 2, 5]))
    fails: the error is 2, above 1; witness {'step': 4, 'count': 3, 'estimate': 5.0}
    """

    error: float = field(validator=ge(0))
    monotone: bool = True

    @classmethod
    def of_binary_tree(cls, horizon: int, epsilon: float, failure: float) -> "CountIsAccurate":
        """Theorem 23: what the ε-DP binary tree achieves with probability 1 − `failure`."""
        if not (horizon >= 1 and epsilon > 0 and 0 < failure < 1):
            raise ValueError("Theorem 23 needs horizon ≥ 1, epsilon > 0 and 0 < failure < 1")
        return cls(count_accuracy(horizon, epsilon, failure))

    @failing_malformed
    def check(self, bits: Any, estimates: Any) -> Verdict:
        counts = np.cumsum(INPUT.bits("the bits", bits))
        released = OUTPUT.numbers("the estimates", estimates, (len(counts),))
        if len(counts) == 0:
            return vacuous("the stream is empty")
        irregular = (np.diff(released, prepend=0) < 0) | (released != np.floor(released))
        if self.monotone and irregular.any():
            step = int(irregular.argmax()) + 1
            return fails("estimates must be integers that never fall, from 0", {"step": step})
        errors = np.abs(released - counts)
        worst = int(errors.argmax())
        where = {"step": worst + 1, "count": int(counts[worst]), "estimate": float(released[worst])}
        # Answering t/2 at step t, whatever the bits, is never further off than this.
        trivial = len(counts) / 2
        return at_most(
            "the error", float(errors[worst]), self.error, trivial=trivial, witness=where
        )

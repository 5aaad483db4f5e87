"""What the exact proofs and the replays both watch: labels, outputs, and the stated budget."""

from collections.abc import Hashable
from fractions import Fraction

import attrs
import numpy as np

from dpstream.budget import Budget
from dpstream.noise import Label

_WHOLE_LABEL = -1


class Breach(Exception):
    """A mechanism broke a rule on which its privacy proof rests."""


class UsedLabels:
    """A keyed gate repeats its noise for a repeated label, so each may be used once."""

    def __init__(self) -> None:
        self._coin_masks: dict[Label, int] = {}

    def use(self, label: Label) -> None:
        self._claim(label, _WHOLE_LABEL)

    def use_coins(self, label: Label, first: int, count: int) -> None:
        self._claim(label, ((1 << count) - 1) << first)

    def _claim(self, label: Label, mask: int) -> None:
        taken = self._coin_masks.get(label, 0)
        if taken & mask:
            raise Breach(f"the randomness of {label} is used twice")
        self._coin_masks[label] = taken | mask


def exactly(value: object) -> Hashable:
    """A key that is equal for two outputs only if they agree to the bit."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, tuple | list):
        return tuple(map(exactly, value))
    if attrs.has(kind := type(value)):
        return tuple(exactly(getattr(value, field.name)) for field in attrs.fields(kind))
    return value


def stated_rho(budget: Budget) -> Fraction | None:
    """The ρ from which `budget` was converted, if it was."""
    return budget.parts[0].rho if len(budget.parts) == 1 else None

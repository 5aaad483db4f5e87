"""Continual counting (Theorem 23), by the binary tree.

Step t closes the node that covers the last lowbit(t) steps, and releases its sum with noise. The
count at t adds the nodes named by t's binary digits. A step lies in at most ⌊log₂ n⌋ + 1 nodes,
which share the budget, and only that many marks are kept.

The published estimate is the running maximum of 0 and these counts. True counts never fall, so
this keeps the accuracy of `dpstream_spec.constants.count_accuracy`.
"""

from fractions import Fraction
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream import budget
from dpstream.arrays import Ints, frozen_ints
from dpstream.errors import InputError
from dpstream.noise import Gate, Label, Laplace
from dpstream_spec.constants import tree_levels

__all__ = ["TreeCounters"]


@frozen(eq=False)
class Mark:
    """The counts at one step: exact, which is secret, and noisy, which is public."""

    step: int
    exact: Ints = field(converter=frozen_ints, repr=False)
    noisy: Ints = field(converter=frozen_ints)


@frozen(eq=False)
class TreeCounters:
    """Counters on one clock. All of them together cost ε, since a point feeds only one."""

    name: tuple[str | int, ...]
    horizon: int
    node_noise: Laplace
    discount: int
    """Subtracted before the running maximum, so that noise alone adds little weight."""
    marks: tuple[Mark, ...]
    """At step 0, and at each binary prefix of the current step."""
    estimates: Ints = field(converter=frozen_ints)

    @classmethod
    def start(
        cls,
        name: tuple[str | int, ...],
        horizon: int,
        epsilon: Fraction,
        width: int = 1,
        discount: int = 0,
    ) -> Self:
        if horizon < 1:
            raise InputError(f"horizon must be at least 1, got {horizon}")
        zeros = np.zeros(width, dtype=np.int64)
        node_noise = Laplace(1, Fraction(epsilon) / tree_levels(horizon))
        return cls(name, horizon, node_noise, discount, (Mark(0, zeros, zeros),), zeros)

    @property
    def steps(self) -> int:
        return self.marks[-1].step

    @property
    def budget(self) -> budget.Budget:
        node = budget.pure("a level of the tree", self.node_noise.epsilon, interactive=True)
        return budget.repeated("counter", node, tree_levels(self.horizon))

    def widened(self, extra: int) -> Self:
        if extra == 0:
            return self
        zeros = np.zeros(extra, dtype=np.int64)
        marks = tuple(
            Mark(mark.step, np.append(mark.exact, zeros), np.append(mark.noisy, zeros))
            for mark in self.marks
        )
        return evolve(self, marks=marks, estimates=np.append(self.estimates, zeros))

    def step(self, bits: Ints, gate: Gate) -> tuple[Self, Ints]:
        self.require_room(1)
        now = self.steps + 1
        earlier = tuple(mark for mark in self.marks if mark.step <= node_start(now))
        exact = self.marks[-1].exact + bits
        node = gate.laplace(Label(now, self.name), exact - earlier[-1].exact, self.node_noise)
        noisy = earlier[-1].noisy + node
        estimates = np.maximum(self.estimates, noisy - self.discount)
        after = evolve(self, marks=(*earlier, Mark(now, exact, noisy)), estimates=estimates)
        return after, after.estimates

    def require_room(self, steps: int) -> None:
        if self.steps + steps > self.horizon:
            raise InputError(f"step {self.horizon + 1} is past the horizon of {self.horizon}")


def node_start(step: int) -> int:
    """The node that closes at `step` covers the steps after this one."""
    return step & (step - 1)

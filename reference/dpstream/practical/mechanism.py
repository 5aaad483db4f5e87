"""The secret half closes an epoch, and the public half plans the next one from the release.

`dpstream.run` joins the same halves for the estimator, and commits each release between them.
"""

from fractions import Fraction
from typing import Self

from attrs import evolve, frozen

from dpstream.boundary.clusterer import Emission
from dpstream.budget import Budget
from dpstream.geometry import Point, Points, WeightedSet
from dpstream.noise import Gate
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.public.outlook import Outlook
from dpstream.practical.secret.epochs import Epoch, Epochs
from dpstream.practical.secret.passes import pass_over, planned
from dpstream.practical.secret.pools import Pools

__all__ = ["Practical"]


@frozen(eq=False)
class Practical:
    rules: Rules
    outlook: Outlook
    """Public."""
    epoch: Epoch | None = None
    """Secret."""
    steps: int = 0
    pools: Pools | None = None
    """Secret."""
    shares: tuple[Fraction, ...] = ()
    """Of the passes that took the first steps."""

    @classmethod
    def start(cls, rules: Rules) -> Self:
        return cls(rules, Outlook.start(rules))

    @property
    def budget(self) -> Budget:
        return self._secret.budget

    @property
    def centers(self) -> Points:
        return self.outlook.published.centers

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, WeightedSet]:
        after, emissions = self._seeing(*self._secret.step(point, gate))
        return after, emissions[0].points if emissions else WeightedSet.empty(self.centers.shape[1])

    def advance(self, points: Points, gate: Gate) -> tuple[Self, list[Emission]]:
        """One step per row. There is one emission for each close."""
        state, emissions = self, []
        while (done := state.steps - self.steps) < len(points):
            state, emitted = state._seeing(*state._secret.advance(points[done:], gate))
            emissions += emitted
        return state, emissions

    def in_passes(self, points: Points, gate: Gate) -> tuple[Self, list[Emission]]:
        """The first steps, from several passes over their rows. It needs Gaussian noise."""
        if not (shares := self.rules.pass_shares(len(points))):
            raise ValueError("only Gaussian noise allows passes")
        state, secret = self, planned(self._secret, shares)
        while secret.is_in_passes:
            secret, closes = pass_over(evolve(secret, layout=state.outlook.layout), points, gate)
            state, emissions = state._seeing(secret, closes)
        return state, emissions

    def flush(self, gate: Gate) -> tuple[Self, list[Emission]]:
        return self._seeing(*self._secret.flush(gate))

    def round_end(self, step: int) -> int:
        return self.rules.round_around(step)[1]

    @property
    def _secret(self) -> Epochs:
        layout, shares = self.outlook.layout, self.shares
        return Epochs(self.rules, layout, self.epoch, self.steps, self.pools, shares, len(shares))

    def _seeing(self, secret: Epochs, closes: list[Close]) -> tuple[Self, list[Emission]]:
        outlook, emissions = self.outlook, []
        for close in closes:
            outlook, emission = outlook.seeing(close, self.rules)
            emissions.append(emission)
        kept = secret.epoch, secret.steps, secret.pools, secret.shares
        return type(self)(self.rules, outlook, *kept), emissions

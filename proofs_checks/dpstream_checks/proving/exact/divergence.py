"""How far apart the outcomes on two inputs are: worst loss, hockey-stick divergence, and zCDP.

The figures are exact when every answer is listed. With factored releases they are upper bounds,
in three ways that spec/proofs.md derives.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from attrs import frozen
from scipy.special import log_ndtr, logsumexp

from dpstream.noise import Laplace
from dpstream_checks.proving.exact.gate import Branch, Outcomes

ROUNDING = 1e-9
"""The allowance for floating point: on ε and ρ, and as a share of δ."""
RENYI_ORDERS = (1.01, 1.5, 2, 4, 8, 16, 64)
_LEAST_VARIANCE = 4
"""From here on the discrete Gaussian's normalizer is the continuous one's, to 10⁻³³."""


class Piece(NamedTuple):
    """Part of the first law. Its privacy loss is at most `loss` + N(`spread`²/2, `spread`²)."""

    mass: float
    loss: float
    spread: float = 0
    lattice: float = 0
    """The most that the loss gains by the Gaussian noise being discrete."""

    def delta(self, epsilon: float) -> float:
        """E max(0, 1 − exp(ε − loss)), times the mass."""
        room = epsilon - self.loss - self.lattice
        if self.spread == 0 or room == -math.inf:
            return -self.mass * math.expm1(min(room, 0))
        here, there = log_ndtr(np.array([1, -1]) * self.spread / 2 - room / self.spread)
        return self.mass * (math.exp(here) - math.exp(room + there))


@frozen
class Divergence:
    pieces: Sequence[Piece]

    @classmethod
    def between(cls, here: Outcomes, there: Outcomes) -> Self:
        return cls([piece for view in here for piece in _pieces(here[view], there.get(view, ()))])

    @property
    def loss(self) -> float:
        """The least ε at which the hockey-stick divergence is 0."""
        return max(math.inf if piece.spread else piece.loss for piece in self.pieces)

    def delta(self, epsilon: float) -> float:
        """The hockey-stick divergence, Σ max(0, P − e^ε·Q)."""
        return math.fsum(piece.delta(epsilon) for piece in self.pieces)

    @property
    def rho(self) -> float:
        """The largest Rényi divergence over its order, among `RENYI_ORDERS`."""
        mass, loss, spread, _ = np.array(self.pieces).T
        return max(
            float(logsumexp((a - 1) * (loss + a * spread**2 / 2), b=mass)) / (a * (a - 1))
            for a in RENYI_ORDERS
        )


def _pieces(here: Sequence[Branch], there: Sequence[Branch]) -> Iterator[Piece]:
    """For one view. Secret coins are summed out, unless releases make that a mixture."""
    if not here[0].releases:
        mass, other_mass = (math.fsum(one.mass for one in side) for side in (here, there))
        yield Piece(mass, math.log(mass / other_mass) if other_mass else math.inf)
        return
    for one in here:
        shared = [(other, _shared_coins(one, other)) for other in there]
        coupled = [_coupled(one, other, volume) for other, volume in shared if volume > 0]
        yield from coupled
        unmatched = one.mass - math.fsum(piece.mass for piece in coupled)
        if unmatched > ROUNDING * one.mass:
            yield Piece(unmatched, math.inf)


def _shared_coins(one: Branch, other: Branch) -> float:
    """The chance that the secret uniforms fit both."""
    volume = 1.0
    for coin in one.uniforms.keys() | other.uniforms.keys():
        lows, highs = zip(*(side.uniforms.get(coin, (0, 1)) for side in (one, other)), strict=True)
        volume *= max(0, min(highs) - max(lows))
    return volume


def _coupled(one: Branch, other: Branch, volume: float) -> Piece:
    loss, variance, lattice = math.log(one.chance / other.chance), 0.0, 0.0
    for (values, law), (others, _) in zip(one.releases, other.releases, strict=True):
        shift = np.abs(values - others).astype(np.float64)
        if isinstance(law, Laplace):
            loss += shift.sum() / float(law.scale)
        elif law.variance >= _LEAST_VARIANCE:
            variance += (shift**2).sum() / float(law.variance)
            lattice += shift.sum() / float(law.variance)
        else:
            raise ValueError(f"Gaussian noise needs a variance of at least {_LEAST_VARIANCE}")
    return Piece(volume * one.chance, loss, math.sqrt(variance), lattice)

"""The noise that a mechanism may ask for. Each law states what it assumes and what it costs.

All fields are public. The proofs are in spec/noise.md.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import count

from attrs import field, frozen

from dpstream.errors import InfeasibleError, InputError
from dpstream_spec import rationals

# Outside this range a draw would overflow 64 bits, or the samplers' filters would underflow.
_SMALLEST_SCALE, _LARGEST_SCALE = Fraction(1, 2**400), 2**52


def _checked(scale: Fraction, exponent: int = 1) -> Fraction:
    if scale > _LARGEST_SCALE**exponent:
        raise InfeasibleError("epsilon is too small: the noise would not fit 64-bit integers")
    if scale < _SMALLEST_SCALE**exponent:
        raise InfeasibleError("epsilon is too large to compute with")
    return scale


def _require_positive(**values: Fraction | int) -> None:
    for name, value in values.items():
        if value <= 0:
            raise InputError(f"{name} must be positive, got {value}")


@frozen
class Laplace:
    """ε-DP for an integer vector that one point moves by at most `sensitivity` in L1."""

    sensitivity: int
    epsilon: Fraction
    scale: Fraction = field(init=False)

    @scale.default
    def _scale(self) -> Fraction:
        _require_positive(sensitivity=self.sensitivity, epsilon=self.epsilon)
        return _checked(self.sensitivity / Fraction(self.epsilon))

    @property
    def deviation(self) -> float:
        """The standard deviation of one draw."""
        rate = 1 / float(self.scale)
        return math.sqrt(2 * math.exp(-rate)) / -math.expm1(-rate)


@frozen
class Gaussian:
    """ρ-zCDP for an integer vector that one point moves by at most `sensitivity` in L2."""

    sensitivity: int
    rho: Fraction
    variance: Fraction = field(init=False)

    @variance.default
    def _variance(self) -> Fraction:
        _require_positive(sensitivity=self.sensitivity, rho=self.rho)
        return _checked(self.sensitivity**2 / (2 * Fraction(self.rho)), exponent=2)

    @property
    def deviation(self) -> float:
        """An upper bound on the standard deviation of one draw, tight once it passes 1."""
        return math.sqrt(self.variance)


@frozen
class SparseVector:
    """Tests against one noisy threshold, up to and including the first that passes.

    ε-DP in total, if adding a point raises each tested integer by 0 to `sensitivity`.
    """

    sensitivity: int
    epsilon: Fraction
    noise: Laplace = field(init=False)
    """Drawn once for the threshold, and afresh for each test."""

    @noise.default
    def _noise(self) -> Laplace:
        return Laplace(self.sensitivity, Fraction(self.epsilon) / 2)


@frozen
class RunningTotal(SparseVector):
    """The sparse vector on a sum that a point joins once, which needs half the noise.

    ε-DP in total, if what a point adds to the tested integers is 0 to `sensitivity`, and never
    falls from one test to the next.
    """

    noise: Laplace = field(init=False)

    @noise.default
    def _noise(self) -> Laplace:
        return Laplace(self.sensitivity, Fraction(self.epsilon))


@frozen
class Selection:
    """The exponential mechanism on a grid: P(c) ∝ exp(ε·score(c)), for 0 ≤ c < `shape`.

    ε-DP if adding a point raises each score by 0 or 1. With `delta` > 0 it is the sparse variant:
    only positive scores compete, with ⊥ at weight touched·e^ε/δ. That is (ε, δ)-DP if, besides,
    one point raises at most `touched` scores.
    """

    shape: tuple[int, ...]
    epsilon: Fraction
    delta: Fraction = Fraction(0)
    touched: int = 1

    def __attrs_post_init__(self) -> None:
        _require_positive(epsilon=self.epsilon, touched=self.touched, shape=min(self.shape))


@frozen
class SplitRule:
    """PrivTree's test on integers: split if max(count − depth·bias − θ, −bias) + noise > 0.

    θ is `threshold`. One whole tree is `epsilon`-DP, at any depth.
    """

    scale: Fraction
    bias: int
    threshold: int = 0

    def __attrs_post_init__(self) -> None:
        _require_positive(scale=self.scale, bias=self.bias)
        _checked(self.scale)

    @classmethod
    @lru_cache(maxsize=64)
    def costing(cls, epsilon: Fraction, threshold: int = 0) -> "SplitRule":
        """The least noisy rule, in steps of 0.05/ε, that costs at most `epsilon`."""
        _require_positive(epsilon=epsilon)
        return next(rule for rule in cls._ladder(epsilon, threshold) if rule.epsilon <= epsilon)

    @classmethod
    @lru_cache(maxsize=64)
    def within(cls, rho: Fraction, threshold: int = 0) -> "SplitRule":
        """Likewise for a cost in zCDP."""
        _require_positive(rho=rho)
        # The range is at least 3/scale, so no smaller scale than 2/ε can do.
        epsilon = rationals.round_up(rationals.sqrt(8 * rho).high * 2 / 3, digits=6)
        return next(rule for rule in cls._ladder(epsilon, threshold) if rule.rho <= rho)

    @classmethod
    def _ladder(cls, epsilon: Fraction, threshold: int) -> Iterator["SplitRule"]:
        for twentieths in count(40):
            scale = Fraction(twentieths, 20) / Fraction(epsilon)
            # A bias of scale·ln 2 makes an empty node split at most a quarter of the time.
            yield cls(scale, math.ceil(scale * Fraction(7, 10)), threshold)

    @property
    def epsilon(self) -> Fraction:
        return _worst_path_loss(self.scale, self.bias)

    @property
    def rho(self) -> Fraction:
        """A tree's loss lies between −1/scale and ε, and a range of r is (r²/8)-zCDP."""
        return (self.epsilon + 1 / self.scale) ** 2 / 8


@lru_cache(maxsize=256)
def _worst_path_loss(scale: Fraction, bias: int) -> Fraction:
    """Two nodes on a point's path can cost 1/scale each; those above cost geometrically less."""
    q = rationals.exp(-1 / scale).low
    decay = rationals.exp(-bias / scale).high
    loss, power = 2 / scale, decay
    for _ in range(12):
        loss += rationals.round_up((1 - q) * power / (1 + q - power))
        power = rationals.round_up(power * decay)
    tail = (1 - q) * power / ((1 + q - power) * (1 - decay))
    return rationals.round_up(loss + tail)

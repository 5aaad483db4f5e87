"""Exact, vectorised samplers.

Each sample is defined by comparing a uniform *real* with exact thresholds. Floating point only
filters: it answers when the uniform is farther than `MARGIN` from every threshold, and the rare
remaining cases are decided in rational arithmetic with more digits of the same uniform. So no tail
is cut and no probability is rounded. The one assumption is that `log` and `exp` have
relative error under 2⁻⁴⁴; they are good to about 2⁻⁵¹, and a test checks it on your machine.

Running time depends on the noise drawn. Timing is outside the privacy guarantee.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dpstream.arrays import Bools, Floats, Ints
from dpstream.noise.entropy import LEADING_BITS, Entropy, Uniform, Words, leading_digits
from dpstream_spec import rationals
from dpstream_spec.rationals import Interval

MARGIN = 2.0**-40
_GAP = 2.0**-LEADING_BITS
_Real = TypeVar("_Real", float, Floats)


def bernoulli(entropy: Entropy, chances: Floats, first: int = 0) -> Bools:
    """True with probability `chances[i]`, using the stream's uniform number `first + i`."""
    leading = np.frombuffer(entropy.bytes(first + len(chances)), np.uint8)[first:]
    return bernoulli_from(leading, chances, lambda i: entropy.fork(first + i))


def bernoulli_from(
    leading: NDArray[np.uint8], chances: Floats, rest: Callable[[int], Entropy]
) -> Bools:
    """As `bernoulli`, given each uniform's first byte, which nearly always settles it."""
    # Exact wherever it falls in (0, 1): the chance's digits after its first byte.
    left = chances * 256 - leading
    heads = left > 0
    for i in (heads & (left < 1)).nonzero()[0].tolist():
        numerator, denominator = float(left[i]).as_integer_ratio()
        heads[i] = rest(i).bits(denominator.bit_length() - 1) < numerator
    return heads


def discrete_laplace(entropy: Entropy, scale: Fraction, count: int) -> Ints:
    """P(z) ∝ exp(−|z|/scale) on the integers."""
    return laplace_from(entropy.words(count), scale, entropy.fork)


def one_discrete_laplace(entropy: Entropy, scale: Fraction) -> int:
    """The first draw of `discrete_laplace`, without NumPy's overhead."""
    word = int.from_bytes(entropy.bytes(8), "little")
    low = (word >> (64 - LEADING_BITS)) * _GAP
    size = None
    if low > 0:
        real, doubt = _laplace_size(low, math.log(low), scale.numerator / scale.denominator)
        size = math.floor(real + doubt)
    if size is None or size > max(real - doubt, 0):
        size = _exact_laplace_size(Uniform(word, entropy.fork(0)), scale)
    return -size if word & 1 else size


def laplace_from(words: Words, scale: Fraction, rest: Callable[[int], Entropy]) -> Ints:
    """As `discrete_laplace`, with one word per sample.

    With q = exp(−1/scale), P(|Z| ≥ m) = 2q^m/(1+q) for m ≥ 1. So |Z| is the integer part of
    scale·ln(2/((1+q)·U)) for a uniform U.
    """
    low = leading_digits(words)
    # A zero here stands for U < 2⁻⁵³; its doubt below is then enormous.
    np.maximum(low, 2.0**-1000, out=low)
    real, doubt = _laplace_size(low, np.log(low), float(scale))
    size = np.floor(real + doubt)
    unsure = np.flatnonzero((size > np.maximum(real - doubt, 0)) | (low < _GAP))
    size[unsure] = 0
    noise = size.astype(np.int64)
    for i in unsure.tolist():
        noise[i] = _exact_laplace_size(Uniform(int(words[i]), rest(i)), scale)
    noise *= 1 - 2 * (words & np.uint64(1)).view(np.int64)
    return noise


def _laplace_size(low: _Real, log_low: _Real, scale: float) -> tuple[_Real, _Real]:
    """The real whose integer part is |Z|, for a uniform just above `low`, and its error bound."""
    real = (-math.log1p(math.expm1(-1 / scale) / 2) - log_low) * scale
    return real, real * MARGIN + _GAP / low * scale


def _exact_laplace_size(uniform: Uniform, scale: Fraction) -> int:
    digits = rationals.DIGITS
    while True:
        u, q = uniform.interval(digits), rationals.exp(-1 / scale, digits)
        if u.low > 0:
            least = scale * rationals.log(2 / ((1 + q.high) * u.high), digits).low
            most = scale * rationals.log(2 / ((1 + q.low) * u.low), digits).high
            if max(math.floor(least), 0) == math.floor(most):
                return math.floor(most)
        digits *= 2


def discrete_gaussian(entropy: Entropy, variance: Fraction, count: int) -> Ints:
    """P(z) ∝ exp(−z²/(2·variance)) on the integers.

    By rejection from the discrete Laplace, after Canonne, Kamath and Steinke, *The Discrete
    Gaussian for Differential Privacy* (2020).
    """
    scale = Fraction(math.isqrt(math.floor(variance)) + 1)
    kept, missing = [np.empty(0, dtype=np.int64)], count
    while missing > 0:
        attempt = entropy.fork(len(kept))
        proposals = discrete_laplace(attempt.fork("propose"), scale, missing * 7 // 5 + 16)
        kept.append(proposals[_accepted(attempt.fork("accept"), proposals, variance, scale)])
        missing -= len(kept[-1])
    return np.concatenate(kept)[:count]


def _accepted(entropy: Entropy, proposals: Ints, variance: Fraction, scale: Fraction) -> Bools:
    peak = variance / scale
    words = entropy.words(len(proposals))
    chances = np.exp((np.abs(proposals) - float(peak)) ** 2 / (-2 * float(variance)))
    lead = chances - leading_digits(words)
    accepted = lead > 0
    for i in np.flatnonzero(np.abs(lead) <= MARGIN).tolist():
        exponent = -((abs(int(proposals[i])) - peak) ** 2) / (2 * variance)
        uniform = Uniform(int(words[i]), entropy.fork(i))
        accepted[i] = uniform.is_below(partial(rationals.exp, exponent))
    return accepted


def exponential_choice(
    entropy: Entropy, scores: Sequence[int], masses: Sequence[int | Fraction], rate: Fraction
) -> int:
    """Index i with probability ∝ masses[i]·exp(rate·scores[i]). Masses are positive, any size."""
    best = max(scores)
    uniform = Uniform(int(entropy.words(1)[0]), entropy.fork("rest"))
    log_masses = np.array([math.log(m.numerator) - math.log(m.denominator) for m in masses])
    logs = log_masses + float(rate) * (np.array(scores) - best)
    running = np.cumsum(np.exp(logs - logs.max()))
    edges = running[:-1] / running[-1]
    # Rounding grows with the number of terms and with the logarithms that cancel.
    doubt = MARGIN * (len(scores) + 2 * np.abs(log_masses).max())
    point = float(uniform.interval(0).low)
    if not np.any(np.abs(edges - point) <= doubt):
        return int(np.searchsorted(edges, point))

    def edge(last: int, digits: int) -> Interval:
        terms = [
            (mass * power.low, mass * power.high)
            for score, mass in zip(scores, masses, strict=True)
            for power in [rationals.exp(rate * (score - best), digits)]
        ]
        left_low, left_high = map(sum, zip(*terms[: last + 1], strict=True))
        right_low, right_high = map(sum, zip(*terms[last + 1 :], strict=True))
        return Interval(
            Fraction(left_low, left_low + right_high), Fraction(left_high, left_high + right_low)
        )

    return bisect_left(range(len(edges)), True, key=lambda i: uniform.is_below(partial(edge, i)))

"""Random bits from SHAKE-256, addressed by name, and uniforms with as many digits as needed."""

from collections.abc import Callable
from fractions import Fraction
from hashlib import shake_256
from typing import TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from dpstream.arrays import Floats
from dpstream_spec.rationals import DIGITS, Interval

Words: TypeAlias = NDArray[np.uint64]

LEADING_BITS = 53
"""The bits of a word that start a uniform. The lowest bit is left over, for a sign."""


@frozen
class Entropy:
    """An endless, repeatable string of random bits. Forks with different names are independent."""

    seed: bytes = field(repr=False)

    def fork(self, name: str | int) -> "Entropy":
        # The length prefix keeps different chains of names from spelling the same seed.
        text = str(name).encode()
        return Entropy(b"%b%d:%b" % (self.seed, len(text), text))

    def bytes(self, count: int) -> bytes:
        return shake_256(self.seed).digest(count)

    def words(self, count: int) -> Words:
        return np.frombuffer(self.bytes(8 * count), dtype="<u8")

    def below(self, bound: int) -> int:
        """An exactly uniform integer in [0, bound), of any size."""
        bits = (bound - 1).bit_length()
        attempt = 0
        while (value := self.fork(attempt).bits(bits)) >= bound:
            attempt += 1
        return value

    def bits(self, count: int) -> int:
        size = (count + 7) // 8
        return int.from_bytes(self.bytes(size), "big") >> (8 * size - count)


def leading_digits(words: Words) -> Floats:
    """For each word, the u such that its uniform lies in [u, u + 2⁻⁵³)."""
    leading = (words >> np.uint64(64 - LEADING_BITS)).view(np.int64)
    digits: Floats = np.multiply(leading, 2.0**-LEADING_BITS)
    return digits


@frozen
class Uniform:
    """A uniform real in [0, 1): a word gives its first digits, `rest` all the others."""

    word: int = field(repr=False)
    rest: Entropy

    def interval(self, digits: int) -> Interval:
        more = 4 * digits
        leading = self.word >> (64 - LEADING_BITS)
        unit = Fraction(1, 2 ** (LEADING_BITS + more))
        low = ((leading << more) | self.rest.bits(more)) * unit
        return Interval(low, low + unit)

    def is_below(self, real: Callable[[int], Interval]) -> bool:
        """Compare exactly with a real number that can be bracketed to any number of digits."""
        digits = DIGITS
        while True:
            mine, theirs = self.interval(digits), real(digits)
            if mine.high <= theirs.low:
                return True
            if mine.low >= theirs.high:
                return False
            digits *= 2

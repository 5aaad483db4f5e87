"""Rational bounds on exp, log and square roots, so that every rounding has a known direction.

`decimal` rounds these three functions correctly, so widening its answer by one unit in the last
place brackets the true value.
"""

from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import NamedTuple

__all__ = ["Interval", "exp", "log", "round_down", "round_up", "sqrt"]

DIGITS = 30
_LARGEST_EXPONENT = 10**5


class Interval(NamedTuple):
    """low ≤ the true value ≤ high."""

    low: Fraction
    high: Fraction


def exp(x: Fraction | int, digits: int = DIGITS) -> Interval:
    """e^x. Far below zero, only the absolute error stays under 10^−digits."""
    if x == 0:
        return Interval(Fraction(1), Fraction(1))
    if x < -30 * digits:
        return Interval(Fraction(0), Fraction(1, 10 ** (13 * digits)))
    if x > _LARGEST_EXPONENT:
        raise OverflowError(f"e^{float(x):.3g} is too large to hold as a fraction")
    return _bracket(Context.exp, Fraction(x), digits)


def log(x: Fraction | int, digits: int = DIGITS) -> Interval:
    """The natural logarithm of x > 0."""
    return _bracket(Context.ln, Fraction(x), digits)


def sqrt(x: Fraction | int, digits: int = DIGITS) -> Interval:
    return _bracket(Context.sqrt, Fraction(x), digits)


def round_down(x: Fraction, digits: int = 12) -> Fraction:
    """Keep `digits` significant decimal digits."""
    return Fraction(_decimal(x, _context(digits, ROUND_FLOOR)))


def round_up(x: Fraction, digits: int = 12) -> Fraction:
    return Fraction(_decimal(x, _context(digits, ROUND_CEILING)))


def _bracket(
    increasing: Callable[[Context, Decimal], Decimal], x: Fraction, digits: int
) -> Interval:
    down, up = _context(digits, ROUND_FLOOR), _context(digits, ROUND_CEILING)
    low = Fraction(increasing(down, _decimal(x, down)))
    high = Fraction(increasing(up, _decimal(x, up)))
    last_place = Fraction(1, 10 ** (digits - 1))
    return Interval(low - abs(low) * last_place, high + abs(high) * last_place)


def _context(digits: int, rounding: str) -> Context:
    return Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX)


def _decimal(x: Fraction, context: Context) -> Decimal:
    return context.divide(Decimal(x.numerator), Decimal(x.denominator))

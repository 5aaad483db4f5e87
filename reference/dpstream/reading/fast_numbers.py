"""Many cells into floats at once. A value is marked valid only if it is what `float` gives."""

from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dpstream.arrays import Bools, Floats, Ints
from dpstream.reading.cells import Notation

Bytes: TypeAlias = NDArray[np.uint8]

LONGEST = 32
"""The longest cell that is tried. So many bytes must follow the text."""
_MINUS, _PLUS, _ZERO, _E, _REFUSED = b"-+0e?"
_EXACT_POWERS = np.array([10**exponent for exponent in range(23)], dtype=np.float64)


def read_numbers(
    text: Bytes, starts: Ints, lengths: Ints, notation: Notation
) -> tuple[Floats, Bools]:
    """Each cell's value, NaN if it is missing, and whether that value is valid."""
    values, valid, mark = np.full(len(starts), np.nan), lengths == 0, ord(notation.mark)
    for parse in (_decimals, _scientific, partial(_missing, notation.missing), _other_floats):
        todo = ~valid & (lengths <= LONGEST)
        if todo.any():
            which = slice(None) if todo.all() else np.flatnonzero(todo)
            cells = sliding_window_view(text, -(-lengths[which].max() // 4) * 4)[starts[which]]
            values[which], valid[which] = parse(cells, lengths[which].astype(np.uint8), mark)
    return values, valid


def _decimals(
    cells: Bytes, lengths: Bytes, mark: int, exponents: Ints | int = 0
) -> tuple[Floats, Bools]:
    """Such as -12.5: the digits as an integer, over a power of ten."""
    characters = np.ascontiguousarray(cells.T)
    places = np.arange(len(characters), dtype=np.uint8)[:, None]
    inside, digits, negative = places < lengths, characters - _ZERO, characters[0] == _MINUS
    is_digit = ((digits < 10) & inside).view(np.uint8)
    is_mark = ((characters == mark) & inside).view(np.uint8)
    digit_count, marks = is_digit.sum(axis=0, dtype=np.uint8), is_mark.sum(axis=0, dtype=np.uint8)
    valid = (digit_count + marks + negative == lengths) & (digit_count > 0) & (marks <= 1)
    decimals = (is_mark * (lengths - 1 - places)).sum(axis=0, dtype=np.uint8)
    powers = decimals.astype(np.int64) - exponents
    valid &= (powers >= 0) & (powers < len(_EXACT_POWERS))
    values, exact = _quotient(*_by_fours(digits, is_digit), _EXACT_POWERS.take(powers, mode="clip"))
    return values * (1 - 2 * negative.view(np.int8)), valid & exact


def _scientific(cells: Bytes, lengths: Bytes, mark: int) -> tuple[Floats, Bools]:
    """Such as 1.25e-03, with the signed two-digit exponent that printf writes."""
    lengths = np.maximum(lengths, 4) - 4
    tail = np.arange(len(cells)) * cells.shape[1] + lengths
    letter, sign, tens, ones = (cells.take(tail + place) for place in range(4))
    tens, ones = tens - _ZERO, ones - _ZERO
    shaped = (letter == _E) & ((sign == _PLUS) | (sign == _MINUS)) & (tens < 10) & (ones < 10)
    exponents = np.where(sign == _MINUS, -1, 1) * (10 * tens + ones)
    values, valid = _decimals(cells, lengths, mark, exponents)
    return values, valid & shaped


def _missing(
    spellings: frozenset[str], cells: Bytes, lengths: Bytes, mark: int
) -> tuple[Floats, Bools]:
    """Such as NA."""
    width = len(cells[0])
    lowered = np.frombuffer(cells.tobytes().lower(), np.uint8).reshape(-1, width)
    texts = (lowered * (np.arange(width, dtype=np.uint8) < lengths[:, None])).view(f"S{width}")
    valid = np.zeros(len(cells), dtype=np.bool_)
    for spelling in filter(str.isascii, spellings):
        alike = np.flatnonzero(lengths == len(spelling))
        valid[alike[texts[alike, 0] == spelling.encode()]] = True
    return np.full(len(cells), np.nan), valid


def _other_floats(cells: Bytes, lengths: Bytes, mark: int) -> tuple[Floats, Bools]:
    """Any other exponent, and inf, by NumPy's slower conversion."""
    kept = b"0123456789+-eEnNaAiIfF"
    table = bytes(c if c in kept else ord(".") if c == mark else _REFUSED for c in range(256))
    width = len(cells[0])
    cells = np.frombuffer(cells.tobytes().translate(table), np.uint8).reshape(-1, width)
    cells = cells * (np.arange(width, dtype=np.uint8) < lengths[:, None])
    values, valid = np.zeros(len(cells)), np.ones(len(cells), dtype=np.bool_)
    valid[np.flatnonzero(cells == _REFUSED) // width] = False
    try:
        with np.errstate(all="ignore"):
            values[valid] = cells.view(f"S{width}")[valid, 0].astype(np.float64)
    except ValueError:
        valid[:] = False
    return values, valid


def _by_fours(digits: Bytes, is_digit: Bytes) -> tuple[NDArray[Any], NDArray[Any]]:
    """For every four places: the number that their digits spell, and 10^(how many digits)."""
    value: NDArray[Any] = digits * is_digit
    scale: NDArray[Any] = 1 + 9 * is_digit
    for kind in (np.uint8, np.uint16):
        value = value[0::2].astype(kind) * scale[1::2] + value[1::2]
        scale = scale[0::2].astype(kind) * scale[1::2]
    return value, scale


def _quotient(groups: NDArray[Any], scales: NDArray[Any], divisor: Floats) -> tuple[Floats, Bools]:
    """The groups' integer over the divisor, and whether that is surely the nearest float."""
    high = _horner(groups, scales, np.float64)
    quotient = high / divisor
    if high.max() < 2**53:
        # Both operands are exact, so the division rounds correctly.
        return quotient, np.array(True)
    # Up to 19 digits, the integer is exactly high + low. Correct the quotient by its remainder.
    fits = high < 1e19
    low = (_horner(groups, scales, np.uint64) - (high * fits).astype(np.uint64)).view(np.int64)
    product, rounding = _exact_product(quotient, divisor)
    correction = (high - product - rounding + low) / divisor
    doubt = quotient * 2.0**-90
    nearest = quotient + (correction - doubt)
    return nearest, fits & (nearest == quotient + (correction + doubt))


def _horner(groups: NDArray[Any], scales: NDArray[Any], kind: type[np.generic]) -> NDArray[Any]:
    total: NDArray[Any] = groups[0].astype(kind)
    for group, scale in zip(groups[1:], scales[1:], strict=True):
        total *= scale
        total += group
    return total


def _exact_product(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Dekker's product: left·right is exactly the sum of the two results."""
    (a, b), (c, d) = _halves(left), _halves(right)
    product = left * right
    return product, a * c - product + a * d + b * c + b * d


def _halves(values: Floats) -> tuple[Floats, Floats]:
    spread = values * (2**27 + 1)
    upper = spread - (spread - values)
    return upper, values - upper

"""One spelling for each person's id, whatever type or container it comes in.

A person with two spellings would get two caps. So whatever a file or a library may turn an id into
is spelled as the id was, and an id that may have lost digits is refused. No message quotes an id.

>>> {spelling(each) for each in (7, 7.0, np.uint8(7), "7", " 007", "7.0", b"7")}
{b'7'}
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain
from numbers import Integral
from typing import Any
from uuid import UUID

import numpy as np

from dpstream.errors import InputError

_MISSING = b""
_MISSING_TEXT = frozenset(
    {"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null", "None", r"\N"}
)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
_WRITTEN_AS_FLOAT = re.compile(r"\.|[eE]\+")
_UUID = re.compile(r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1b\udc80-\udcff]")
"""A control character that is not white space, or a byte that was not UTF-8."""
_EXACT_BELOW = 2**53
_NARROW_FLOATS: dict[type, int] = {np.float16: 2**11, np.float32: 2**24}
"""From these sizes on, two integers can round to one float."""
_BLOCK_ROWS = 2**16
_ROUNDED = (
    "a person's id is a float too large to hold every digit, so it cannot tell people apart. "
    "Read the ids as text or as integers: in pandas, with dtype='string' or 'Int64'"
)


def spellings(ids: Any) -> Iterable[bytes] | None:
    """Those of a list, an array, or a pandas, Polars or Arrow column. None stands for no ids."""
    if ids is None:
        return None
    if type(ids) is list:
        return map(spelling, ids)
    if isinstance(ids, Sequence) and not isinstance(ids, str | bytes | bytearray):
        return map(spelling, ids)
    if _lister(ids) is None or getattr(ids, "ndim", 1) != 1:
        raise InputError(
            "person must be a flat list, array or column, with one id for each row, "
            f"got a {type(ids).__name__}"
        )
    return map(spelling, chain.from_iterable(_blocks(ids)))


def spelling(value: Any) -> bytes:
    """Empty for a missing id."""
    if type(value) is int and -_EXACT_BELOW < value < _EXACT_BELOW:
        return b"%d" % value
    if isinstance(value, str):
        return _of_text(value)
    if isinstance(value, float | np.floating):
        return _of_float(value)
    if isinstance(value, bytes):
        return _of_text(value.decode(errors="surrogateescape"))
    if isinstance(value, Integral) and not isinstance(value, bool | np.timedelta64):
        return _of_decimal(Decimal(int(value)))
    if isinstance(value, Decimal | UUID):
        return _of_decimal(value) if isinstance(value, Decimal) else _of_text(str(value))
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return _MISSING
    if hasattr(value, "as_py"):
        return spelling(_floats_as_stored([value.as_py()], value.type.to_pandas_dtype)[0])
    raise InputError(f"a person's id must be text or a number, got a {type(value).__name__}")


def _lister(column: Any) -> Any:
    """The method that gives Python's values. By way of NumPy, a null would round the integers."""
    names = ("to_pylist", "to_list", "tolist")
    return next((getattr(column, name) for name in names if hasattr(column, name)), None)


def _blocks(column: Any) -> Iterator[Sequence[Any]]:
    if getattr(getattr(column, "dtype", None), "kind", None) in ("m", "M"):
        raise InputError(f"a person's id must be text or a number, got {column.dtype}")
    by_place = getattr(column, "iloc", column)
    for start in range(0, len(column), _BLOCK_ROWS):
        block = by_place[start : start + _BLOCK_ROWS]
        yield _floats_as_stored(_lister(block)(), lambda: np.asarray(block).dtype)  # noqa: B023


def _floats_as_stored(values: list[Any], stored_type: Any) -> list[Any]:
    """As a Python float, a narrower one would seem to have digits that it has lost."""
    if float not in set(map(type, values)):
        return values
    kind = np.dtype(stored_type()).type
    if kind not in _NARROW_FLOATS:
        return values
    return [kind(value) if type(value) is float else value for value in values]


def _of_text(text: str) -> bytes:
    # The command spells an id twice, so whatever is not text must come out as text.
    if not text.isprintable() and _BINARY.search(text):
        # To strip a counter's last byte would merge people. This merges no two ids of one length.
        return rb"\x" + text.rstrip(" ").encode(errors="surrogatepass").hex().encode()
    text = text.strip()
    if not text.isascii():
        return unicodedata.normalize("NFC", text).encode(errors="backslashreplace")
    if text.isdigit():
        return (text.lstrip("0") or "0").encode()
    if text in _MISSING_TEXT:
        return _MISSING
    if _NUMBER.fullmatch(text):
        number = Decimal(text)
        if number.copy_abs() >= _EXACT_BELOW and _WRITTEN_AS_FLOAT.search(text):
            raise InputError(_ROUNDED)
        return _of_decimal(number)
    return (text.lower() if len(text) == 36 and _UUID.fullmatch(text) else text).encode()


def _of_float(value: float | np.floating[Any]) -> bytes:
    if value != value:
        return _MISSING
    if abs(float(value)) >= _NARROW_FLOATS.get(type(value), _EXACT_BELOW):
        raise InputError(_ROUNDED)
    return b"%d" % int(value) if value == int(value) else repr(float(str(value))).encode()


def _of_decimal(number: Decimal) -> bytes:
    if number.is_nan():
        return _MISSING
    whole = number.to_integral_value()
    if number.is_finite() and number == whole:
        return format(whole, "f").encode() if whole else b"0"
    return _of_float(float(number))

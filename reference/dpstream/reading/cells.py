"""One cell into a number, or into an id. This defines what the fast path must do."""

import math
import re
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.ids import spelling
from dpstream.rows.cells import MISSING

_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_FLOAT_ID = re.compile(r"\s*[+-]?\d+,(?:00?|\d+[eE]\+\d+)\s*", re.ASCII)
"""A whole number that was saved as a float, with a decimal comma: 7,0 or 1,23457E+18."""
_GROUPING = "'’\u00a0\u202f"
_TO_ASCII = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_OTHER_MARK = {".": ",", ",": "."}


@frozen(slots=False)
class Notation:
    """How numbers, and their absence, are written."""

    mark: str
    certain: bool
    """If not, the other decimal mark is read too, wherever it cannot be grouping thousands."""
    also_missing: frozenset[str] = frozenset()
    """From --missing, in lower case."""

    @classmethod
    def of(cls, requested: str | None, usual: str = ".", missing: Iterable[str] = ()) -> "Notation":
        spellings = frozenset(text.strip().lower() for text in missing)
        return cls(requested or usual, requested is not None, spellings)

    @cached_property
    def missing(self) -> frozenset[str]:
        return MISSING | self.also_missing

    def read(self, cell: str) -> float:
        """NaN if the cell is missing."""
        readings = self.readings(cell)
        if len(readings) == 1:
            return readings[0]
        if readings:
            raise InputError(
                f"{shown(cell)} could be {readings[0]:g} or {readings[1]:g}; "
                f"pass --decimal . or --decimal , to name the decimal mark"
            )
        advice = "; if it stands for no value, pass it to --missing"
        if "\ufffd" in cell:
            advice = "; if the file is in another encoding, pass --encoding"
        elif cell.lstrip().startswith("["):
            advice = "; lists are read from Parquet, JSON and .npy, but not from text"
        elif len(words := cell.split()) > 1 and all(map(self.readings, words)):
            advice = "; if spaces part the cells, pass --delimiter space"
        elif Notation.of(None).numbers(cell):
            advice = f" with the decimal mark {self.mark!r}; see --decimal"
        raise InputError(f"{shown(cell)} is not a number{advice}")

    def readings(self, cell: str) -> list[float]:
        return [math.nan] if cell.strip().lower() in self.missing else self.numbers(cell)

    def numbers(self, cell: str) -> list[float]:
        text = (cell if cell.isascii() else cell.translate(_TO_ASCII)).strip()
        if _number_pattern(self.mark, "").fullmatch(text) or _INFINITY.fullmatch(text):
            return [float(text.replace(",", "."))]
        readings = []
        for mark in self.mark if self.certain else ".,":
            grouping = _GROUPING + _OTHER_MARK[mark]
            if _number_pattern(mark, grouping).fullmatch(text):
                readings.append(float(re.sub(f"[{grouping}]", "", text).replace(",", ".")))
        return list(dict.fromkeys(readings))

    def person(self, cell: object) -> bytes | None:
        """The one spelling of the id in a cell of any format, or None if it is missing."""
        if self.also_missing and cell is not None:
            text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
            if text.strip().lower() in self.also_missing or self._codes & {*self.numbers(text)}:
                return None
        if isinstance(cell, str) and "\ufffd" in cell:
            raise InputError(
                "a person's id has characters that were lost in decoding, so it cannot tell people "
                "apart; if the file is in another encoding, pass --encoding"
            )
        if self.mark == "," and isinstance(cell, str) and _FLOAT_ID.fullmatch(cell):
            cell = cell.replace(",", ".")
        return spelling(cell) or None

    def floats(self, values: NDArray[Any]) -> Floats:
        """A number that is given to --missing, such as -999, is missing however it is stored."""
        # A warning about one value would be an output that depends on it.
        with np.errstate(all="ignore"):
            floats = np.asarray(values, dtype=np.float64)
            if not self._codes:
                return floats
            # Single precision holds -999.9 only roughly.
            codes = np.array(list(self._codes), values.dtype if values.dtype.kind == "f" else float)
            return np.where(np.isin(values, codes), np.nan, floats)

    @cached_property
    def _codes(self) -> frozenset[float]:
        return frozenset(number for text in self.also_missing for number in self.numbers(text))


def shown(text: str) -> str:
    """The user's text for a message: short, and with no control characters."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def listed(texts: Iterable[str]) -> str:
    texts = list(texts)
    return ", ".join(map(shown, texts[:12])) + (", …" if len(texts) > 12 else "")


@cache
def _number_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d?\d?(?:[{grouping}]\d\d\d)+)" if grouping else r"\d+"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)

"""One line into cells, and one cell into a number. This defines what the fast path must do."""

import math
import re
from functools import cache

from attrs import frozen

from dpstream.errors import InputError

_SPECIAL = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_GROUPING = "'’\u00a0\u202f"
_TO_ASCII = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_OTHER_MARK = {".": ",", ",": "."}


def split_cells(line: str, delimiter: str) -> list[str]:
    """As in RFC 4180, but a quote that does not enclose a whole cell of this line is plain text."""
    if '"' not in line:
        return line.split(delimiter)
    cells = _cell_pattern(delimiter).findall(line + delimiter)
    return [quoted.replace('""', '"') or bare for quoted, bare in cells]


@frozen
class Notation:
    """How numbers are written."""

    mark: str
    certain: bool
    """If not, the other decimal mark is read too, wherever it cannot be grouping thousands."""

    @classmethod
    def of(cls, requested: str | None, usual: str = ".") -> "Notation":
        return cls(requested or usual, certain=requested is not None)

    def read(self, cell: str) -> float:
        """NaN if the cell is empty."""
        readings = self.readings(cell)
        if len(readings) == 1:
            return readings[0]
        if readings:
            raise InputError(
                f"{shown(cell)} could be {readings[0]:g} or {readings[1]:g}; "
                f"pass --decimal . or --decimal , to name the decimal mark"
            )
        advice = ""
        if "\ufffd" in cell:
            advice = "; if the file is in another encoding, pass --encoding"
        elif Notation.of(None).readings(cell):
            advice = f" with the decimal mark {self.mark!r}; see --decimal"
        raise InputError(f"{shown(cell)} is not a number{advice}")

    def readings(self, cell: str) -> list[float]:
        text = (cell if cell.isascii() else cell.translate(_TO_ASCII)).strip()
        if not text:
            return [math.nan]
        if _number_pattern(self.mark, "").fullmatch(text) or _SPECIAL.fullmatch(text):
            return [float(text.replace(",", "."))]
        readings = []
        for mark in self.mark if self.certain else ".,":
            grouping = _GROUPING + _OTHER_MARK[mark]
            if _number_pattern(mark, grouping).fullmatch(text):
                readings.append(float(re.sub(f"[{grouping}]", "", text).replace(",", ".")))
        return list(dict.fromkeys(readings))


def shown(text: str) -> str:
    """The user's text for a message: short, and with no control characters."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    end, padding = re.escape(delimiter), "" if delimiter == " " else " *"
    return re.compile(f'{padding}"([^"]*(?:""[^"]*)*)"{padding}{end}|([^{end}]*){end}')


@cache
def _number_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d?\d?(?:[{grouping}]\d\d\d)+)" if grouping else r"\d+"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)

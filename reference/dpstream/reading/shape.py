"""Every row of a delimited file must have as many cells as the others.

A stray delimiter shifts the cells after it. If the last cell is empty, or there is no header, only
their number shows that. The rows agree on it or the run stops: no value depends on another row.
"""

import numpy as np
from attrs import define

from dpstream.arrays import Floats, Ints
from dpstream.errors import InputError
from dpstream.reading.columns import Request
from dpstream.reading.layout import Layout, wrong_width


@define
class Shape:
    layout: Layout
    request: Request
    _usual: int = 0
    """How many cells the rows have had."""
    _shown_by: int = 0
    """The first line that had so many."""

    def first_odd(self, values: Floats, counts: Ints, lines: Ints) -> tuple[int, InputError] | None:
        """Its index and its error. A row with no number has nothing to shift, and is not judged."""
        if (counts == self._usual).all():
            return None
        judged = np.flatnonzero(~np.isnan(values).all(axis=1))
        counts, lines = counts[judged], lines[judged]
        if not self._usual and len(counts):
            self._settle(counts, lines)
        if not len(odd := np.flatnonzero(counts != self._usual)):
            return None
        line, count, usual = lines[odd[0]], counts[odd[0]], self._usual
        if count == self._named:
            # This row agrees with the header, so those before it were the odd ones.
            line, count, usual = self._shown_by, usual, count
        return int(judged[odd[0]]), wrong_width(line, count, usual)

    @property
    def _named(self) -> int:
        """How many cells the header asks for, or 0 if it ends in empty ones or there is none."""
        return 0 if self.layout.unnamed else self.layout.width or 0

    def _settle(self, counts: Ints, lines: Ints) -> None:
        width = self.layout.width or 0
        self._usual = self._named if self._named in counts else int(np.bincount(counts).argmax())
        self._shown_by = lines[counts == self._usual][0]
        if self._usual > width > 0:
            self.request.warn(
                "long",
                f"the rows have {self._usual} cells under {width} names. They are read as if each "
                "ended in a spare delimiter, and misread if a cell holds one",
            )

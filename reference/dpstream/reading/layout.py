"""A delimited file's layout, and the plain reading of one record under it."""

import math
import re

from attrs import frozen

from dpstream.errors import InputError
from dpstream.reading.batches import Row
from dpstream.reading.cells import Notation, shown
from dpstream.reading.columns import name_key
from dpstream.reading.records import ALIGNED, split_cells

_RULE = re.compile(r"(?=.*---)[-+|: ]*")


@frozen
class Layout:
    delimiter: str
    notation: Notation
    chosen: tuple[int, ...]
    names: tuple[str, ...]
    """Of the chosen columns."""
    width: int | None
    """The most cells that a record may fill. None if only a data row could tell."""
    all_columns: bool = False
    unnamed: int = 0
    """How many of the header's last cells are empty. Rows need not have those."""
    person: int | None = None
    heading: frozenset[str] = frozenset()
    """The header and the lines above it, by `heading_key`."""
    header_like_a_row: bytes | None = None
    """The header, if its chosen cells are numbers."""
    single_spaced: int = 0
    """The first line's cells, if single spaces part them. A wider gap is then an empty cell."""
    name_spans: tuple[tuple[int, int], ...] = ()
    """Where each name starts and ends, in a header that runs of spaces align."""
    below_header: int = 0
    """The number of the line after the header."""

    @property
    def reach(self) -> int:
        """The cells up to the last that is read."""
        return max(*self.chosen, self.person or 0) + 1

    @property
    def fewest(self) -> int:
        """The cells of a whole record."""
        return max((self.width or 0) - self.unnamed, self.reach)

    @property
    def blank_is_a_row(self) -> bool:
        """With one column, a blank line is how an empty cell is saved, so it takes a step."""
        return self.reach == 1 and self.width in (1, None)

    def read(self, record: bytes, number: int) -> tuple[Row, int] | None:
        """The row and how many cells it has, or None for a line that takes no step."""
        text = record.decode(errors="replace")
        if not text.strip() and self.delimiter not in text and not self.blank_is_a_row:
            return None
        cells = self._cells(text)
        if not any(map(str.strip, cells)):
            return Row([math.nan] * len(self.chosen)), len(cells)
        try:
            self._check_width(cells, number)
            values = [self._number(cells, place, number) for place in range(len(self.chosen))]
            person = self._person(cells, number)
        except InputError:
            # Only what cannot be a row is passed over, or a row could shift the others' steps.
            if heading_key(text, self.delimiter) in self.heading or self._is_rule(text, number):
                return None
            raise
        return Row(values, person), len(cells)

    def _is_rule(self, text: str, number: int) -> bool:
        """The dashes under the header of a table that was printed."""
        is_printed = self.delimiter in (ALIGNED, "|")
        return is_printed and number == self.below_header and bool(_RULE.fullmatch(text))

    def _cells(self, text: str) -> list[str]:
        cells = split_cells(text, self.delimiter)
        if len(cells) < self.single_spaced:
            with_gaps = split_cells(text, self.delimiter, runs=False)
            return with_gaps if len(with_gaps) == self.single_spaced else cells
        return cells

    def _check_width(self, cells: list[str], number: int) -> None:
        too_many = self.width is not None and any(map(str.strip, cells[self.width :]))
        # Nothing shows which cells a short record lacks, or whether it is a piece of another.
        if too_many or len(cells) < self.fewest:
            error = wrong_width(number, len(cells), self.width or self.reach)
            if number == self.below_header and len(cells) - 1 == self.width:
                raise InputError(
                    f"{error}. If each row starts with a row name, as R's write.table puts it, "
                    f"pass --skip-lines {number - 1} and the columns' numbers"
                )
            raise error

    def _number(self, cells: list[str], place: int, number: int) -> float:
        index, name = self.chosen[place], self.names[place]
        try:
            return self.notation.read(cells[index])
        except InputError as error:
            label = "" if name == str(index + 1) else f" ({shown(name)})"
            message = f"line {number}, column {index + 1}{label}: {error}"
            if self.heading and set(map(name_key, self.names)) <= set(map(name_key, cells)):
                message = f"line {number} is a different header; give each table as its own FILE"
            elif self.all_columns and not self.notation.readings(cells[index]):
                message += "; to leave a column out, name the others in --bounds"
            raise InputError(message) from None

    def _person(self, cells: list[str], number: int) -> bytes | None:
        if self.person is None:
            return None
        try:
            return self.notation.person(cells[self.person])
        except InputError as error:
            raise InputError(f"line {number}, column {self.person + 1}: {error}") from None


def heading_key(text: str, delimiter: str) -> str:
    return name_key(text.replace('"', "")).rstrip(delimiter)


def wrong_width(number: int, count: int, width: int) -> InputError:
    cells = "1 cell" if count == 1 else f"{count} cells"
    return InputError(
        f"line {number} has {cells} instead of {width}; see --delimiter, --decimal and "
        "--skip-lines, write empty cells too, and put quotes around a cell that holds the "
        "delimiter or a line break"
    )

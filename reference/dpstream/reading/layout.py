"""A delimited file's layout, and the plain reading of one line under it."""

from attrs import frozen

from dpstream.errors import InputError
from dpstream.reading.cells import Notation, shown, split_cells


@frozen
class Layout:
    delimiter: str
    notation: Notation
    chosen: tuple[int, ...]
    names: tuple[str, ...]
    """Of the chosen columns."""
    width: int | None
    """The most cells that a line may fill. None if only a data row could tell."""
    all_columns: bool = False

    @property
    def blank_is_a_row(self) -> bool:
        """With one column, a blank line is how an empty cell is saved, so it takes a step."""
        return self.chosen == (0,) and self.width in (1, None)

    def read(self, line: bytes, number: int) -> list[float] | None:
        """The chosen cells as numbers, or None for a line that takes no step."""
        text = line.decode(errors="replace")
        cells = split_cells(text, self.delimiter)
        if len(cells) == 1 and not text.strip() and not self.blank_is_a_row:
            return None
        too_many = self.width is not None and any(map(str.strip, cells[self.width :]))
        if too_many or len(cells) <= max(self.chosen):
            raise InputError(f"line {number} {self._wrong_width(text, len(cells))}")
        row = []
        for index, name in zip(self.chosen, self.names, strict=True):
            try:
                row.append(self.notation.read(cells[index]))
            except InputError as error:
                label = "" if name == str(index + 1) else f" ({shown(name)})"
                place = f"line {number}, column {index + 1}{label}"
                advice = _about_quotes(text)
                if self.all_columns and not self.notation.readings(cells[index]):
                    advice += "; to leave a column out, name the others in --bounds"
                raise InputError(f"{place}: {error}{advice}") from None
        return row

    def _wrong_width(self, text: str, count: int) -> str:
        advice = _about_quotes(text) or "; see --delimiter, --decimal and --skip-lines"
        cells = "1 cell" if count == 1 else f"{count} cells"
        return f"has {cells} instead of {self.width or max(self.chosen) + 1}{advice}"


def _about_quotes(line: str) -> str:
    unpaired = line.count('"') % 2
    return "; the line has an unpaired quote, and a cell may not span lines" if unpaired else ""

"""Find a delimited file's header and delimiter among its first records.

Without a header, the first row shows the delimiter and the width. Missing values show them just
as numbers do, so replacing that row by ⊥ changes nothing for the others.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from attrs import evolve, frozen

from dpstream.errors import InputError
from dpstream.reading.cells import Notation
from dpstream.reading.columns import Request, name_key, places, position
from dpstream.reading.lines import Lines
from dpstream.reading.records import ALIGNED, BrokenQuoteError, record_at, split_cells

MAX_TITLE_LINES = 50
_DELIMITERS = "\t;|,"
"""The comma comes last, because numbers and names may hold one."""
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac-roman", "cp932", "gbk", "cp949")
_SAVETXT = "# "
"""What numpy.savetxt puts before a header."""
_NUMBERS = Notation.of(None)


class Split(NamedTuple):
    """One way to read one of the first records."""

    offset: int
    record: bytes
    delimiter: str
    cells: list[str]

    @property
    def end(self) -> int:
        return self.offset + self.record.count(b"\r") + 1


@frozen
class Top:
    """The first lines, among which the header is sought."""

    lines: Lines
    request: Request
    delimiter: str | None

    def first_record(self) -> tuple[Split, bool]:
        """The header and True, or the first row and False."""
        has_header, number = self.request.options.header, self.lines.number
        if any(position(column) is None for column in self.request.named):
            if has_header is False:
                raise InputError("with --no-header, columns must be given by number, from 1")
            return self._named_header(), True
        marks = _DELIMITERS.replace(",", "") if self.request.options.decimal == "," else _DELIMITERS
        splits = self._splits(0, marks=marks)
        as_data = [split for split in splits if self._is_data(split.cells)]
        if has_header is False or (has_header is None and as_data):
            if len(as_data) > 1 and not self._are_values(as_data[0].cells):
                raise InputError(f"line {number} has several separators; pass --delimiter")
            return (as_data or splits)[0], False
        words = splits[0].cells[0].split()
        is_one_cell = self.delimiter is None and len(splits[0].cells) == 1
        if is_one_cell and len(words) > 1 and self._are_values(words):
            raise InputError(f"line {number} is numbers parted by spaces; pass --delimiter space")
        header = self._below_title()
        if (cells := self._chosen(header.cells)) is None:
            header = self._named_header()
            # A row may well hold the columns' numbers, and must not be taken for their names.
            if has_header is None and self._is_data(header.cells):
                advice = "--skip-lines" if header.delimiter != ALIGNED else "--delimiter space"
                raise InputError(
                    f"line {number + header.offset} is a row or a header of numbers; pass "
                    f"{advice} if it is a row, or else --header"
                )
            cells = self._chosen(header.cells) or []
        if has_header is None and any(map(_NUMBERS.numbers, cells)):
            raise InputError(
                f"line {number} mixes text and numbers. Pass --header if it is a header, "
                f"--skip-lines if it is a title, or --no-header and column numbers in --bounds"
            )
        return header, True

    def _named_header(self) -> Split:
        """The first record that holds the wanted names. Whatever is above it is a title."""
        columns = self.request.named
        wanted = {name_key(column) for column in columns}
        required = {key for key in wanted if position(key) is None} or wanted

        def fit(split: Split) -> tuple[int, int]:
            return len(required & set(map(name_key, header_names(split.cells)))), len(split.cells)

        seen: list[Split] = []
        for split in self._records(lambda splits: max(splits, key=fit), _CODE_PAGES):
            if fit(split)[0] == len(required):
                return split
            if len(split.cells) > 1 and all(map(_NUMBERS.numbers, split.cells)):
                break
            seen.append(split)
        if self.delimiter is None:
            # Spaces are tried last, because a title may mention the names.
            with suppress(InputError):
                aligned = evolve(self, delimiter=ALIGNED)._named_header()
                if any(s.offset == aligned.offset and len(s.cells) == 1 for s in seen):
                    return aligned
        if all(self._are_values(split.cells) for split in seen):
            raise InputError("there is no header; give --bounds the columns' numbers, from 1")
        best = max(seen, key=lambda s: (fit(s)[0], not any(map(_NUMBERS.readings, s.cells))))
        try:
            places(header_names(best.cells), columns)
        except InputError as error:
            raise InputError(
                f"{error} (line {self.lines.number + best.offset}); if that is not the header as "
                f"you know it, see --skip-lines, --delimiter and --encoding"
            ) from None
        return best

    def _below_title(self) -> Split:
        """With no names to seek, a title is lines of one cell, above a line of several names."""
        candidates = []
        for split in self._records(lambda splits: splits[0]):
            filled = [cell for cell in split.cells if cell.strip()]
            candidates.append(split)
            if filled and (self._are_values(filled) or any(map(_NUMBERS.numbers, filled))):
                break
            if len(filled) > 1:
                return split
        return candidates[0]

    def _records(
        self, best: Callable[[list[Split]], Split], pages: Sequence[str] = ()
    ) -> Iterator[Split]:
        offset = 0
        while offset <= MAX_TITLE_LINES and self.lines.peek(offset) is not None:
            split = best(self._splits(offset, pages))
            yield split
            offset = split.end

    def _splits(
        self, offset: int, pages: Sequence[str] = (), marks: str = _DELIMITERS
    ) -> list[Split]:
        """Under each delimiter that divides the record and, if it is not UTF-8, each code page."""
        found = {mark: record_at(self.lines, offset, mark) for mark in self.delimiter or marks}
        splits = [
            Split(offset, record, mark, self._cells(text, mark))
            for mark, record in found.items()
            if record is not None
            for text in _decodings(record, pages)
        ]
        if divided := [split for split in splits if len(split.cells) > 1]:
            return divided
        if None in found.values():
            raise BrokenQuoteError.at(self.lines.number + offset)
        usual = ";" if self.request.options.decimal == "," else ","
        return [split for split in splits if split.delimiter == usual] or splits

    def _cells(self, text: str, delimiter: str) -> list[str]:
        if delimiter != ALIGNED:
            return split_cells(text, delimiter)
        cells = split_cells(text.removeprefix(_SAVETXT), delimiter)
        # A first row of ⊥ may have empty cells. The flags then show that it is too short.
        numbers = [(position(column) or 0) + 1 for column in self.request.named]
        width = self.request.options.width if self.request.columns is None else None
        fewest = max([*numbers, width + self.request.with_ids if width else 0])
        return cells if len(cells) >= fewest else split_cells(text, delimiter, runs=False)

    def _chosen(self, cells: list[str]) -> list[str] | None:
        """The cells to cluster, if columns are given by number. None if there are too few."""
        indices = [position(column) or 0 for column in self.request.named]
        if not all(0 <= index < len(cells) for index in indices):
            return None
        person = indices.pop() if self.request.with_ids else None
        return [cells[i] for i in indices or range(len(cells)) if i != person]

    def _is_data(self, cells: list[str]) -> bool:
        chosen = self._chosen(cells)
        return chosen is not None and self._are_values(chosen)

    def _are_values(self, cells: list[str]) -> bool:
        """Numbers, or missing."""
        return all(map(Notation.of(None, missing=self.request.options.missing).readings, cells))


def _decodings(record: bytes, pages: Sequence[str]) -> list[str]:
    text = record.decode(errors="replace")
    return [text, *(record.decode(page, "replace") for page in pages if "\ufffd" in text)]


def header_names(cells: list[str], all_columns: bool = False) -> list[str]:
    names = [cell.strip() for cell in [cells[0].removeprefix(_SAVETXT), *cells[1:]]]
    while all_columns and names and not names[-1]:
        names.pop()
    return names

"""Find a delimited file's layout from its header and the options.

Without a header, the first row shows the delimiter and the width. Empty cells and NaN show them
just as numbers do, so replacing that row by ⊥ changes nothing for the others.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import evolve

from dpstream.errors import InputError
from dpstream.reading.cells import Notation, split_cells
from dpstream.reading.columns import Columns, choose, name_key, numbered, position
from dpstream.reading.layout import Layout
from dpstream.reading.lines import Lines
from dpstream.reading.options import ReadOptions

MAX_TITLE_LINES = 50
_DELIMITERS = "\t;|,"
"""The comma comes last, because numbers and names may hold one."""
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac-roman", "cp932", "gbk", "cp949")


class Split(NamedTuple):
    """One way to read one of the first lines."""

    offset: int
    delimiter: str
    cells: list[str]


def find_layout(lines: Lines, columns: Columns, options: ReadOptions) -> tuple[Layout, int]:
    """Consume all up to the first row. Also count the blank lines on the way that were rows."""
    if hint := re.fullmatch(rb'"?sep=([\t;|,])"?', lines.peek() or b""):
        lines.drop()
        options = evolve(options, delimiter=options.delimiter or hint[1].decode())
    first = lines.number
    while (line := lines.peek()) is not None and not line.strip(b" "):
        lines.drop()
    if line is None:
        raise InputError("there is no header and no row to read")
    try:
        split, is_header = _first_line(lines, columns, options)
    except InputError:
        _refuse_binary(line)
        raise
    if not is_header:
        layout = _layout(split, False, columns, options)
        return layout, lines.number - first if layout.blank_is_a_row else 0
    _refuse_binary(line)
    layout = _layout(split, True, columns, options)
    lines.drop(split.offset + 1)
    return layout, 0


def _layout(split: Split, is_header: bool, columns: Columns, options: ReadOptions) -> Layout:
    names = _names(split.cells, columns) if is_header else numbered(len(split.cells))
    chosen = choose(names, columns)
    if columns is None and "" in names and not options.header:
        raise InputError(
            f"column {names.index('') + 1} has no name, so it may be an index; name the columns "
            f"in --bounds, or pass --header to use them all"
        )
    return Layout(
        delimiter=split.delimiter,
        notation=Notation.of(options.decimal, usual="," if split.delimiter == ";" else "."),
        chosen=chosen,
        names=tuple(names[index] for index in chosen),
        width=len(split.cells) if is_header or columns is None else None,
        all_columns=columns is None,
    )


def _refuse_binary(line: bytes) -> None:
    if b"\0" in line:
        raise InputError("this is not text in a known encoding; see --format and --encoding")


def _first_line(lines: Lines, columns: Columns, options: ReadOptions) -> tuple[Split, bool]:
    """The header and True, or the first row and False."""
    if columns is not None and any(position(column) is None for column in columns):
        if options.header is False:
            raise InputError("with --no-header, --bounds must give columns by number, from 1")
        return _named_header(lines, columns, options), True
    indices = [index for column in columns or () if (index := position(column)) is not None]
    marks = _DELIMITERS.replace(",", "") if options.decimal == "," else _DELIMITERS
    splits = _splits(lines.peek() or b"", 0, options, marks=marks)
    as_data = [split for split in splits if _is_data(split.cells, indices)]
    if options.header is False or (options.header is None and as_data):
        if len(as_data) > 1 and not _is_data(as_data[0].cells, []):
            raise InputError(f"line {lines.number} has several separators; pass --delimiter")
        return (as_data or splits)[0], False
    words = splits[0].cells[0].split()
    if options.delimiter is None and len(splits[0].cells) == 1 < len(words) and _is_data(words, []):
        raise InputError(f"line {lines.number} is numbers parted by spaces; pass --delimiter space")
    header = _below_title(lines, options)
    if columns is not None and max(indices) >= len(header.cells):
        return _named_header(lines, columns, options), True
    cells = [header.cells[index] for index in indices] or header.cells
    if options.header is None and any(cell.strip() and _is_number(cell) for cell in cells):
        raise InputError(
            f"line {lines.number} mixes text and numbers. Pass --header if it is a header, "
            f"--skip-lines if it is a title, or --no-header and the columns' numbers in --bounds"
        )
    return header, True


def _named_header(lines: Lines, columns: Sequence[str], options: ReadOptions) -> Split:
    """The first line that holds the wanted names. Whatever is above it is a title."""
    wanted = {name_key(column) for column in columns}
    required = {key for key in wanted if position(key) is None} or wanted

    def fit(split: Split) -> tuple[int, int]:
        return len(required & set(map(name_key, _names(split.cells, columns)))), len(split.cells)

    seen: list[Split] = []
    for offset, line in _top(lines):
        split = max(_splits(line, offset, options, _CODE_PAGES), key=fit)
        if fit(split)[0] == len(required):
            return split
        if sum(map(_is_number, filter(None, split.cells))) >= max(2, len(split.cells)):
            break
        seen.append(split)
    if not seen or all(_is_data(split.cells, []) for split in seen):
        raise InputError("there is no header; give --bounds the columns' numbers, from 1")
    best = max(seen, key=lambda split: (fit(split)[0], not any(map(_is_number, split.cells))))
    try:
        choose(_names(best.cells, columns), columns)
    except InputError as error:
        raise InputError(
            f"{error} (line {lines.number + best.offset}); if that is not the header as you "
            f"know it, see --skip-lines, --delimiter and --encoding"
        ) from None
    return best


def _below_title(lines: Lines, options: ReadOptions) -> Split:
    """With no names to look for, a title is lines of one cell, above a line of several names."""
    candidates = []
    for offset, line in _top(lines):
        split = _splits(line, offset, options)[0]
        filled = [cell for cell in split.cells if cell.strip()]
        candidates.append(split)
        if any(map(_is_number, filled)):
            break
        if len(filled) > 1:
            return split
    return candidates[0]


def _top(lines: Lines) -> Iterator[tuple[int, bytes]]:
    for offset in range(MAX_TITLE_LINES + 1):
        if (line := lines.peek(offset)) is None:
            return
        yield offset, line


def _splits(
    line: bytes,
    offset: int,
    options: ReadOptions,
    pages: Sequence[str] = (),
    marks: str = _DELIMITERS,
) -> list[Split]:
    """Under each delimiter that the line holds and, if it is not UTF-8, under each code page."""
    texts = [line.decode(errors="replace")]
    if "\ufffd" in texts[0]:
        texts += [line.decode(page, "replace") for page in pages]
    marks = options.delimiter or marks
    splits = [Split(offset, mark, split_cells(text, mark)) for text in texts for mark in marks]
    undivided = [s for s in splits if s.delimiter == (";" if options.decimal == "," else ",")]
    return [split for split in splits if len(split.cells) > 1] or undivided or splits


def _names(cells: list[str], columns: Columns) -> list[str]:
    # numpy.savetxt puts "# " before a header.
    names = [cell.strip() for cell in [cells[0].removeprefix("# "), *cells[1:]]]
    while columns is None and names and not names[-1]:
        names.pop()
    return names


def _is_data(cells: list[str], indices: list[int]) -> bool:
    return all(0 <= i < len(cells) and _is_number(cells[i]) for i in indices or range(len(cells)))


def _is_number(cell: str) -> bool:
    """An empty cell counts."""
    return bool(Notation.of(None).readings(cell))

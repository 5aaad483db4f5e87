"""A delimited file's layout, from its header and the options."""

import re

from attrs import evolve

from dpstream.errors import InputError
from dpstream.reading.columns import EmptyFileError, Request, numbered
from dpstream.reading.doubts import name_spans, warn_of_a_header_of_numbers
from dpstream.reading.header import Split, Top, header_names
from dpstream.reading.layout import Layout, heading_key
from dpstream.reading.lines import Lines
from dpstream.reading.records import ALIGNED, split_cells


def find_layout(lines: Lines, request: Request) -> tuple[Layout, int]:
    """Consume all up to the first row. Also count the blank lines on the way that were rows."""
    delimiter, above = request.options.delimiter, []
    if hint := re.fullmatch(rb'"?sep=([\t;|,])"?', lines.peek() or b""):
        lines.drop()
        delimiter, above = delimiter or hint[1].decode(), [hint[0]]
    blank, spaced = lines.drop_blank()
    if (line := lines.peek()) is None:
        # Blank lines may be rows of ⊥, whose steps must not be passed over.
        raise (InputError if blank else EmptyFileError)("there is no header and no row to read")
    try:
        split, is_header = Top(lines, request, delimiter).first_record()
    except InputError:
        _refuse_binary(line)
        raise
    layout = _layout(split, is_header, request)
    if not is_header:
        if request.options.header is None:
            warn_of_a_header_of_numbers(split.cells, layout, lines.number, request)
        return layout, blank if layout.blank_is_a_row else spaced * (split.delimiter == ALIGNED)
    _refuse_binary(line)
    above += [*(lines.peek(offset) or b"" for offset in range(split.offset)), split.record]
    lines.drop(split.end)
    keys = (heading_key(text.decode(errors="replace"), split.delimiter) for text in above)
    like_a_row = split.record if all(map(layout.notation.numbers, layout.names)) else None
    layout = evolve(layout, heading=frozenset(keys), header_like_a_row=like_a_row)
    spans = name_spans(split.record, len(split.cells)) if split.delimiter == ALIGNED else ()
    return evolve(layout, name_spans=spans, below_header=lines.number), 0


def _layout(split: Split, is_header: bool, request: Request) -> Layout:
    all_columns = request.columns is None
    names = header_names(split.cells, all_columns) if is_header else numbered(len(split.cells))
    chosen, person = request.choose(names)
    unnamed = [index for index in chosen if not names[index]]
    if all_columns and unnamed and not request.options.header:
        raise InputError(
            f"column {unnamed[0] + 1} has no name, so it may be an index; name the columns "
            f"in --bounds, or pass --header to use them all"
        )
    gaps = split_cells(split.record.decode(errors="replace"), split.delimiter, runs=False)
    is_single_spaced = split.delimiter == ALIGNED and len(gaps) == len(split.cells)
    return Layout(
        delimiter=split.delimiter,
        notation=request.notation(usual="," if split.delimiter == ";" else "."),
        chosen=chosen,
        names=tuple(names[index] for index in chosen),
        width=len(split.cells) if is_header or all_columns else None,
        all_columns=all_columns,
        unnamed=len(split.cells) - len(header_names(split.cells, True)) if is_header else 0,
        person=person,
        single_spaced=len(split.cells) if is_single_spaced else 0,
    )


def _refuse_binary(line: bytes) -> None:
    if b"\0" in line:
        raise InputError("this is not text in a known encoding; see --format and --encoding")

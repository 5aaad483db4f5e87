"""Warnings about delimited text that has a second reading. None of them changes the first."""

import re
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise

import numpy as np

from dpstream.errors import InputError
from dpstream.reading.columns import Request
from dpstream.reading.layout import Layout
from dpstream.reading.records import line_count

_WORDS_AS_X = bytes(byte if byte in b' "\r\n' else ord("x") for byte in range(256))
_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


def warn_of_doubts(block: bytes, first: int, layout: Layout, request: Request) -> None:
    has_breaks = b"\r" in block and "quote" not in request.warned
    if has_breaks and (offset := _row_in_quotes(block, layout)) is not None:
        request.warn(
            "quote",
            f"line {first + offset} looks like a row, but is read as part of a quoted cell; if "
            "that quote is a stray one, write the file again with its cells quoted",
        )
    closing = rb'\\" *[\n%b]' % re.escape(layout.delimiter).encode()
    if b"\\" in block and (found := re.search(closing, block)):
        request.warn(
            "escape",
            f'line {first + line_count(block[: found.start()])} has \\" at the end of a cell. If '
            "that is an escaped quote, as Spark writes by default, the text after it is read as "
            "more cells and rows: write the file again with its quotes doubled",
        )
    header = layout.header_like_a_row
    if header is not None and b"\n%b\n" % header in b"\n" + block:
        request.warn("header", "a line equals the header, but is read as a row: it holds numbers")
    is_aligned = layout.name_spans and "aligned" not in request.warned
    if is_aligned and (offset := _row_out_of_line(block, layout)) is not None:
        request.warn(
            "aligned",
            f"in line {first + offset}, a cell is not under the name that it is read as. Cells are "
            "counted between spaces, so they shift if one is blank or has no name, or if a cell "
            "or a name holds a space: write the file again as CSV",
        )


def name_spans(header: bytes, count: int) -> tuple[tuple[int, int], ...]:
    spans = _word_spans(_outline(header))
    return tuple(spans) if len(spans) == count else ()


def warn_of_a_header_of_numbers(
    cells: list[str], layout: Layout, number: int, request: Request
) -> None:
    chosen = [cells[index] for index in sorted(layout.chosen)]
    if _is_a_series(cells) or (len(chosen) > 1 and _is_a_series(chosen)):
        request.warn(
            "counting",
            f"line {number} is read as a row, though it could be a header of numbers; pass "
            "--header or --no-header",
        )


def _is_a_series(cells: list[str]) -> bool:
    """Such as the 0,1,2 that pandas writes above unnamed columns, years, or wavelengths."""
    try:
        numbers = [Decimal(cell) for cell in cells if cell.strip()]
        steps = {after - before for before, after in pairwise(numbers)}
        if not numbers or any(step <= 0 for step in steps):
            return False
        are_years = all(1800 < number < 2200 and number % 1 == 0 for number in numbers)
        return are_years or (len(steps) == 1 if len(numbers) > 2 else numbers in ([0], [0, 1]))
    except ArithmeticError:
        return False


def _outline(text: bytes) -> bytes:
    """An x for each character of a word. Aligned rows have few outlines between them."""
    return text.translate(_WORDS_AS_X, _CONTINUATION_BYTES)


def _word_spans(outline: bytes) -> list[tuple[int, int]]:
    """None at all, unless runs of spaces align the line and no quote hides a space."""
    is_aligned = b"  " in outline and b'"' not in outline
    return [word.span() for word in re.finditer(b"x+", outline)] if is_aligned else []


def _row_out_of_line(block: bytes, layout: Layout) -> int | None:
    """One in which a cell misses its name, while another cell is flush with that name."""
    outlines = _outline(block).split(b"\n")
    read = [*layout.chosen, *([] if layout.person is None else [layout.person])]
    for outline in dict.fromkeys(outlines):
        if len(cells := _word_spans(outline)) != len(layout.name_spans):
            continue
        starts, ends = map(set, zip(*cells, strict=True))
        for index in read:
            (start, end), (left, right) = layout.name_spans[index], cells[index]
            if (start in starts or end in ends) and (right <= start or end <= left):
                offset = outlines.index(outline)
                return offset + sum(each.count(b"\r") for each in outlines[:offset])
    return None


def _row_in_quotes(block: bytes, layout: Layout) -> int | None:
    """Nothing tells a cell of several lines from two stray quotes with rows between them."""
    parts, mark = block.split(b"\r"), layout.delimiter.encode()
    for index, part in enumerate(parts[1:], 1):
        line = part.partition(b"\n")[0]
        if line.count(mark) + 1 >= layout.fewest:
            with suppress(InputError):
                read = layout.read(line.replace(b'"', b""), 0)
                if read is not None and not np.isnan(read[0].values).any():
                    return line_count(b"\r".join(parts[:index])) + 1
    return None

"""Warnings about delimited text that has a second reading. None of them changes the first."""

import re
from contextlib import suppress

import numpy as np

from dpstream.errors import InputError
from dpstream.reading.columns import Request
from dpstream.reading.layout import Layout
from dpstream.reading.records import line_count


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


def warn_of_a_counting_row(cells: list[str], number: int, request: Request) -> None:
    """Such as the 0,1,2 that pandas writes above unnamed columns, or a run of years."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    start = int(filled[0]) if filled and filled[0].isdecimal() and len(filled[0]) < 5 else -1
    counting = filled == [str(start + index) for index in range(len(filled))]
    if counting and (start == 0 or (start > 0 and len(filled) > 2) or start > 1800):
        request.warn(
            "counting",
            f"line {number} is read as a row, though it could be a header of numbers; pass "
            "--header or --no-header",
        )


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

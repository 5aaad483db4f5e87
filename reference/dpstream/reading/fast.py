"""Read the ordinary lines of a block with array operations, exactly as `Layout.read` would.

A line with anything unusual is left to `Layout.read`, so every error comes from there.
"""

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream.reading.fast_numbers import LONGEST, Bytes, read_numbers
from dpstream.reading.layout import Layout

_LINE_FEED, _QUOTE, _SPACE = b'\n" '


def read_block(block: bytes, layout: Layout) -> tuple[Floats, Bools]:
    """A row for each line, and which of those rows are valid."""
    text = np.frombuffer(block + b"\n" * LONGEST, dtype=np.uint8)
    breaks = (text == _LINE_FEED) | (text == ord(layout.delimiter))
    ends = np.flatnonzero(breaks[: len(block)])
    ordinary: Bools = np.array(True)
    if _QUOTE in block:
        quotes, ordinary = _paired_quotes(text, breaks, ends[text[ends] == _LINE_FEED])
        ends = ends[quotes.searchsorted(ends) % 2 == 0]
    last = np.flatnonzero(text[ends] == _LINE_FEED)
    count = np.diff(last, prepend=-1)
    fewest = 1 if layout.blank_is_a_row else max(2, max(layout.chosen) + 1)
    fitting = (count >= fewest) & (count <= (layout.width or len(block)))

    cells = np.add.outer(layout.chosen, last - count + 1).ravel()
    starts = np.concatenate([[0], ends[:-1] + 1]).take(cells, mode="clip")
    ends = ends.take(cells, mode="clip")
    if _QUOTE in block:
        quoted = (text[starts] == _QUOTE) & (ends - starts >= 2)
        starts, ends = starts + quoted, ends - quoted
    if _SPACE in block:
        starts, ends = _trimmed(text, starts, ends)
    values, valid = read_numbers(text, starts, ends - starts, ord(layout.notation.mark))
    shape = len(layout.chosen), len(last)
    return values.reshape(shape).T, valid.reshape(shape).all(axis=0) & fitting & ordinary


def _paired_quotes(text: Bytes, breaks: Bools, line_ends: Ints) -> tuple[Ints, Bools]:
    """The quotes that pair up within a line, and the lines whose quotes enclose whole cells."""
    quotes = np.flatnonzero(text == _QUOTE)
    lines = line_ends.searchsorted(quotes)
    ordinary = np.bincount(lines, minlength=len(line_ends)) % 2 == 0
    quotes, lines = quotes[ordinary[lines]], lines[ordinary[lines]]
    for side, outside in enumerate([quotes[0::2] - 1, quotes[1::2] + 1]):
        ordinary[lines[side::2][~breaks[outside] & (text[outside] != _QUOTE)]] = False
    return quotes, ordinary


def _trimmed(text: Bytes, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    for _ in range(LONGEST):
        leading = (text[starts] == _SPACE) & (starts < ends)
        starts = starts + leading
        trailing = (text[ends - 1] == _SPACE) & (starts < ends)
        ends = ends - trailing
        if not (leading.any() or trailing.any()):
            break
    return starts, ends

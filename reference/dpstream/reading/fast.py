"""Read the ordinary records of a block with array operations, exactly as `Layout.read` would.

A record with anything unusual is left to `Layout.read`, so every error comes from there.
"""

from typing import NamedTuple

import numpy as np

from dpstream.arrays import Bools, Ints
from dpstream.errors import InputError
from dpstream.reading.batches import Batch, Ids, as_ids
from dpstream.reading.fast_numbers import LONGEST, Bytes, read_numbers
from dpstream.reading.layout import Layout
from dpstream.reading.records import ALIGNED, split_cells

_LINE_FEED, _QUOTE, _SPACE = b'\n" '


class Draft(NamedTuple):
    """An entry for each record that may be a row."""

    batch: Batch
    counts: Ints
    """Of cells."""
    valid: Bools
    places: Ints
    """Among the block's records."""


def read_block(block: bytes, layout: Layout) -> Draft:
    is_aligned = layout.delimiter == ALIGNED
    original, block = block, _squeezed(block) if is_aligned else block
    text = np.frombuffer(block + b"\n" * LONGEST, dtype=np.uint8)
    breaks = (text == _LINE_FEED) | (text == ord(layout.delimiter))
    ends = np.flatnonzero(breaks[: len(block)])
    ordinary: Bools = np.array(True)
    if _QUOTE in block:
        quotes, ordinary = _paired_quotes(text, breaks, ends[text[ends] == _LINE_FEED])
        ends = ends[quotes.searchsorted(ends) % 2 == 0]
        # Squeezing may have changed an id in quotes.
        ordinary &= not is_aligned or layout.person is None
    starts = np.concatenate([[0], ends[:-1] + 1])
    last = np.flatnonzero(text[ends] == _LINE_FEED)
    counts, places = np.diff(last, prepend=-1), np.arange(len(last))
    valid = _fitting(ends, last, counts, layout) & ordinary
    if counts.min() == 1 and not layout.blank_is_a_row:
        places = np.flatnonzero(~_hold_only(original, " \t".replace(layout.delimiter, "")))
        last, counts, valid = last[places], counts[places], valid[places]

    first, ids = last - counts + 1, None
    if layout.person is not None:
        cells = np.minimum(first + layout.person, last)
        try:
            ids = _ids(block, starts[cells], ends[cells] * valid, layout)
        except InputError:
            ids, valid = as_ids([None] * len(valid)), np.zeros_like(valid)
    cells = np.add.outer(layout.chosen, first).ravel()
    starts, ends = starts.take(cells, mode="clip"), ends.take(cells, mode="clip")
    if _QUOTE in block:
        quoted = (text[starts] == _QUOTE) & (ends - starts >= 2)
        starts, ends = starts + quoted, ends - quoted
    if _SPACE in block:
        starts, ends = _trimmed(text, starts, ends)
    values, are_numbers = read_numbers(text, starts, ends - starts, layout.notation)
    shape = len(layout.chosen), len(last)
    valid &= are_numbers.reshape(shape).all(axis=0)
    values = values.reshape(shape).T
    if not valid.all():
        bare = _hold_only(original, " \t" + layout.delimiter)[places]
        values[bare], valid[bare] = np.nan, True
    return Draft(Batch(values, ids), counts, valid, places)


def _fitting(ends: Ints, last: Ints, counts: Ints, layout: Layout) -> Bools:
    """The records that have every cell, and beyond those only empty ones."""
    fitting: Bools = counts >= max(layout.fewest, layout.single_spaced)
    if layout.width is not None and counts.max() > layout.width:
        spare = np.maximum(counts - layout.width, 0)
        fitting &= ends[last] - ends[last - spare] == spare
    return fitting


def _hold_only(block: bytes, characters: str) -> Bools:
    """Which lines do."""
    rest = np.frombuffer(block.translate(None, characters.encode()), dtype=np.uint8)
    line_ends = np.flatnonzero(rest == _LINE_FEED)
    empty: Bools = np.diff(line_ends, prepend=-1) == 1
    return empty


def _squeezed(block: bytes) -> bytes:
    """With one space between cells, and none at either end of a line."""
    text = np.frombuffer(b"\n" + block, dtype=np.uint8)
    is_space = text == _SPACE
    spare = is_space[1:] & (is_space[:-1] | (text[:-1] == _LINE_FEED))
    return bytes(text[1:][~spare].data).replace(b" \n", b"\n")


def _ids(block: bytes, starts: Ints, ends: Ints, layout: Layout) -> Ids:
    spans = zip(starts.tolist(), ends.tolist(), strict=True)
    cells = [block[start:end].decode(errors="replace") for start, end in spans]
    if _QUOTE in block:
        cells = [split_cells(cell, layout.delimiter)[0] for cell in cells]
    return as_ids(list(map(layout.notation.person, cells)))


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

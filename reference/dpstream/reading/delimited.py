"""CSV and TSV."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.reading.columns import Columns, Rows, batch, missing_rows
from dpstream.reading.fast import read_block
from dpstream.reading.header import find_layout
from dpstream.reading.layout import Layout
from dpstream.reading.lines import Lines
from dpstream.reading.options import ReadOptions

FAST_FROM_BYTES = 1024
"""Below this, setting up the arrays takes longer than reading cell by cell."""


def read_delimited(lines: Lines, columns: Columns, options: ReadOptions) -> Rows:
    layout, blank_rows = find_layout(lines, columns, options)
    batches = chain.from_iterable(
        (read_plainly if len(block) < FAST_FROM_BYTES else read_quickly)(block, number, layout)
        for number, block in lines.blocks()
    )
    return Rows(layout.names, chain(missing_rows(blank_rows, len(layout.names)), batches))


def read_plainly(block: bytes, first: int, layout: Layout) -> Iterator[Floats]:
    lines = block.split(b"\n")[:-1]
    return batch(layout.read(line, number) for number, line in enumerate(lines, first))


def read_quickly(block: bytes, first: int, layout: Layout) -> Iterator[Floats]:
    """The same rows and the same error as `read_plainly`."""
    rows, valid = read_block(block, layout)
    if valid.all():
        yield rows
        return
    lines = block.split(b"\n")
    for index in np.flatnonzero(~valid).tolist():
        try:
            row = layout.read(lines[index], first + index)
        except InputError:
            if valid[:index].any():
                yield rows[:index][valid[:index]]
            raise
        if row is not None:
            rows[index], valid[index] = row, True
    if valid.any():
        yield rows[valid]

"""CSV, TSV and aligned text."""

from collections.abc import Iterator
from itertools import accumulate, chain

import numpy as np
from attrs import frozen

from dpstream.arrays import Bools, Ints
from dpstream.errors import InputError
from dpstream.reading.batches import Batch, Table, as_ids, missing_rows
from dpstream.reading.columns import Request
from dpstream.reading.doubts import warn_of_doubts
from dpstream.reading.fast import Draft, read_block
from dpstream.reading.layout import Layout
from dpstream.reading.layout_search import find_layout
from dpstream.reading.lines import Lines
from dpstream.reading.records import line_count, records
from dpstream.reading.shape import Shape

FAST_FROM_BYTES = 1024
"""Below this, setting up the arrays takes longer than reading cell by cell."""
_MOST_CELLS = 2**20


def read_delimited(lines: Lines, request: Request) -> Table:
    layout, blank_rows = find_layout(lines, request)
    reader = _Reader(layout, request, Shape(layout, request))
    batches = chain.from_iterable(
        reader.read(block, first) for first, block in records(lines.blocks(), layout.delimiter)
    )
    leading = missing_rows(blank_rows, len(layout.names), request.with_ids)
    return Table(layout.names, chain(leading, batches))


@frozen
class _Reader:
    layout: Layout
    request: Request
    shape: Shape

    def read(self, block: bytes, first: int) -> Iterator[Batch]:
        """The rows of whole records, and then the error of the first that is not one."""
        if halves := self._halves(block):
            yield from self.read(halves[0], first)
            yield from self.read(halves[1], first + line_count(halves[0]))
            return
        is_long = len(block) >= FAST_FROM_BYTES
        draft = read_block(block, self.layout) if is_long else self._unread(block)
        numbers = _line_numbers(block, first, draft.places)
        kept, error = self._complete(draft, block, numbers)
        batch, counts = draft.batch, draft.counts
        if not kept.all():
            batch, counts, numbers = batch[kept], counts[kept], numbers[kept]
        if (odd := self.shape.first_odd(batch.values, counts, numbers)) is not None:
            batch, error = batch[: odd[0]], odd[1]
        warn_of_doubts(block, first, self.layout, self.request)
        if len(batch):
            yield Batch(self.layout.notation.floats(batch.values), batch.ids)
        if error is not None:
            raise error

    def _halves(self, block: bytes) -> tuple[bytes, bytes] | None:
        """Short lines under a wide header would take much more memory as rows than as text."""
        most = _MOST_CELLS // len(self.layout.chosen)
        if len(block) <= most or block.count(b"\n") <= most:
            return None
        cut = block.rfind(b"\n", 0, len(block) // 2) + 1 or block.find(b"\n") + 1
        return block[:cut], block[cut:]

    def _unread(self, block: bytes) -> Draft:
        count = block.count(b"\n")
        ids = as_ids([None] * count) if self.request.with_ids else None
        batch = Batch(np.empty((count, len(self.layout.chosen))), ids)
        return Draft(batch, np.zeros(count, np.int64), np.zeros(count, np.bool_), np.arange(count))

    def _complete(
        self, draft: Draft, block: bytes, numbers: Ints
    ) -> tuple[Bools, Exception | None]:
        """Read plainly what the draft lacks. Which entries are rows, up to the first error."""
        kept = draft.valid
        lines = [] if kept.all() else block.split(b"\n")
        for index in np.flatnonzero(~kept).tolist():
            try:
                read = self.layout.read(lines[draft.places[index]], numbers[index])
            except InputError as error:
                kept[index:] = False
                return kept, error
            if read is not None:
                (draft.batch.values[index], person), draft.counts[index] = read
                kept[index] = True
                if draft.batch.ids is not None:
                    draft.batch.ids[index] = person
        return kept, None


def _line_numbers(block: bytes, first: int, places: Ints) -> Ints:
    """Of each of these records' first line."""
    if b"\r" not in block:
        return first + places
    spans = (record.count(b"\r") + 1 for record in block.split(b"\n")[:-2])
    return np.array(list(accumulate(spans, initial=first)))[places]

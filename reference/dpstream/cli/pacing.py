"""Where the command cuts its input. A run that stops early stops at one of these cuts."""

from collections.abc import Iterable, Iterator

from dpstream.errors import InputError
from dpstream.reading.batches import Batch

_BLOCK_CELLS, _FEWEST_ROWS = 2**15, 256


def in_blocks(batches: Iterable[Batch], steps: int, width: int) -> Iterator[Batch]:
    """Cut at fixed step numbers. A reader cuts by bytes, which shows the lengths of private lines.

    A pipe cannot wait for a block to fill, so this is for files.
    """
    size = max(_BLOCK_CELLS // width, _FEWEST_ROWS)
    held: list[Batch] = []
    try:
        for batch in batches:
            while len(batch) >= (room := size - steps % size):
                yield Batch.joined([*held, batch[:room]])
                held, batch, steps = [], batch[room:], steps + room
            held.append(batch)
            steps += len(batch)
    except InputError:
        if held:
            yield Batch.joined(held)
        raise
    if held:
        yield Batch.joined(held)


def cut_at(horizon: int | None, batches: Iterable[Batch], steps: int) -> Iterator[Batch]:
    """So that the rows before the horizon are learned before the one past it is refused."""
    for batch in batches:
        if horizon is not None and steps < horizon < steps + len(batch):
            yield batch[: horizon - steps]
            yield batch[horizon - steps :]
        else:
            yield batch
        steps += len(batch)

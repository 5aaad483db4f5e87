"""Where the command cuts its input. A run that stops early stops at one of these cuts."""

from collections.abc import Iterable, Iterator

import numpy as np

from dpstream.arrays import Floats
from dpstream.errors import InputError

_BLOCK_CELLS, _FEWEST_ROWS = 2**15, 256


def in_blocks(batches: Iterable[Floats], steps: int, width: int) -> Iterator[Floats]:
    """Cut at fixed step numbers. A reader cuts by bytes, which shows the lengths of private lines.

    A pipe cannot wait for a block to fill, so this is for files.
    """
    size, held = max(_BLOCK_CELLS // width, _FEWEST_ROWS), [np.empty((0, width))]
    try:
        for batch in batches:
            while len(batch) >= (room := size - steps % size):
                yield np.concatenate([*held, batch[:room]])
                held, batch, steps = held[:1], batch[room:], steps + room
            held.append(batch)
            steps += len(batch)
    except InputError:
        yield np.concatenate(held)
        raise
    yield np.concatenate(held)


def cut_at(horizon: int | None, batches: Iterable[Floats], steps: int) -> Iterator[Floats]:
    """So that the rows before the horizon are learned before the one past it is refused."""
    for batch in batches:
        if horizon is not None and steps < horizon < steps + len(batch):
            yield batch[: horizon - steps]
            yield batch[horizon - steps :]
        else:
            yield batch
        steps += len(batch)

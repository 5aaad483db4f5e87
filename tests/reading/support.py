import io

import numpy as np

from dpstream.errors import InputError
from dpstream.reading import ReadOptions
from dpstream.reading.opening import read_rows

NAN = float("nan")


class Pipe(io.BufferedIOBase):
    """Hands over one chunk for each read, and cannot seek."""

    def __init__(self, chunks):
        self.chunks = iter(chunks)

    def read1(self, size=-1):
        return next(self.chunks, b"")


def cut(data, size):
    return Pipe(data[start : start + size] for start in range(0, len(data), size))


def outcome(data, columns=None, **options):
    """The rows that were yielded, and the error that followed them, if any."""
    file = data.encode() if isinstance(data, str) else data
    file = io.BytesIO(file) if isinstance(file, bytes) else file
    read = []
    try:
        rows = read_rows(file, columns, ReadOptions(**options))
        for batch in rows:
            assert batch.dtype == np.float64 and batch.shape[1] == rows.width and len(batch)
            read += batch.tolist()
    except InputError as error:
        return read, str(error)
    return read, None


def same(actual, expected):
    """Bit for bit, but for NaN's sign."""
    return [[float(x).hex() for x in row] for row in actual] == [
        [float(x).hex() for x in row] for row in expected
    ]


def assert_reads(data, expected, columns=None, **options):
    rows, error = outcome(data, columns, **options)
    assert error is None
    assert same(rows, expected), rows

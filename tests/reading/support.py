import io
import warnings
from collections import namedtuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dpstream.errors import InputError
from dpstream.reading import ReadOptions
from dpstream.reading.columns import ReadingWarning, Request
from dpstream.reading.opening import read_table

NAN = float("nan")
Reading = namedtuple("Reading", "rows ids error warned")


class Pipe(io.BufferedIOBase):
    """Hands over one chunk for each read, and cannot seek."""

    def __init__(self, chunks):
        self.chunks = iter(chunks)

    def read1(self, size=-1):
        return next(self.chunks, b"")


def cut(data, size):
    return Pipe(data[start : start + size] for start in range(0, len(data), size))


def batches(file, columns=None, **options):
    return read_table(file, Request(columns, ReadOptions(**options))).batches


def reading(data, columns=None, **options):
    """The rows that were yielded, their ids, the error that followed if any, and the warnings."""
    file = data.encode() if isinstance(data, str) else data
    file = io.BytesIO(file) if isinstance(file, bytes) else file
    rows, ids, error = [], [], None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReadingWarning)
        try:
            table = read_table(file, Request(columns, ReadOptions(**options)))
            for batch in table.batches:
                assert batch.values.dtype == np.float64 and len(batch)
                assert batch.values.shape[1] == table.width == sum(table.spans)
                rows += batch.values.tolist()
                ids += [] if batch.ids is None else batch.ids.tolist()
        except InputError as raised:
            error = str(raised)
    assert len(ids) == (len(rows) if "person" in options else 0)
    return Reading(rows, ids, error, "\n".join(str(each.message) for each in caught))


def outcome(data, columns=None, **options):
    read = reading(data, columns, **options)
    return read.rows, read.error


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, version)
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, row_group_size=2)
    return file.getvalue()


def same(actual, expected):
    """Bit for bit, but for NaN's sign."""
    return [[float(x).hex() for x in row] for row in actual] == [
        [float(x).hex() for x in row] for row in expected
    ]


def assert_reads(data, expected, columns=None, **options):
    rows, error = outcome(data, columns, **options)
    assert error is None
    assert same(rows, expected), rows

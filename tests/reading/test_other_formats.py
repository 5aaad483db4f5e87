import gzip
import io
import math
import sys
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.reading.support import NAN, assert_reads, cut, outcome

TABLE = np.arange(120_000).reshape(-1, 3)


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, version)
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, row_group_size=2)
    return file.getvalue()


def test_json_rows_are_matched_one_by_one():
    text = '\n{"X ": 1, "y": "2.5", "z": [true]}\r\n\n{"y": 1%s, "x": -3}\n{"y": 4}' % ("0" * 5000)
    assert_reads(text.encode("utf-8-sig"), [[1, 2.5], [-3, math.inf], [NAN, 4]], ["x", "y"])
    assert_reads('["a", 1, 2]\n', [[2, 1]], ["3", "2"])
    assert_reads("1\nnull\n", [[1], [NAN]], format="jsonl")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"x": "one"}', "line 2, column 'x': 'one' is not a number"),
        ('{"x": true}', "true or false is not a number"),
        ('{"x": 1', "line 2, character 8"),
        ('{"X": 1, " X": 2}', "both named"),
        ("[1]", "not an object"),
        pytest.param("[" * 10**5, "nested", id="deep"),
    ],
)
def test_a_bad_json_row_comes_after_the_good_ones(line, cause):
    rows, error = outcome('{"x": 5}\n' + line, ["x"])
    assert rows == [[5]] and cause in error


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "i4"])
@pytest.mark.parametrize("order", "CF")
def test_npy_in_any_type_and_order(dtype, order):
    data = npy(TABLE.astype(dtype, order=order))
    assert outcome(data, ["3", "1"]) == (TABLE[:, [2, 0]].tolist(), None)
    assert "cut short" in outcome(data[:-1])[1]


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy_records_through_a_pipe(version):
    records = np.array([(1, "a", 2.5)], dtype=[("é", "i2"), ("note", "U3"), ("y", "f4")])
    assert_reads(cut(gzip.compress(npy(records, version)), 3), [[2.5, 1]], ["Y", "é"])


def test_a_vector_is_one_column():
    assert_reads(npy(np.array([1, NAN])), [[1], [NAN]])


def test_parquet_types_and_nulls():
    data = parquet(
        a=[1, None, 2**62 + 1],
        b=[Decimal("0.3"), None, Decimal("-1.1")],
        c=pa.array(["1.5", None, ""]).dictionary_encode(),
        __index_level_0__=[7, 8, 9],
    )
    assert_reads(data, [[1, 0.3, 1.5], [NAN] * 3, [2**62, -1.1, NAN]])
    assert_reads(data, [[0.3, 1], [NAN] * 2, [-1.1, 2**62]], ["B", "1"])


def test_text_in_parquet_comes_after_the_rows_before_it():
    assert outcome(parquet(x=["1", "2", "3", "?"])) == (
        [[1], [2], [3]],
        "row 4, column 'x': '?' is not a number",
    )


def test_parquet_without_the_extra_says_how_to_install_it(monkeypatch):
    data = parquet(x=[1])
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert 'pip install ".[parquet]"' in outcome(data)[1]


REFUSED = {
    "keys named": '{"x": 1}\n',
    "length is 1, not 2": "[1, 2]\n[3]\n",
    "no row shows": "null\n",
    "one whole row on each line": '[\n{"x": 1}\n]\n',
    "pickled": npy(np.array([{}])),
    "shape (rows, columns)": npy(np.zeros((2, 2, 2))),
    "complex128": npy(np.zeros(2, complex)),
    "no columns": npy(np.zeros((2, 0))),
    "limit of 4096": npy(np.zeros((1, 5000))),
    "limit of 1048576": npy(np.zeros((0, 10**12))),
    "header is damaged": npy(TABLE[:2])[:40],
    "more data follows": npy(TABLE[:2]) * 2,
    "Fortran": gzip.compress(npy(np.asfortranarray(TABLE[:2]))),
    "not numbers": parquet(x=[[1]]),
    "cannot be read": parquet(x=[1])[:-9],
    "plain file": gzip.compress(parquet(x=[1])),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(cause):
    assert cause in outcome(REFUSED[cause])[1]

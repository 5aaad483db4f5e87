import gzip
import json
import math
import sys
from decimal import Decimal
from io import BytesIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reading.support import NAN, assert_reads, cut, npy, outcome, parquet, reading

TABLE = np.arange(120_000).reshape(-1, 3)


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
        "row 4, column 'x': '?' is not a number; if it stands for no value, pass it to --missing",
    )


def test_parquet_without_the_extra_says_how_to_install_it(monkeypatch):
    data = parquet(x=[1])
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert 'pip install ".[parquet]"' in outcome(data)[1]


REFUSED = {
    "keys named": '{"x": 1}\n',
    "length is 1, not 2": "[1, 2]\n[3]\n",
    "no row shows": "null\n",
    "more follows": "[[1]]\n[[2]]\n",
    "cut short after row 1": "[[1]",
    "followed by '['": "[[1] [2]]",
    "row 2 is not JSON": "[[1],]",
    "pickled": npy(np.array([{}])),
    "shape (rows, columns)": npy(np.zeros((2, 2, 2))),
    "complex128": npy(np.zeros(2, complex)),
    "no columns": npy(np.zeros((2, 0))),
    "limit of 4096": npy(np.zeros((1, 5000))),
    "limit of 1048576": npy(np.zeros((0, 10**12))),
    "header is damaged": npy(TABLE[:2])[:40],
    "more data follows": npy(TABLE[:2]) * 2,
    "Fortran": gzip.compress(npy(np.asfortranarray(TABLE[:2]))),
    "not numbers": parquet(x=[[[1]]]),
    "cannot be read": parquet(x=[1])[:-9],
    "plain file": gzip.compress(parquet(x=[1])),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(cause):
    assert cause in outcome(REFUSED[cause])[1]


@given(
    st.lists(st.tuples(st.floats(), st.text('[]{},"\\\n é')), min_size=1, max_size=5),
    st.sampled_from([None, 0, 2]),
    st.sampled_from(["array", "arrays", "objects"]),
    st.integers(1, 60),
)
def test_json_in_any_layout_and_any_chunks(table, indent, form, size):
    rows = [{"note": note, "pos": {"x": x}} for x, note in table]
    if form == "objects":
        text = "\n".join(json.dumps(row, indent=indent) for row in rows)
    else:
        text = json.dumps(rows if form == "array" else table, indent=indent, ensure_ascii=False)
    columns = ["1" if form == "arrays" else "pos.x"]
    assert_reads(cut(text.encode(), size), [[x] for x, _ in table], columns)


def test_the_format_says_whether_a_flat_array_is_one_row():
    assert_reads("[1, 25e-1]", [[1, 2.5]])
    assert_reads(cut(b"[1, 25e-1]", 1), [[1], [2.5]], format="json")
    assert_reads("[\n 1,\n 2\n]\n[\n 3,\n 4\n]\n", [[1, 2], [3, 4]], format="jsonl")
    assert_reads("[[], 1]\n[2, 3]\n", [[1], [3]], ["2"], format="jsonl")


def test_dots_reach_into_objects_and_lists():
    text = '{"a.b": 1, "c": [0, {"d": 2}]}\n{"A": {"B": 3}, "c": []}\n'
    assert_reads(text, [[1, 2], [3, NAN]], ["a.b", "c.2.d"])
    assert "count from 1" in outcome(text, ["c.0"])[1]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([{"pos": {"lat": 1}}], "name it 'pos.lat'"),
        ([{"data": [{"lat": 1}, {"lat": 2}]}], "'data' holds a list"),
        ([None, {"latitude": 1}], "one row has 'latitude'"),
        ([{"a": 1}] * 1001, "none of the first 1000 rows"),
    ],
)
@pytest.mark.parametrize("indent", [None, 1])
def test_a_key_that_no_row_has_is_explained(rows, cause, indent):
    read = reading("\n".join(json.dumps(row, indent=indent) for row in rows), ["lat"])
    assert read.error is None and np.isnan(read.rows).sum() == len(rows)
    assert cause in read.warned and read.warned.count("has the key 'lat'") == 1


@pytest.mark.parametrize(("nothing", "name"), [("null", "a.lat"), ("[]", "a.1.lat")])
def test_a_null_above_a_key_does_not_hide_that_no_row_has_it(nothing, name):
    assert "no row has" in reading(f'{{"a": {nothing}}}\n{{"a": {{"b": 1}}}}\n', [name]).warned


@pytest.mark.parametrize("mark", "\u2028\u2029\x85\x0b\x0c\x1e")
def test_only_a_line_end_ends_a_json_line(mark):
    assert_reads(f'{{"x": 1, "note": "a{mark}7{mark}b"}}\n{{"x": 2}}\n', [[1], [2]], ["x"])


def test_a_key_that_some_row_has_needs_no_warning():
    assert reading('{"a": 1}\n{"lat": null}\n', ["lat"]).warned == ""


@pytest.mark.parametrize("table", [{"x": [1, 2], "y": [3, 4]}, {"x": {"0": 1}, "y": {"0": 3}}])
def test_a_json_table_by_columns_is_not_one_long_row(table):
    rows, error = outcome(json.dumps(table), ["x", "y"])
    assert rows == [] and "an object for each row" in error


LISTS = [None, [], [1, 2], [3, None]]
LIST_ROWS = [[NAN, NAN], [NAN, NAN], [1, 2], [3, NAN]]


@pytest.mark.parametrize("kind", [pa.list_(pa.float32()), pa.large_list(pa.int8())])
def test_a_list_column_is_a_number_for_each_item(kind):
    assert_reads(parquet(v=pa.array(LISTS, kind)), LIST_ROWS)
    data = parquet(note=list("abcd"), v=pa.array(LISTS, kind), w=range(4))
    assert_reads(data, [[w, *row] for w, row in enumerate(LIST_ROWS)], ["w", "v"])
    assert_reads(data, [row[1:] for row in LIST_ROWS], ["v.2"])
    assert_reads("\n".join(json.dumps({"v": v}) for v in LISTS), LIST_ROWS, ["v"])


def test_a_type_or_the_bounds_give_a_lists_length_without_a_point():
    fixed = pa.array([[1, 2], [None, None]], pa.list_(pa.float64(), 2))
    assert_reads(parquet(v=fixed), [[1, 2], [NAN, NAN]])
    tensors = pa.FixedShapeTensorArray.from_numpy_ndarray(np.eye(2))
    assert_reads(parquet(v=tensors), np.eye(2))
    empty = parquet(v=pa.array([None], pa.list_(pa.float64())))
    assert_reads(empty, [[NAN] * 3], width=3)
    assert "no row shows" in outcome(empty)[1]


@pytest.mark.parametrize("odd", [[1], [1, 2, 3]])
def test_a_list_of_another_length_stops_the_run(odd):
    lists = [[1, 2], [1, 2], [1, 2], odd, [3, 4]]
    for data in (parquet(v=lists), json.dumps([{"v": v} for v in lists])):
        error = f"row 4, column 'v': the list's length is {len(odd)}, not 2"
        assert outcome(data, ["v"]) == ([[1, 2]] * 3, error)


def test_parquet_records_and_their_nulls():
    data = parquet(pos=[{"x": 1, "y": 2}, None], z=[3, 4])
    assert_reads(data, [[2, 3], [NAN, 4]], ["pos.y", "2"])
    assert_reads(data, [[1, 2, 3], [NAN, NAN, 4]])
    assert "as in 'pos.x'" in outcome(data, ["pos"])[1]


@pytest.mark.parametrize(
    "kind", [pa.duration("s"), pa.timestamp("ms"), pa.date64(), pa.time64("us")], ids=str
)
def test_times_are_not_numbers(kind):
    for column in (pa.array([0], kind), pa.array([[0]], pa.list_(kind))):
        assert "not numbers" in outcome(parquet(t=column))[1]
    assert "not real numbers" in outcome(npy(np.zeros(1, [("t", "m8[s]")])))[1]


def test_a_period_is_not_read_as_its_ticks():
    note = {"ARROW:extension:name": "unimported.period"}
    table, data = (
        pa.table([[648]], pa.schema([pa.field("t", pa.int64(), metadata=note)])),
        BytesIO(),
    )
    pq.write_table(table, data)
    assert "period>', not numbers" in outcome(data.getvalue())[1]


def test_npy_records_with_lists_and_records_inside():
    kind = [("v", "f4", (2,)), ("pos", [("x", "i2"), ("y", ">f8")])]
    data = npy(np.array([([1, 2], (3, 4)), ([5, 6], (7, 8))], kind))
    assert_reads(data, [[1, 2, 3, 4], [5, 6, 7, 8]])
    assert_reads(data, [[4, 2], [8, 6]], ["pos.y", "v.2"])


def test_a_missing_code_is_found_in_every_format():
    column = np.array([-999.9, 1], np.float32)
    for data in (npy(column), parquet(x=column), "[-999.90]\n[1]\n"):
        assert_reads(data, [[NAN], [1]], missing=("-999.9",))


def test_a_null_record_is_no_point_though_its_fields_cannot_be_null():
    """As Spark writes a nullable struct of primitives."""
    kind = pa.struct([pa.field("x", pa.float64(), nullable=False)])
    assert_reads(parquet(a=pa.array([{"x": 1.5}, None], kind)), [[1.5], [NAN]], ["a.x"])


def test_a_pandas_index_is_clustered_only_with_a_warning():
    data = pd.DataFrame({"x": [1, 2, 3]}, pd.Index([3, 9, 4], name="k")).to_parquet()
    read = reading(data)
    assert read.rows == [[1, 3], [2, 9], [3, 4]] and "'k' was a pandas index" in read.warned
    assert reading(data, ["k"]).warned == reading(data, person="k").warned == ""

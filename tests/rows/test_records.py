"""A row that carries names is read by them, or refused."""

import csv
import sqlite3
from collections import OrderedDict, defaultdict, deque, namedtuple
from dataclasses import make_dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType, SimpleNamespace

import attrs
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpstream import InputError
from dpstream.rows import Schema
from dpstream.rows.cells import MISSING
from dpstream.rows.packing import packer
from tests.boundary.support import covered
from tests.rows.support import GLOBE, model, taken


def structured(**cells):
    return np.array([tuple(cells.values())], dtype=[(name, "f8") for name in cells])


def from_sqlite(**cells):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    columns = ", ".join(f"? as {name}" for name in cells)
    row = connection.execute(f"select {columns}", list(cells.values())).fetchone()
    connection.close()
    return row


RECORDS = {
    "dict": dict,
    "ordered": OrderedDict,
    "default": lambda **cells: defaultdict(float, cells),
    "proxy": lambda **cells: MappingProxyType(cells),
    "named tuple": lambda **cells: namedtuple("Row", cells)(**cells),
    "itertuples": lambda **cells: next(pd.DataFrame([cells]).itertuples(index=False)),
    "series": lambda **cells: pd.Series(cells),
    "void": lambda **cells: structured(**cells)[0],
    "record": lambda **cells: structured(**cells).view(np.recarray)[0],
    "masked": lambda **cells: np.ma.array(structured(**cells))[0],
    "0-D": lambda **cells: structured(**cells).reshape(()),
    "dataclass": lambda **cells: make_dataclass("Row", cells, slots=True)(**cells),
    "attrs": lambda **cells: attrs.make_class("Row", list(cells))(**cells),
    "namespace": SimpleNamespace,
    "sqlite": from_sqlite,
    "arrow": lambda **cells: pa.scalar(cells, pa.struct([(name, pa.float64()) for name in cells])),
}
each_record = pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)


def test_itertuples_gives_the_centers_that_its_frame_does():
    frame = pd.DataFrame(np.random.default_rng(0).normal([10, 60], 1, (3000, 2)))
    frame.columns = ["lon", "lat"]
    for index in (False, True):
        by_row = model()
        for row in frame.itertuples(index=index):
            by_row.learn_one(row)
        assert covered(by_row.flush()) == covered(model().partial_fit(frame).flush())
    assert by_row.cluster_centers_[0] == pytest.approx([60, 10], abs=5), "not in the bounds' order"


class Result:
    """A sequence that does not say so, as a query's result may be."""

    def __init__(self, rows):
        self.rows = rows

    def __len__(self):
        return len(self.rows)

    def __getitem__(self, place):
        return self.rows[place]


@each_record
def test_named_bounds_choose_and_order_the_cells(record):
    rows = [record(lon=10, id=7, lat=60), None, record(lat=61, lon=11)]
    expected = [[60, 10], [None, None], [61, 11]]
    assert taken(GLOBE, *rows, one_by_one=True) == expected
    others = Result(rows), dict(enumerate(rows)).values()
    for batch in (rows, tuple(rows), deque(rows), np.fromiter(rows, object), *others):
        assert taken(GLOBE, batch) == expected
    assert model().transform(rows[:1]) == model().transform([[60, 10]])


@each_record
def test_without_named_bounds_step_1_gives_the_order(record):
    rows = record(lat=60, lon=10), record(lon=11, lat=61)
    assert taken((0, 99), *rows, one_by_one=True) == taken((0, 99), rows) == [[60, 10], [61, 11]]


@each_record
def test_other_names_are_refused(record):
    for running in (model(), model().fit([[0, 0]]), model((0, 1)).fit([{"lat": 0, "lon": 0}])):
        for call in (running.learn_one, running.predict_one):
            with pytest.raises(InputError, match="'lat' is missing"):
                call(record(x=60, lon=10))


@each_record
def test_names_that_come_after_step_1_show_nowhere(record):
    worlds = [model(([0, 0], [1, 1]), epsilon=0.01) for _ in range(2)]
    for world, event in zip(worlds, (record(hidden=1, other=0), None), strict=True):
        for row in (None, event, None):
            world.learn_one(row)
    assert len({(repr(covered(world)), world._repr_html_()) for world in worlds}) == 1
    with pytest.warns(UserWarning, match="name the bounds"):
        worlds[0].learn_one(record(other=0, hidden=1))


@pytest.mark.parametrize("name", ["keys", "columns", "dtype", "index", "to_numpy"])
@pytest.mark.parametrize("record", ["named tuple", "dataclass", "series", "record"])
def test_a_field_may_have_the_name_of_an_attribute(record, name):
    row = RECORDS[record](**{name: 1, "a": 2})
    assert taken({"a": (0, 9), name: (0, 9)}, row, row, one_by_one=True) == [[2, 1]] * 2


def test_a_null_in_a_typed_vector_is_never_a_point():
    coded = pa.chunked_array([pa.array([1, None]).dictionary_encode()])
    assert taken(GLOBE, coded, pl.Series([1, None]), one_by_one=True) == [[1, None]] * 2


def test_what_itertuples_adds_or_loses_is_not_misread():
    frame = pd.DataFrame({"lon deg": [10.0], "lat deg": [60.0]})
    with pytest.raises(InputError, match="index=False"):
        model((0, 99)).learn_one(next(frame.itertuples()))
    renamed = next(frame.itertuples(index=False))
    with pytest.raises(InputError, match="no identifier"):
        model({"lat deg": (0, 99), "lon deg": (0, 99)}).learn_one(renamed)
    assert taken((0, 99), [renamed], frame, [renamed]) == [[10, 60]] * 3


def test_a_repeated_name_or_a_table_is_not_a_row():
    with pytest.raises(InputError, match="'lat' is repeated"):
        model().learn_one(pd.Series([1, 2, 3], ["lat", "lon", "lat"]))
    for table in (pd.DataFrame, pl.DataFrame, pa.table):
        with pytest.raises(InputError, match="a table is not a row"):
            model().learn_one(table({"lon": [1], "lat": [2]}))
    with pytest.raises(InputError, match="not a Columns"):
        model().partial_fit(namedtuple("Columns", "lon lat")([1, 2], [3, 4]))


@pytest.mark.parametrize(
    "cell",
    [
        *(np.timedelta64(40, "ns"), np.timedelta64("NaT"), np.datetime64(5, "ns"), pd.NaT),
        *(np.array(40, "m8[ns]"), pa.scalar(timedelta(1)), timedelta(1), pd.Timedelta(1)),
        *(date(2020, 1, 1), 1j, np.complex64(1), "far", {"a": 1}, 10**400, [1], np.ones(1)),
    ],
    ids=lambda cell: repr(cell)[:30],
)
def test_a_cell_that_is_no_number_is_refused_in_any_row(cell):
    running = model().partial_fit([[0, 0]])
    with pytest.raises(InputError, match="column 'lon'"):
        running.learn_one({"lat": 1, "lon": cell})
    for row in ([1, cell], (1.5, cell), np.fromiter([1, cell], object)):
        with pytest.raises(InputError):
            running.learn_one(row)
    assert running.n_steps_ == 1


def test_numbers_and_empty_cells_of_every_type():
    numbers = [
        2,
        np.uint8(2),
        np.float16(2),
        Decimal(2),
        Fraction(2),
        "2",
        np.array(2),
        pa.scalar(2),
    ]
    empty = [None, np.nan, pd.NA, np.ma.masked, pa.scalar(None, pa.int8())]
    for cell, value in [*((cell, 2) for cell in numbers), *((cell, None) for cell in empty)]:
        rows = [True, cell], {"lat": True, "lon": cell}
        assert taken(GLOBE, *rows * 2, one_by_one=True) == [[1, value]] * 4


CELLS = st.floats() | st.integers() | st.floats(width=32).map(np.float32)
ODD_CELLS = st.sampled_from(
    [None, "1", True, 10**400, np.timedelta64(1, "ns"), np.complex64(1), [1]]
)


@given(
    st.sampled_from([("a",), ("a", "b"), ("b", "a", 0)]),
    st.sampled_from(["selects", "step 1", "late", "unnamed"]),
    st.dictionaries(st.sampled_from(["a", "b", 0]), CELLS | CELLS | ODD_CELLS),
    st.sampled_from([dict, lambda row: list(row.values()), lambda row: np.arange(len(row)) / 3]),
)
@pytest.mark.filterwarnings("error")
def test_the_fast_path_takes_only_what_the_plain_one_reads_alike(names, how, cells, form):
    schema = Schema(
        len(names), None if how == "unnamed" else names, how == "selects", how == "late"
    )
    if (packed := packer(schema)(row := form(cells))) is not None:
        np.testing.assert_array_equal(np.frombuffer(packed), schema.row(row))


def test_the_fast_path_takes_the_usual_rows():
    for row in ({"b": 2, "a": 1.0}, [1, 2], (1, np.float64(2)), np.array([1.0, 2.0])):
        assert packer(Schema(2, ("a", "b")))(row) == np.array([1.0, 2.0]).tobytes()


def test_a_masked_cell_is_empty_in_every_row_and_not_only_the_first():
    rows = np.ma.masked_equal([[1.0, 2], [3, -1], [5, -1], [7, -1]], -1)
    assert taken(GLOBE, *rows, one_by_one=True) == [[1, 2], [3, None], [5, None], [7, None]]


def test_a_sequence_of_named_tuples_alone_is_read_by_name():
    assert taken(GLOBE, Result([RECORDS["named tuple"](lon=10, lat=60)])) == [[60, 10]]


@pytest.mark.parametrize("rows", ["rows.csv", Path("rows.csv"), {(1, 2)}, 3, None])
def test_what_is_no_table_is_named(rows):
    with pytest.raises(InputError, match=f"list of rows, not a {type(rows).__name__}"):
        model().fit(rows)


def test_an_extra_key_is_refused_while_rows_wait_unless_the_bounds_select():
    running = model((0, 9)).partial_fit([{"a": 1, "b": 2}])
    with pytest.raises(InputError, match="wrong width"):
        running.learn_one({"a": 1, "b": 2, "c": 3})
    assert running.n_steps_ == 1


def test_text_that_is_missing_in_a_file_is_missing_here():
    texts = [f" {text.upper()}" for text in MISSING]
    rows = list(csv.DictReader(["lon,lat", *(f"1,{text}" for text in texts)]))
    for table in (rows, pl.DataFrame(rows), np.array([[text, "1"] for text in texts])):
        assert taken(GLOBE, table) == [[None, 1]] * len(texts)


@given(st.lists(st.lists(CELLS | CELLS | ODD_CELLS, min_size=1, max_size=2), min_size=1))
def test_a_list_of_lists_is_read_as_its_rows_are(rows):
    def outcome(read):
        try:
            return read().tobytes()
        except InputError:
            return None

    schema = Schema(len(rows[0]))
    one_by_one = outcome(lambda: np.array([schema.row(row) for row in rows]))
    assert outcome(lambda: schema.table(rows)) == one_by_one

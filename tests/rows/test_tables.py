"""A column's type decides how it is read, in every library alike."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dpstream import InputError, PrivateClustering
from tests.rows.support import GLOBE, LIBRARIES, NAN, model, taken
from tests.streams import planted, releases

each_library = pytest.mark.parametrize("library", LIBRARIES.values(), ids=LIBRARIES)
LISTS = [pa.list_(pa.float32()), pa.large_list(pa.int8()), pa.list_(pa.float64(), 2)]


@each_library
def test_numbers_are_read_and_a_null_is_never_a_point(library):
    kinds = [pa.int8(), pa.uint64(), pa.float32(), pa.float64(), pa.bool_(), pa.string()]
    columns = [pa.array([None, 1, 1]).cast(kind) for kind in kinds]
    columns += [
        pa.array([None, Decimal(1), Decimal(1)]),
        pa.array([None, 1, 1]).dictionary_encode(),
    ]
    for column in columns:
        frame = library(pa.table({"lon": column, "when": [date.min] * 3, "lat": [5, 6, 7]}))
        assert taken(GLOBE, frame) == [[5, None], [6, 1], [7, 1]], column.type
        assert model().predict(frame).tolist() == [-1, 0, 0]
    assert taken((0, 1), library(pa.table({"a": pa.nulls(2), "b": [2**62 + 1, None]}))) == [
        [None, 2.0**62],
        [None, None],
    ]


@each_library
@pytest.mark.parametrize(
    "column",
    [
        *(
            [cell, None]
            for cell in (timedelta(seconds=40), datetime(2020, 1, 1), date.min, time(1))
        ),
        *([cell, None] for cell in ("far", {"a": 1}, [timedelta(1)], [[1], [2]], [{"a": 1}])),
        pa.array([40, None], pa.duration("ns")),
        pa.array([40, None], pa.timestamp("ns", "UTC")),
        pa.array([None, None], pa.duration("s")),
        pa.array(["10115", "20095"]).dictionary_encode(),
        pa.array([b"12", None]),
        pa.array([b"12", None]).dictionary_encode(),
    ],
    ids=lambda column: str(pa.array(column).type),
)
def test_any_other_column_is_refused_by_name(library, column):
    frame = library(pa.table({"wait": column, "size": [50.0, 50.0]}))
    named = {"wait": (0, 100), "size": (0, 100)}
    for call in (model(named).fit, model((0, 100)).fit, model(named).fit([[0, 0]]).predict):
        with pytest.raises(InputError, match="column 'wait'"):
            call(frame)


def test_the_types_of_one_library():
    for kind in ("Int8", "Float32", "boolean", "category", "Sparse[float]", object):
        assert taken((0, 1), pd.DataFrame({"a": [1, NAN]}).astype(kind)) == [[1], [None]]
    for kind in (pl.Int128, pl.Object):
        assert taken((0, 1), pl.Series("a", [1, None], kind).to_frame()) == [[1], [None]]
    refused = [pd.period_range("2020", periods=1), pd.interval_range(0, 1), [1j]]
    refused += [pd.Categorical([timedelta(1)]), pd.Series([np.timedelta64(1, "ns")], dtype=object)]
    frames = [pd.DataFrame({"a": column}) for column in refused]
    frames += [pl.Series("a", ["1"], pl.Enum(["1"])).to_frame(), pl.DataFrame({"a": [b"1"]})]
    frames += [pa.table({"a": pa.array([b"12"], pa.binary(2))})]
    for frame in [*frames, np.zeros(1, [("a", "m8[s]")]), np.zeros(1, [("a", [("b", "f8")])])]:
        with pytest.raises(InputError, match="column 'a'"):
            model((0, 1)).fit(frame)


def test_structured_arrays():
    rows = np.array([(10, "Oslo", 60), (11, "", 61)], [("lon", ">i2"), ("at", "U4"), ("lat", "f4")])
    assert taken(GLOBE, rows, rows.view(np.recarray)) == [[60, 10], [61, 11]] * 2
    assert taken(GLOBE, np.ma.array(rows, mask=[(1, 0, 0), (0, 1, 0)])) == [[60, None], [61, 11]]
    assert model((0, 99)).fit(rows[["lon", "lat"]]).feature_names_in_.tolist() == ["lon", "lat"]
    assert taken((0, 9), np.array([([1, 2], 3)], [("v", "f8", 2), ("w", "i1")])) == [[1, 2, 3]]


@each_library
@pytest.mark.parametrize("kind", LISTS, ids=str)
def test_a_list_column_is_a_column_for_each_item(library, kind):
    lists = pa.array([None, [1, 2], [3, None]], kind)
    expected = [[None, None], [1, 2], [3, None]]
    alone, beside = (library(pa.table({"v": lists, **more})) for more in ({}, {"age": [7, 8, 9]}))
    assert taken((0, 5), alone) == taken((0, 5), alone["v"]) == expected
    assert taken({"v": (0, 5)}, beside, beside[:1], beside[:0]) == [*expected, expected[0]]
    assert taken(([0, 0], [5, 5]), alone[1:], alone[:1]) == [*expected[1:], expected[0]]
    assert taken({"age": (0, 9), "v": ([0, 0], 5)}, beside[:1], beside[1:2]) == [
        [7, None, None],
        [8, 1, 2],
    ]
    fitted = model({"v": (0, 5), "age": (6, 10)}).partial_fit(beside)
    assert fitted.feature_names_in_.tolist() == ["v[0]", "v[1]", "age"]
    assert fitted.cluster_centers_.tolist() == [[2.5, 2.5, 8]]
    assert fitted.predict(beside).tolist() == [-1, 0, -1]


@each_library
def test_the_items_of_lists_never_shift(library):
    running = model({"v": (0, 5), "w": (0, 5)}).partial_fit([{"v": [1], "w": [2, 3]}])
    for v, w in [
        ([[1, 2]], [[3]]),
        ([[1], [1, 2]], [[2, 3]] * 2),
        ([[1], []], [[2, 3]] * 2),
        ([1], [[2, 3]]),
    ]:
        with pytest.raises(InputError, match="column 'v'"):
            running.partial_fit(library(pa.table({"v": v, "w": w})))
    with pytest.raises(InputError, match="column 'v'"):
        running.learn_one({"v": [1, 2], "w": [3]})


def test_the_width_of_a_run_is_never_changed_by_a_later_list(tmp_path):
    unknown = pa.table({"v": pa.array([None], LISTS[0])})
    with pytest.raises(InputError, match="bounds for each of its items"):
        model({"v": (0, 5)}).fit(unknown)
    assert taken(([0, 0], [5, 5]), unknown) == [[None, None]]
    saved = model({"v": (0, 5)})
    saved.save(tmp_path / "state")
    for started in (saved, model({"v": (0, 5)}).partial_fit([None])):
        for call in (started.learn_one, started.predict_one):
            with pytest.raises(InputError, match="column 'v' must hold numbers"):
                call({"v": [1, 2]})


def test_a_run_on_lists_resumes(tmp_path):
    rows = planted(600)
    frame = pd.DataFrame({"note": "text", "v": list(rows)})
    first = model({"v": (0, 1)}).partial_fit(frame[:200])
    first.set_params(epsilon=1.0).partial_fit(frame[200:300]).save(tmp_path / "state")
    resumed = PrivateClustering.load(tmp_path / "state").partial_fit(frame[300:]).flush()
    assert releases(resumed) == releases(model((0, 1)).partial_fit(rows).flush())
    assert releases(resumed.fit(frame)) == releases(model((0, 1)).fit(rows))


def test_a_lone_column_of_records_is_read_by_name():
    records = [{"lon": 10, "lat": 60}, None]
    for column in (pa.array(records), pl.Series(records), pd.Series(records)):
        assert taken(GLOBE, column) == [[60, 10], [None, None]]
    with pytest.raises(InputError, match="2-D"):
        model().fit(pl.Series([1.0, 2.0]))


@pytest.mark.filterwarnings("error", "ignore::dpstream.FewCentersWarning")
def test_a_lazy_frame_is_refused():
    for call in (model().fit, model((0, 1)).fit, model().predict, model().fit([[0, 0]]).learn_one):
        with pytest.raises(InputError, match="lazy frame"):
            call(pl.LazyFrame({"lat": [1], "lon": [2]}))


def test_a_repeated_column_is_refused_if_it_is_used():
    names = ["lat", "lon", "lat"]
    for frame in (pd.DataFrame([[1, 2, 3]], columns=names), pa.table([[1], [2], [3]], names=names)):
        for call in (model().fit, model((0, 1)).fit, model().fit([[0, 0]]).partial_fit):
            with pytest.raises(InputError, match="'lat' is repeated"):
                call(frame)
        assert taken({"lon": (0, 9)}, frame) == [[2]]


@pytest.mark.parametrize("library", ["arrow", "polars", "pandas-arrow"])
@pytest.mark.parametrize("first", [[1, 2], None])
def test_lists_of_durations_are_refused_by_their_type(library, first):
    """Even if all are null, or the refusal would show that a point has come."""
    table = pa.table({"v": pa.array([first, None], pa.list_(pa.duration("ms")))})
    with pytest.raises(InputError, match=r"column 'v'.*real numbers"):
        taken({"v": ([0, 0], [9, 9])}, LIBRARIES[library](table))


def test_a_type_that_hides_its_meaning_is_refused():
    periods = pa.array(pd.period_range("2020", periods=2).array)
    mixed = pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1])])
    tables = [pa.table({"a": a}) for a in (periods, pa.ListArray.from_arrays([0, 2], periods))]
    # Older Polars drops the type, and has plain integers.
    frames = [pl.from_arrow(table) for table in tables if hasattr(pl, "Extension")]
    for table in (*tables, pa.table({"a": mixed})):
        frames += [table, LIBRARIES["pandas-arrow"](table)]
    noted = pa.field("a", pa.int64(), metadata={"ARROW:extension:name": "pandas.period"})
    for frame in (*frames, pa.table([[18262]], pa.schema([noted]))):
        with pytest.raises(InputError, match="column 'a': cells must be real numbers"):
            model((0, 1)).fit(frame)
    with pytest.raises(InputError, match="period"):
        model((0, 1)).fit(tables[1]["a"])


def test_a_tensor_is_a_list():
    tensors = pa.FixedShapeTensorArray.from_numpy_ndarray(np.array([[1.0, 2], [3, 4]]))
    assert taken((0, 9), pa.table({"v": tensors})) == [[1, 2], [3, 4]]


def test_the_index_that_pandas_stores_in_arrow_is_no_column():
    frame = pd.DataFrame(
        {"a": [1, 2], "b": [3, 4]}, index=pd.Index(np.array([70, 5])).astype(float)
    )
    table = pa.Table.from_pandas(frame)
    assert len(table.column_names) == 3
    batches = table, pl.from_arrow(table), table.to_pylist(), frame
    assert taken((0, 99), *batches) == [[1, 3], [2, 4]] * 4


def test_columns_of_narrow_types_lose_nothing_beside_each_other():
    cells = {"a": np.int32(2**24 + 1), "b": np.float32(0.1), "c": np.uint8(200), "d": np.int8(-1)}
    for names in ("ab", "cd", "abcd"):
        frame = pd.DataFrame({name: np.array([cells[name]]) for name in names})
        assert taken((0, 1), frame) == [[cells[name].item() for name in names]]


def test_lists_that_are_all_null_give_no_width_to_bounds_that_have_none():
    table = pa.table({"v": pa.array([None, None], LISTS[0])})
    with pytest.raises(InputError, match="column 'v' holds no list that shows its length"):
        PrivateClustering(2, epsilon=1, bounds=(0, 1)).partial_fit(table)

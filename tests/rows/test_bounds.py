"""Bounds that carry names are read by them, and bounds with two readings warn."""

import warnings
from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dpstream import FewCentersWarning, InputError
from dpstream.rows import split_bounds
from tests.rows.support import model, taken
from tests.rows.test_records import RECORDS

pytestmark = pytest.mark.filterwarnings("error", "ignore::dpstream.FewCentersWarning")

# Read the wrong way round, these would be a box too.
RANGES = {"a": (0, 10), "b": (20, 30)}
LOWER, UPPER = {"a": 0, "b": 20}, {"b": 30, "a": 10}
FRAME = pd.DataFrame(RANGES)
Range, Pair = namedtuple("Range", "high low"), namedtuple("Pair", "a b")


def read(bounds):
    lower, upper, schema = split_bounds(bounds)
    return lower.tolist(), upper.tolist(), schema.names


@pytest.mark.parametrize(
    "bounds",
    [
        *((record(**LOWER), record(**UPPER)) for record in RECORDS.values()),
        *(RANGES, FRAME, pl.DataFrame(RANGES), pa.table(RANGES), FRAME.to_records(index=False)),
        *(pd.Series(RANGES), make_dataclass("Box", RANGES)(**RANGES)),
        *(FRAME.agg(["max", "min"]), FRAME.agg(["max", "min"]).T, (pd.Series(LOWER), [10, 30])),
        FRAME.T,
        {"upper": UPPER, "lower": LOWER},
        {"a": {"max": 10, "min": 0}, "b": Range(30, 20)},
        {"a": Pair(0, 10), "b": namedtuple("Other", "west east")(20, 30)},
        namedtuple("Corners", "ne sw")(Pair(**UPPER), Pair(**LOWER)),
    ],
)
def test_names_in_bounds_are_honored(bounds):
    assert read(bounds) == ([0, 20], [10, 30], ("a", "b"))
    assert taken(bounds, pd.DataFrame({"b": [25], "c": [0], "a": [5]})) == [[5, 25]]


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (Range(5, 0), (0, 5, None)),
        (Pair(0, 5), (0, 5, None)),
        (pd.Series({"min": 0, "max": 5}), (0, 5, None)),
        (pd.Series([0, 5]), (0, 5, None)),
        ((0, {"a": 1, "b": 2}), ([0, 0], [1, 2], ("a", "b"))),
        ((pd.Series([0, 0]), pd.Series([1, 2])), ([0, 0], [1, 2], None)),
        ((pd.Series([0, 0], [1, 0]), 2), ([0, 0], [2, 2], (1, 0))),
        (Range([10, 30], [0, 20]), ([0, 20], [10, 30], None)),
        ([Range(100, 0), Range(200, 0)], ([0, 0], [100, 200], None)),
        ([Range(1, 0)] * 3, ([0] * 3, [1] * 3, None)),
        (Pair((0, 100), (0, 200)), ([0, 0], [100, 200], ("a", "b"))),
        (Pair((0, 0), (100, 200)), ([0, 0], [100, 200], None)),
        ({"lower": [0, 0, 0], "upper": 1}, ([0] * 3, [1] * 3, None)),
        ({"min": [0, 0], "max": [1, 1]}, ([0, 0], [1, 1], None)),
        (pl.DataFrame({"upper": [1, 2], "lower": [0, 0]}), ([0, 0], [1, 2], None)),
        ({"low": (0, 500), "high": (0, 500)}, ([0, 0], [500, 500], ("low", "high"))),
    ],
)
def test_labels_tell_sides_from_ranges(bounds, expected):
    assert read(bounds) == expected
    assert model(bounds).fit(np.zeros((1, max(2, np.size(expected[0]))))).n_steps_ == 1


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        (Pair(**RANGES), "could give the ranges"),
        (({"a": 0, "b": 0}, {"a": 1, "c": 1}), "bounds must be"),
        ((pd.Series([0, 0], ["a", "a"]), 1), "'a' is repeated"),
        (({"a": 0}, [1, 1]), "bounds must be"),
        ({"a": (0, 1), "b": 5}, "bounds must be"),
        ({"a": 0, "b": 5}, "bounds must be"),
        ({"a": (0, 1, 2), "b": (3, 4, 5)}, "bounds must be"),
        ({"a": (np.timedelta64(0), np.timedelta64(9))}, "bounds must be"),
        ([(0, 1)] * 3, "bounds must be"),
        (FRAME.describe(), "bounds must be"),
        (pl.LazyFrame(RANGES), "lazy frame"),
        *((bounds, "bounds must be") for bounds in ({}, (), "01", {0, 1, 2})),
    ],
)
def test_other_bounds_are_refused(bounds, cause):
    with pytest.raises(InputError, match=cause):
        model(bounds).fit([[0, 0]])


@pytest.mark.parametrize("form", [list, tuple, np.array, lambda pairs: list(map(np.array, pairs))])
@pytest.mark.parametrize("rows", [[[20, 30]], [[0, 150]], [None]])
def test_two_readings_warn_once_whatever_the_rows_and_keep_the_documented_one(form, rows):
    both = r"ranges \(0, 0\) and \(100, 200\), and not \(0, 100\) and \(0, 200\)"
    with pytest.warns(UserWarning, match=both) as caught:
        fitted = model(form([(0, 100), (0, 200)])).partial_fit(rows).partial_fit(rows)
    assert [warning.filename for warning in caught] == [__file__]
    assert fitted.cluster_centers_.tolist() == [[0, 150]]


@pytest.mark.parametrize(
    ("bounds", "warns"),
    [
        (([0, 10], [20, 30]), True),
        ({"lower": [0, 0], "upper": [100, 200]}, True),
        (pl.DataFrame({"low": [0, 400], "high": [10, 500]}), True),
        (([0, 0], [100, 200]), False),
        (([-90, -180], [90, 180]), False),
        (([-180, -90], [180, 90]), False),
        (([0, 1], [1, 2]), False),
        (([0, 10, 20], [30, 40, 50]), False),
        ((0, [1, 2]), False),
        ((0, 1), False),
    ],
)
def test_only_a_second_box_gets_the_warning(bounds, warns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", FewCentersWarning)
        model(bounds).fit(np.zeros((1, split_bounds(bounds)[2].width or 2)))
    assert len(caught) == warns

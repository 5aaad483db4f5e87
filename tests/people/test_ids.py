"""One person has one spelling, and two people have two."""

import io
from datetime import date
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dpstream import InputError
from dpstream.ids import spelling, spellings

BIG = 2**62 + 1
KEY = UUID("12345678-9abc-def0-1234-56789abcdef0")
PEOPLE = [
    [7, 7.0, np.int8(7), np.uint64(7), np.float16(7), np.longdouble(7), Decimal("7.00"), b"7"],
    [8, "8", " 8\t", "008", "+8", "8.", "8.0", "0.8e1", "8.000000000000000000e+00", np.str_("8")],
    [0, -0.0, "-0", "000", "0.0", Decimal("-0")],
    [-7, "-07", -7.0, pa.scalar(-7)],
    [100000, "1e+05", "1.0E5", Decimal("1e5")],
    [0.1, "0.10", np.float32(0.1), Decimal("0.1"), "1.000000000000000056e-01"],
    [BIG, str(BIG), f"+0{BIG}", np.int64(BIG), Decimal(BIG)],
    [BIG + 1],
    [10**5000, "1" + "0" * 5000],
    [2**53 - 1, float(2**53 - 1), f"{2**53 - 1}.0"],
    ["Zoë", "Zoe\u0308", "Zoë".encode(), " Zoë "],
    ["zoë"],
    ["m²"],
    ["m2"],
    ["Nan"],
    ["1e99999999"],
    [b"\xff"],
    [b"\xfe", b"\xfe  "],
    [b" \xfe"],
    [b"\xfe\t"],
    [b"a\0", "a\0"],
    [KEY, str(KEY), str(KEY).upper()],
    [None, np.nan, pd.NA, pd.NaT, "", " ", "NA", "null", Decimal("nan"), np.ma.masked],
]


def test_spellings_of_one_person_merge_and_no_others_do():
    spelled = [set(map(spelling, forms)) for forms in PEOPLE]
    assert [forms for forms in spelled if len(forms) > 1] == []
    assert len(set().union(*spelled)) == len(PEOPLE)
    assert spelled[-1] == {b""}


def test_a_spelling_spells_itself():
    """Or a state that passes between Python and the command would give a second cap."""
    spelled = [spelling(each) for each in (*(forms[0] for forms in PEOPLE), "\ud800")]
    assert list(map(spelling, spelled)) == spelled


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("prefix", [bytes(2), bytes.fromhex("65a4f1c2b7e3d9804f")])
def test_binary_ids_that_count_upward_stay_apart(prefix, order):
    """Packed integers, and MongoDB's. Ten values of a byte at either end look like white space."""
    ids = [prefix + each.to_bytes(2, "big") for each in range(600)]
    spelled = [spelling(each if order == "big" else each[::-1]) for each in ids]
    assert len(set(spelled)) == len(ids)
    assert list(map(spelling, spelled)) == spelled


def columns(values):
    yield from (values, tuple(values), np.array(values, dtype=object))
    yield np.ma.masked_equal([each or 0 for each in values], 0)
    yield pd.Series(values, dtype="Int64", index=[2, 0, 1])
    yield pd.Series(values, dtype="Int64").astype("category")
    yield from (pd.Index(values, dtype="Int64"), pd.array(values, dtype="int64[pyarrow]"))
    yield from (pl.Series(values), pl.Series(values).cast(pl.String).cast(pl.Categorical))
    yield from (pa.array(values), pa.array(values).dictionary_encode())
    yield pa.chunked_array([values[:1], values[1:]])
    yield np.array([str(each or "") for each in values])
    yield np.array([str(each or "") for each in values], dtype="S")


@pytest.mark.parametrize("column", list(columns([BIG, None, 7])))
def test_a_missing_id_rounds_no_other(column):
    assert list(spellings(column)) == [b"%d" % BIG, b"", b"7"]


def test_a_column_that_turned_to_floats_names_the_same_people():
    column = pd.read_csv(io.StringIO("id,x\n7,0\n,0\n123456789012,0"))["id"]
    assert column.dtype == float
    assert list(spellings(column)) == [b"7", b"", b"123456789012"]


def test_a_long_column_is_read_whole_and_in_order():
    ids = np.arange(70_000)
    assert list(spellings(pd.Series(ids, index=ids[::-1]))) == list(spellings(range(70_000)))


@pytest.mark.parametrize(
    "ids",
    [
        [float(BIG)],
        [np.inf],
        ["4.611686018427388e+18"],
        ["1.23457E+18"],
        ["-1.23457E+18"],
        [-float(BIG)],
        pd.Series([BIG, None]),
        np.array([2**24 + 1], np.float32),
        pd.Series([2**24 + 1, None], dtype="Float32"),
        pl.Series([2.0**24, None], dtype=pl.Float32),
        pa.array([2.0**24, None], pa.float32()),
        list(pa.array([2.0**24], pa.float32())),
    ],
)
def test_an_id_that_may_have_lost_digits_is_refused(ids):
    with pytest.raises(InputError, match="too large to hold every digit"):
        list(spellings(ids))


@pytest.mark.parametrize(
    "ids",
    [
        *("4711", 4711, {4711}, {4711: 1}, iter([4711]), np.array(4711), np.array([[4711]])),
        *(pd.DataFrame({"id": [4711]}), pl.DataFrame({"id": [4711]}), pa.table({"id": [4711]})),
        *([True], [(4711, 1)], [date(4711, 1, 1)], np.array([4711], "M8[ns]"), [4711j]),
    ],
)
def test_what_is_no_id_is_refused_and_not_quoted(ids):
    with pytest.raises(InputError, match="person") as refusal:
        list(spellings(ids))
    assert "4711" not in str(refusal.value)

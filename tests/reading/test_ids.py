"""Every format gives each row's id beside its numbers."""

import json
from decimal import Decimal
from uuid import UUID

import numpy as np
import pyarrow as pa
import pytest

from tests.reading.support import npy, parquet, reading

BIG = 2**53 + 1
RECORDS = np.array([(7, 1), (BIG, 2), (-1, 3)], [("who", "i8"), ("x", "f4")])
OBJECTS = [{"who": 7.0, "x": 1}, {"who": BIG, "x": 2}, {"x": 3}]
FILES = {
    "csv": f'who,x\n" 7.0",1\n{BIG},2\nNA,3\n',
    "aligned": f"who   x\n  7   1\n{BIG} 2\n-1.0  3\n",
    "json": json.dumps(OBJECTS),
    "jsonl": "\n".join(map(json.dumps, OBJECTS)),
    "npy": npy(RECORDS),
    "npy text": npy(RECORDS.astype([("who", "S20"), ("x", "f4")])),
    "parquet": parquet(who=[7, BIG, None], x=[1, 2, 3]),
    "parquet decimals": parquet(who=[Decimal(7), Decimal(BIG), None], x=[1, 2, 3]),
    "parquet text": parquet(who=pa.array(["7", str(BIG), ""]).dictionary_encode(), x=[1, 2, 3]),
}
BY_NUMBER = {
    "no header": f"7,1\n{BIG},2\n,3\n",
    "arrays": json.dumps([["7", 1], [BIG, 2], [None, 3]]),
    "matrix": npy(np.array([[7, 1], [BIG, 2], [-1, 3]])),
    "matrix by columns": npy(np.array([[7, 1], [BIG, 2], [-1, 3]], order="F")),
}


@pytest.mark.parametrize(
    ("name", "columns", "person"),
    [
        *((name, ["x"], "Who") for name in FILES),
        *((name, None, "who") for name in FILES if "json" not in name),
        *((name, columns, "1") for name in BY_NUMBER for columns in (["2"], None)),
    ],
)
def test_ids_keep_every_digit_and_are_not_clustered(name, columns, person):
    read = reading({**FILES, **BY_NUMBER}[name], columns, person=person, missing=("-1",))
    assert read[:3] == ([[1], [2], [3]], [b"7", b"%d" % BIG, None], None)


@pytest.mark.parametrize("copies", [1, 200])
def test_ids_stay_with_their_rows_among_odd_lines(copies):
    text = '"a,""b""\nc",1\n\nwho,x\n,\nNa,−2\nd,3\n' * copies
    read = reading("who,x\n" + text, ["x"], person="who")
    assert read.ids == [b'a,"b"\nc', None, b"Na", b"d"] * copies
    assert np.nan_to_num(read.rows).ravel().tolist() == [1, 0, -2, 3] * copies


@pytest.mark.parametrize("copies", [1, 200])
def test_aligned_text_keeps_the_spaces_in_an_id(copies):
    """Or a person's spelling would depend on how long the block is."""
    read = reading("who     x\n" + '"a  b"  1\n' * copies, ["x"], person="who")
    assert read.ids == [b"a  b"] * copies


def test_a_text_id_does_not_make_the_first_row_a_header():
    assert reading("ada,1\nbo,2\n", person="1")[:2] == ([[1], [2]], [b"ada", b"bo"])


def test_a_uuid_is_spelled_as_in_text():
    who = UUID(int=2**100)
    data = parquet(who=pa.array([who.bytes], pa.uuid()), x=[1])
    assert reading(data, person="who").ids == [str(who).encode()]


@pytest.mark.parametrize(
    ("data", "count", "place"),
    [
        ("who,x\n" + "7,1\n" * 300 + "1.2e+17,2\n", 300, "line 302, column 1"),
        ('{"who": 7, "x": 1}\n{"who": true, "x": 2}', 1, "line 2, column 'who'"),
        (parquet(who=np.array([7, 2**24], "f4"), x=[1, 2]), 1, "row 2, column 'who'"),
        (npy(RECORDS.astype([("who", "f4"), ("x", "f4")])), 1, "row 2, column 'who'"),
        (parquet(who=pa.array([7], pa.duration("s")), x=[1]), 0, "column 'who' holds"),
        (parquet(who=[[7]], x=[1]), 0, "column 'who' holds lists"),
    ],
    ids=range(6),
)
def test_an_id_that_cannot_tell_people_apart_stops_after_the_rows_before_it(data, count, place):
    read = reading(data, ["x"], person="who")
    assert read.ids == [b"7"] * count and read.error.startswith(place)


@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize(
    ("header", "row"), [("who,x\n", "%s,1\n"), ("", '{"who": "%s", "x": 1}\n')]
)
def test_ids_in_another_encoding_are_told_apart_or_refused(header, row, copies):
    """As UTF-8 these two would be one person, and neither would be who they are in other files."""
    data = (header + row % "7" * copies + row % "Яна" + row % "Зоя").encode("cp1251")
    read = reading(data, ["x"], person="who")
    assert read.ids == [b"7"] * copies and "--encoding" in read.error
    read = reading(data, ["x"], person="who", encoding="cp1251")
    assert read.ids[copies:] == ["Яна".encode(), "Зоя".encode()]


@pytest.mark.parametrize("copies", [1, 200])
def test_an_id_saved_with_a_decimal_comma_is_the_same_id_or_refused(copies):
    read = reading("who;x\n" + "7,0;1\n7;2\n" * copies + "1,23457E+18;3\n", person="who")
    assert read.ids == [b"7"] * 2 * copies and "too large" in read.error

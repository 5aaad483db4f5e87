import gzip
import math
import re

import pytest

from tests.reading.support import NAN, assert_reads, cut, outcome

CLEAN = "x,y\n1.5,-2\n3,4.25\n"
ROWS = [[1.5, -2], [3, 4.25]]
HEADERLESS = CLEAN.removeprefix("x,y\n")
SAVED_AS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-be without a mark": CLEAN.encode("utf-16-be"),
    "utf-16-le without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "gzip members": gzip.compress(CLEAN[:7].encode()) + gzip.compress(CLEAN[7:].encode()) + b"\0",
    "windows": CLEAN.replace("\n", "\r\n").encode(),
    "classic mac": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.strip().encode(),
    "blank lines": ("\n" + CLEAN.replace("\n", "\n \n")).encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": b'x,y\n"1,5",-2\n3,"4,25"\n',
    "excel hint": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "title": ("Survey\n\n" + CLEAN).encode(),
    "padded title": ("Survey,\n,\n" + CLEAN).encode(),
    "case and spaces": b' X , "Y" \n 1.5 , -2\n+3,\t425e-2\n',
    "trailing delimiters": CLEAN.replace("\n", ",\n").encode(),
    "savetxt": ("# " + CLEAN).encode(),
    "typographic": "x,y\n１．５,−2\n3\u00a0,4.25\n".encode(),
}


@pytest.mark.parametrize("columns", [None, ["x", "y"], ["1", "2"]])
@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them_need_no_flags(form, columns):
    assert_reads(SAVED_AS[form], ROWS, columns)
    assert_reads(cut(SAVED_AS[form], 1), ROWS, columns)


@pytest.mark.parametrize(
    ("data", "columns", "options", "expected"),
    [
        (HEADERLESS, None, {}, ROWS),
        ("1,5;-2\n3;4,25\n", None, {}, ROWS),
        ("a;b,1.5,-2\nc,3,4.25,d\n", ["2", "3"], {}, ROWS),
        (CLEAN, ["y", "x"], {}, [[-2, 1.5], [4.25, 3]]),
        ("0,1\n" + HEADERLESS, None, {"header": True}, ROWS),
        ("id,2020\na,7\n", ["2020"], {}, [[7]]),
        ("Survey, 2024\n" + CLEAN, ["x", "y"], {}, ROWS),
        ("Survey, 2024\n" + CLEAN, None, {"skip_lines": 1}, ROWS),
        ("Cost, EUR;Size, m\n1,5;-2\n", None, {}, ROWS[:1]),
        (CLEAN.replace(",", " "), None, {"delimiter": "space"}, ROWS),
        ("a;b\tc\n1\t2\n", None, {"format": "tsv"}, [[1, 2]]),
        ("x,X\n1,2\n", ["X"], {}, [[2]]),
        ("Höhe\n1\n".encode("cp1252"), ["HÖHE"], {}, [[1]]),
        ("широта;a\n1;ы\n".encode("cp1251"), ["Широта"], {}, [[1]]),
        ("a|x\nポ|1\n".encode("cp932"), ["x"], {"encoding": "cp932"}, [[1]]),
        ("x\n1,5\n3\n", None, {"decimal": ","}, [[1.5], [3]]),
        ("1,5\n3\n", None, {"decimal": ","}, [[1.5], [3]]),
        ('x,y\n"1,234",2\n', ["x"], {"decimal": ","}, [[1.234]]),
        ("x;y\n1.234;1.234,5\n", None, {"decimal": ","}, [[1234, 1234.5]]),
        ("x;y\n1.234;1,234.5\n", None, {"decimal": "."}, [[1.234, 1234.5]]),
        ("x,y\n,NaN\n-inf,1e999\n", None, {}, [[NAN, NAN], [-math.inf, math.inf]]),
        ("x,y\n", None, {}, []),
    ],
)
def test_layouts(data, columns, options, expected):
    assert_reads(data, expected, columns, **options)


@pytest.mark.parametrize(
    ("data", "columns", "options", "cause"),
    [
        ("", None, {}, "no header and no row"),
        (b"\x89PNG\0\0\0\n", None, {}, "not text"),
        (b"\x89PNG\0\0\0\n", ["x"], {}, "not text"),
        (b"PK\x03\x04....", None, {}, ".xlsx"),
        (CLEAN, ["x", "z"], {}, "no column 'z' among 'x', 'y'"),
        (CLEAN, ["3"], {}, "no column '3'"),
        (CLEAN, ["x", "1"], {}, "twice"),
        (CLEAN, ["x"], {"header": False}, "by number"),
        (HEADERLESS, ["x"], {}, "no header"),
        ("x,x\n1,2\n", ["x"], {}, "both named"),
        ("x,2020\n1,2\n", None, {}, "--header"),
        (",x\n0,2\n", None, {}, "index"),
        ("a,1,b;2\n", ["2"], {}, "several separators"),
        ("x;y\n1.234;2\n", None, {}, "--decimal"),
        ("x;y\n1,5;2\n", None, {"decimal": "."}, "--decimal"),
        ("x\n1,5\n", None, {}, "line 2 has 2 cells instead of 1; see --delimiter, --decimal"),
        ("x,y\n1\n", None, {}, "line 2 has 1 cell instead of 2"),
        ('a,x\n"two\nlines",1\n', ["x"], {}, "may not span lines"),
        ("x,y\nNA,NA\n1,2\n", None, {}, "line 2, column 1"),
        ("x\n1_000\n", None, {}, "not a number"),
        (b"x\n1\xa0\n", None, {}, "--encoding"),
        ("x\n\x1b[2J\n", None, {}, r"'\\x1b\[2J'"),
        (",".join(["1"] * 4097), None, {}, "limit of 4096"),
        (CLEAN, None, {"encoding": "klingon"}, "--encoding"),
        (CLEAN, None, {"encoding": "iso2022_jp"}, "line by line"),
        (CLEAN, None, {"encoding": "zlib"}, "--encoding"),
        (CLEAN, None, {"delimiter": ",,"}, "--delimiter"),
        (CLEAN, None, {"decimal": ";"}, "--decimal"),
        (CLEAN, None, {"format": "xlsx"}, "--format"),
        (CLEAN, None, {"skip_lines": -1}, "--skip-lines"),
    ],
)
def test_refusals_name_the_cause(data, columns, options, cause):
    rows, error = outcome(data, columns, **options)
    assert rows == []
    assert re.search(cause, error), error


@pytest.mark.parametrize("before", [2, 60_000])
def test_text_stops_the_reading_after_the_rows_before_it(before):
    rows, error = outcome("Title\nx,y\n\n" + "1.5,2\n" * before + "3,oops\n5,6\n", ["x", "y"])
    assert rows == [[1.5, 2]] * before
    assert error == f"line {before + 4}, column 2 ('y'): 'oops' is not a number"

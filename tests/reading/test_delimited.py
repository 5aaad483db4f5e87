import bz2
import gzip
import lzma
import math
import re

import pytest

from tests.reading.support import NAN, assert_reads, cut, outcome, reading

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
    "bzip2 members": bz2.compress(CLEAN[:7].encode()) + bz2.compress(CLEAN[7:].encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "joined": b"x,y\n1.5,-2\nx,y\n3,4.25\n",
    "joined, each with its mark and title": '\ufeffT\nx,y\n1.5,-2\n\ufeffT\n"X",y\n3,4.25'.encode(),
    "title of two lines": ('"Survey\n1, 2"\n' + CLEAN).encode(),
    "delimiters that end the rows alone": b"x,y\n1.5,-2,\n3,4.25,\n",
    "a delimiter that ends the header alone": CLEAN.replace("y", "y,").encode(),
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
        ("a;b,1.5,-2\nc,3,4.25\n", ["2", "3"], {}, ROWS),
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
        ("1 \n3 4\n 5\n", None, {"delimiter": " ", "width": 2}, [[1, NAN], [3, 4], [NAN, 5]]),
        (" 2\n3 4\n", ["1", "2"], {"delimiter": " "}, [[NAN, 2], [3, 4]]),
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
        ("x,y\n?,?\n1,2\n", None, {}, "line 2, column 1"),
        ("x\n1_000\n", None, {}, "not a number"),
        (b"x\n1\xa0\n", None, {}, "--encoding"),
        ("x\n\x1b[2J\n", None, {}, r"'\\x1b\[2J'"),
        (",".join(["1"] * 4097), None, {}, "limit of 4096"),
        ("x  y\n1  2\n", None, {}, "--delimiter space"),
        ("Title\na,7,8\nb,2,3\nc,5,6\n", ["2", "3"], {}, "line 3 is a row.*--skip-lines"),
        ("a 7 8\nb 2 3\nc 5 6\n", ["2", "3"], {}, "line 2 is a row.*--delimiter space"),
        ('T\n"x" "y"\n"1" 7 8\n', ["x", "y"], {}, "row name.*--skip-lines 2"),
        ("x,y\n---,---\n1,2\n", None, {}, "--missing"),
        (b"ARROW1\0\0", None, {}, "Feather"),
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
    assert error.startswith(f"line {before + 4}, column 2 ('y'): 'oops' is not a number")


@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize("header", ["x,y\n", ""])
@pytest.mark.parametrize(
    "cell", ["NA", "n/a", " NULL ", '"None"', "#N/A", "<NA>", "\\N", "-1.#IND"]
)
def test_the_usual_spellings_of_no_value_take_a_step(cell, header, copies):
    assert_reads(header + f"{cell},2\n3,4\n" * copies, [[NAN, 2], [3, 4]] * copies)


@pytest.mark.parametrize("copies", [1, 200])
def test_missing_adds_texts_and_numbers(copies):
    text, expected = "?;1\n-999;Okänd\n-999,0;-9990\n", [[NAN, 1], [NAN, NAN], [NAN, -9990]]
    assert_reads(text * copies, expected * copies, missing=("?", "-999", "okänd"))
    assert "--missing" in outcome("x;y\n" + text)[1]


@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize(
    ("header", "good", "bad", "columns"),
    [
        ("city,lat,lon,note", "A,10.5,1.5,", "District, 9,20.25,2.5,", ["lat", "lon"]),
        ("city;lat;lon;a;b", "A;10;1;;", "B;9;8;20;2;;", ["lat", "lon"]),
        ("x,y,note", "1,2,", "1,234,5,", ["x", "y"]),
        ("x,y", "1,2,", "1,234,,", None),
        ("id,lat,lon,height", "7,10.5,1.5,3", "20.25,2.5,3", ["lat", "lon"]),
        ("city,lat,lon,height", "A,10.5,1.5,3", "B,2.5,3", ["lat", "lon"]),
        ("lat,lon,height", "10.5,1.5,3", "2.5,3", ["lat", "lon"]),
        ("city,lat,lon,", "A,10.5,1.5", "District, 9,20.25,2.5", ["lat", "lon"]),
        ("lat,lon,height,", "10.5,1.5,3,", "2.5,3,", ["lat", "lon"]),
        ("A,10.5,1.5", "A,10.5,1.5", "District, 9,20.25,2.5", ["2", "3"]),
        ("A,10.5,1.5,3", "A,10.5,1.5,3", "20.25,2.5,3", ["2", "3"]),
        ("x   y   z", "1   2   3", "    2   3", ["x", "y"]),
    ],
)
def test_cells_never_shift(header, good, bad, columns, copies):
    text = f"{header}\n" + f"{good}\n" * copies + f"{bad}\n{good}\n"
    for file in (text, cut(text.encode(), 7)):
        rows, error = outcome(file, columns)
        assert len(rows) == copies + (header == good)
        assert re.match(rf"line {copies + 2} has \d cells instead of", error)


def test_a_first_row_that_shifts_is_the_one_named():
    rows, error = outcome("city,lat,lon,note\nB, 9,20,2,\nA,10,1,\n", ["lat", "lon"])
    assert rows == [] and error.startswith("line 2 has 5 cells instead of 4")


def test_a_header_in_another_order_is_no_repeat():
    rows, error = outcome("x,y\n1,2\ny,x\n3,4\n", ["x", "y"])
    assert rows == [[1, 2]] and "line 3 is a different header" in error


@pytest.mark.parametrize(
    ("data", "columns", "options", "expected", "warning"),
    [
        ("0,1,2\n7,8,9\n", ["1", "2"], {"header": True}, [[8, 9]], "name of column 2.*column 1"),
        ("0,1\n7,8\n", None, {}, [[0, 1], [7, 8]], "could be a header of numbers"),
        ("2019,2020\n", None, {}, [[2019, 2020]], "could be a header of numbers"),
        ("400,410,420\n", None, {}, [[400, 410, 420]], "could be a header of numbers"),
        ("name,1990,2000\n", ["3", "2"], {}, [[2000, 1990]], "could be a header of numbers"),
        ("id,0,1\n", None, {"person": "1"}, [[0, 1]], "could be a header of numbers"),
        ("1,2\n", None, {}, [[1, 2]], "^$"),
        ("1,2,4\n", None, {}, [[1, 2, 4]], "^$"),
        ("5,5,5\n", None, {}, [[5, 5, 5]], "^$"),
        ("   x  max t\n0  7     20\n", ["x"], {}, [[0]], "line 2, a cell is not under"),
        ("town   x  y\nA      1  2\nÖö 9   3\n", ["x"], {}, [[1], [9]], "line 3, a cell is not"),
        ("town    x  y\nÖÖÖÖ    1  2\nB    10.5  4\nC 5 6\n", ["x"], {}, [[1], [10.5], [5]], "^$"),
        ("0,1\n7,8\n", None, {"header": False}, [[0, 1], [7, 8]], "^$"),
        ("1,2\n7,8\n", ["1", "2"], {"header": True}, [[7, 8]], "^$"),
        ("0,1\n7,8\n0,1\n", None, {"header": True}, [[7, 8], [0, 1]], "equals the header"),
        ('x,a\n1,b\n2,"c\\"\n', ["x"], {}, [[1], [2]], "line 3 .* an escaped quote"),
        ('a;x\n"b\\" ;1\n', ["x"], {}, [[1]], "line 2 .* an escaped quote"),
        ('a,x\n"b\\"" \\ ",1\n', ["x"], {}, [[1]], "^$"),
        ("a,x\nb,1,\nc,2,\n", ["x"], {}, [[1], [2]], "3 cells under 2 names"),
        ('x,a\n1,b\n1,"b\n2,c\n3,d"\n', ["x"], {}, [[1], [1]], "line 4 looks like a row"),
        ('x,a\n1,"b\nc,d"\n', ["x"], {}, [[1]], "^$"),
    ],
)
def test_a_second_reading_is_named(data, columns, options, expected, warning):
    read = reading(data, columns, **options)
    assert (read.rows, read.error) == (expected, None)
    assert re.search(warning, read.warned), read.warned


@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("x      y\n", "10.5   1.5\n 9.25  NA  \n\n", [[10.5, 1.5], [9.25, NAN]]),
        ("# x y\n", "\t1 \t 2\n", [[1, 2]]),
        ("  town   x  y\n", '"A  b"   1  2\n', [[1, 2]]),
        ("x y\n", "1 \n 2\n \n3  4\n", [[1, NAN], [NAN, 2], [NAN, NAN], [3, 4]]),
    ],
)
def test_aligned_text(header, rows, expected, copies):
    assert_reads(header + rows * copies, expected * copies, ["x", "y"], delimiter="space")
    assert_reads(header + rows * copies, expected * copies, ["x", "y"])


@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize(
    ("header", "rule", "row"),
    [("x    y\n", "---  -\n", "1.5  2\n"), ("| x | y |\n", "|:---|---:|\n", "| 1.5 | 2 |\n")],
)
def test_dashes_take_no_step_only_right_under_the_header(header, rule, row, copies):
    """Anywhere else they could be someone's missing values, whose step must not be lost."""
    rows, error = outcome(header + rule + row * copies + rule, ["x", "y"])
    assert rows == [[1.5, 2]] * copies and error.startswith(f"line {copies + 3}")


@pytest.mark.parametrize("copies", [1, 300])
def test_a_blank_line_takes_no_step_under_a_header_with_a_spare_delimiter(copies):
    assert_reads("x,\n" + "1,\n\n" * copies, [[1]] * copies, ["x"])

"""One row never changes how the others are read, nor which steps they take."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.support import NAN, assert_reads, cut, outcome, same

junk = st.lists(
    st.sampled_from([*b'"",,;\t| 1.a\\{\0\x0b\x0c\x1a\x1e\x81\x85\xc3\xe2\xf0\xfe\xff']), max_size=6
).map(bytes)


@settings(max_examples=settings().max_examples * 5)
@given(junk, junk, st.integers(0, 120), st.sampled_from([None, "cp932", "gb18030"]), st.data())
def test_any_bytes_in_one_row_leave_the_others_alone(left, right, at, encoding, data):
    """A quote that it leaves open is broken by the next row's."""
    lines = [b'"a, b",%d.5,%d,"c"' % (i, -i) for i in range(120)]
    lines.insert(at, left + b",7,8," + right)
    file = cut(b"\n".join([b"a,x,y,b", *lines]), data.draw(st.sampled_from([1, 50, 10**6])))
    rows, error = outcome(file, ["x", "y"], encoding=encoding)
    others = [[i + 0.5, -i] for i in range(120)]
    if error:
        assert (
            error.startswith(f"line {at + 2}") and rows[:at] == others[:at] and len(rows) <= at + 1
        )
    else:
        assert len(rows) == 121 and rows[:at] + rows[at + 1 :] == others


@pytest.mark.parametrize(
    "text", [b'"a\n1,b,2\n"', b'5" disk', b'"Big" Apple', b"\xff\xc3", b"\0", b"\xe2\x80\xa8"]
)
@pytest.mark.parametrize("header", [b"x,note,y\n", b""])
def test_an_ignored_cell_may_hold_anything(text, header):
    data = header + b"10,%b,2\n3,%b,4\n" % (text, text) + b'5,"z",6\n' * 200
    assert_reads(data, [[10, 2], [3, 4]] + [[5, 6]] * 200, ["1", "3"])


def test_a_lone_surrogate_does_not_swallow_the_line_end():
    data = "x,a\n1,\ud800\n2,b\n".encode("utf-16", "surrogatepass")
    assert_reads(data, [[1], [2]], ["x"])


def test_an_encoding_flag_overrules_a_first_cell_that_looks_like_a_mark():
    assert_reads(b"\xff\xfe,1\nb,2\n", [[1], [2]], ["2"], encoding="cp1252")


@pytest.mark.parametrize("at", range(3))
@pytest.mark.parametrize(
    ("header", "row", "nothings", "columns"),
    [
        ("x,y\n", "1.5,2", [",", "NaN,nan", '"",""', " , "], None),
        ("", "1.5,2", [",", "NaN,nan", '"",""'], None),
        ("", "1,5;2", [";", "NaN;NaN"], None),
        ("", "1.5\t2", ["\t"], None),
        ("", "a,1.5,2,b", [",,", "a,,,b", "a,nan,nan"], ["2", "3"]),
        ("x\n", "1.5", ["", " ", '""', "nan"], None),
        ("", "1.5", ["", " ", '""', "NaN"], None),
        ("", "1.5,a", ["", ","], ["1"]),
        ("", '{"x": 1.5, "y": 2}', ["null", "{}", '{"z": 1}', '{"x": null}'], ["x", "y"]),
        ("", '{\n  "x": 1.5\n}', ["null", "{}", "[]", '{\n  "x": null\n}'], ["x"]),
        ("", "[1.5, 2]", ["null", "[]", "{}", "[null, NaN]"], None),
        ("", "1.5;2", ["NA;NA", "null;null"], None),
        ("x,y\n", "1.5,2,", [",", ",,", "NA,NA,"], None),
        ("", '{"a": {"x": 1.5}}', ["null", "[]", '{"a": null}', '{"a": [{"x": 1}]}'], ["a.x"]),
        ("", '{"v": [1.5, 2]}', ["null", '{"v": []}', '{"v": null}', '{"v": "NA"}'], ["v"]),
    ],
)
def test_replacing_a_row_by_nothing_keeps_its_step(header, row, nothings, columns, at):
    point = outcome(header + f"{row}\n{row}", columns)[0][0]
    assert point[0] == 1.5
    for nothing in nothings:
        lines, expected = [row] * 3, [point] * 3
        lines[at], expected[at] = nothing, [NAN] * len(point)
        rows, error = outcome(header + "\n".join(lines) + "\n", columns)
        assert error is None and same(rows, expected), nothing


@pytest.mark.parametrize("between", [",", ",\n"])
@pytest.mark.parametrize(("row", "columns"), [("[1, 2]", None), ('{"x": 1, "y": 2}', ["x", "y"])])
@pytest.mark.parametrize("nothing", ["null", "{}", "[]"])
@pytest.mark.parametrize("first", [1, 2])
def test_an_array_that_opens_with_nothing_is_still_an_array(between, row, columns, nothing, first):
    text = "[" + between.join([nothing] * first + [row]) + "]"
    assert_reads(cut(text.encode(), 1), [[NAN, NAN]] * first + [[1, 2]], columns)


@pytest.mark.parametrize("header", ["x  y\n", ""])
def test_a_line_of_spaces_keeps_its_step_in_aligned_text(header):
    assert_reads(header + " \n1  2\n \n", [[NAN, NAN], [1, 2], [NAN, NAN]], delimiter=" ")


def test_a_pipe_takes_no_width_from_a_list():
    """It would have to wait for one, and so show when the first point came."""
    rows, error = outcome(cut(b'null\n{"v": [1, 2]}\n', 99), ["v"])
    assert same(rows, [[NAN]]) and "NAME.1" in error

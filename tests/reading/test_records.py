"""A record is a row. Python's csv module is the reference for RFC 4180."""

import csv
import io
import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dpstream.errors import InputError
from dpstream.reading.lines import MAX_LINE_BYTES
from dpstream.reading.records import records, split_cells
from tests.reading.support import Pipe, assert_reads, cut, outcome, reading

notes = st.lists(
    st.sampled_from([*'"",;\t| \n\ré\\', "\r\n", "\n8,9,8,9\n", "\nx,a,y,b\n"]), max_size=5
).map("".join)


@settings(max_examples=settings().max_examples * 3)
@given(
    st.lists(st.tuples(st.integers(), notes, st.integers(0, 9), notes), max_size=5),
    notes,
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    st.sampled_from([(1, 1), (1, 13), (30, 10**6)]),
)
def test_whatever_a_writer_quotes_is_one_cell(table, name, delimiter, quoting, sizes):
    (copies, size), file = sizes, io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
    writer.writerows([("x", "a" + name, "y", "b"), *table * copies])
    expected = [[x, y] for x, _, y, _ in table] * copies
    assert_reads(cut(file.getvalue().encode(), size), expected, ["x", "y"])


def test_every_short_text_that_strict_csv_reads_is_split_alike():
    compared = 0
    for letters in itertools.product('a,"\n', repeat=7):
        text = "".join(letters) + "\n"
        try:
            expected = [row or [""] for row in csv.reader(io.StringIO(text), strict=True)]
        except csv.Error:
            continue
        lines = enumerate(text.encode().splitlines(keepends=True))
        for blocks in (lines, [(0, text.encode())]):
            whole = b"".join(block for _, block in records(blocks, ",")).decode()
            assert [split_cells(record, ",") for record in whole.split("\n")[:-1]] == expected
        compared += 1
    assert compared > 5000


@pytest.mark.parametrize("size", [1, 10**6])
@pytest.mark.parametrize(
    "note", ['"open', '"a\n3,b" c', '"a,b" c', ' "open', '"a""', '"a \\"b\\"\n3,c"']
)
def test_a_broken_quote_stops_after_the_rows_before_it(note, size):
    rows, error = outcome(cut(f'x,a\n1,"b\nc"\n2,{note}\n4,"d"\n'.encode(), size), ["x"])
    assert rows == [[1]] and error.startswith("line 4 has a broken quote")


@pytest.mark.parametrize("start", [b'x,a\n1,b\n2,"open\n', b'\n\nx,"a\n'])
def test_an_open_quote_stops_within_the_limit_of_a_line(start):
    line = b"3," + b"c" * 1021 + b"\n"
    pipe = Pipe([start, *[line] * (2 * MAX_LINE_BYTES // len(line))])
    assert outcome(pipe, ["x"])[1].startswith("line 3 has a broken quote")
    assert len(list(pipe.chunks)) > 1000


@pytest.mark.parametrize("extra", [0, 1])
def test_the_limit_of_a_record_does_not_depend_on_the_blocks(extra):
    text = b'"' + b"a" * 2**19 + b"\n" + b"a" * (MAX_LINE_BYTES - 2**19 - 3 + extra) + b'"\n'
    for blocks in ([(1, text)], enumerate(text.splitlines(keepends=True), 1)):
        if extra:
            with pytest.raises(InputError, match="line 1 has a broken quote"):
                list(records(blocks, ","))
        else:
            assert len(list(records(blocks, ","))) == 1


@pytest.mark.parametrize("copies", [1, 300])
def test_errors_count_lines_and_not_records(copies):
    rows, error = outcome('"x\n(m)",a\n' + '1,"b\n\nc"\n' * copies + "oops,d\n", ["x (m)"])
    assert len(rows) == copies and error.startswith(f"line {3 * copies + 3}, column 1")


def test_a_first_row_may_span_lines():
    assert_reads('"a\n8,9",1,2\nb,3,4\n', [[1, 2], [3, 4]], ["2", "3"])


def test_escaped_quotes_are_text_if_they_stay_within_a_cell():
    """As R's write.table and Spark write them."""
    assert_reads('a,x\n"b \\"c\\" d",1\n"\\"e\\"",2\n', [[1], [2]], ["x"])


def test_a_carriage_return_that_its_writer_left_unquoted_adds_no_point():
    """Python 3.11's csv, and so pandas, quote it only if they end lines with it."""
    rows, error = outcome("x,note\n1,a\r7\r7\n2,b\n", ["x"])
    assert rows == [[1]] and error.startswith("line 3 has 1 cell instead of 2")


def test_no_short_text_with_escaped_quotes_adds_a_row_unannounced():
    """Each is written as Spark does. `1,1` on a line of its own would be a row."""
    for pieces in itertools.product(['"', ",", "\\", " ", "a", "\n1,1"], repeat=4):
        cell = "".join(pieces).replace("\\", "\\\\").replace('"', '\\"')
        read = reading(f'x,a\n2,"{cell}"\n3,"b"\n', ["x"])
        assert read.rows == [[2], [3]] or read.error or read.warned, cell

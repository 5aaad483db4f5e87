"""The array code against the plain reader, which is the definition."""

import itertools
from contextlib import suppress
from decimal import Decimal
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dpstream.errors import InputError
from dpstream.reading import delimited
from dpstream.reading.cells import Notation
from dpstream.reading.fast import read_block
from dpstream.reading.layout import Layout
from dpstream.reading.records import records
from tests.reading.support import cut, outcome, same

numbers = st.one_of(
    st.floats().map(repr),
    st.floats(-1e6, 1e6).map("{:.18e}".format),
    st.integers(-(10**21), 10**21).map(str),
    st.sampled_from(["", " ", "-0", "1.", ".5", "+1", " 2 ", '"3"', '" 4"', '""', "1.234", "NAN"]),
    st.sampled_from(["NA", " n/a", '"null"', "?", "NA\0", "-nan"]),
)
scraps = st.text('019.,-+eE_ ""\t\nnaif;\0é', max_size=6)
cells = st.one_of(numbers, numbers, scraps, scraps.map('"{}"'.format))


def accepted(lines, layout):
    """How many of these records the fast path reads. It must read each as the plain one does."""
    draft = read_block(b"\n".join(lines) + b"\n", layout)
    for place in set(range(len(lines))).difference(draft.places):
        assert layout.read(lines[place], 1) is None
    for index in np.flatnonzero(draft.valid):
        row, count = layout.read(lines[draft.places[index]], 1)
        assert same([draft.batch.values[index]], [row.values]) and count == draft.counts[index]
        assert layout.person is None or draft.batch.ids[index] == row.person
    return draft.valid.sum()


def framed(lines, delimiter):
    """Those that are whole records, as the reader gets them."""
    for line in lines:
        with suppress(InputError):
            for _, block in list(records([(1, line + b"\n")], delimiter)):
                yield from block.split(b"\n")[:-1]


@settings(max_examples=settings().max_examples * 5)
@given(
    st.lists(st.lists(cells, min_size=1, max_size=4), min_size=1, max_size=6),
    st.sampled_from(",;\t "),
    st.sampled_from([Notation.of(None), Notation.of(None, ",", ["?", "e"]), Notation.of(",")]),
    st.sampled_from([((0,), 1), ((0,), 3), ((0,), None), ((1, 0), 2), ((1,), None), ((0, 2), 3)]),
    st.booleans(),
)
def test_every_line_that_the_fast_path_accepts_is_read_as_the_plain_one(
    table, delimiter, notation, shape, with_ids
):
    chosen, width = shape
    person = min({0, 1, 2} - set(chosen)) if with_ids and width != len(chosen) else None
    layout = Layout(delimiter, notation, chosen, ("",) * len(chosen), width, person=person)
    lines = [delimiter.join(row).replace(".", notation.mark).encode() for row in table]
    accepted([b"", *framed(lines, delimiter)], layout)


@settings(max_examples=settings().max_examples * 3)
@given(
    st.lists(st.tuples(numbers, cells, cells).map(",".join) | st.just(""), max_size=8),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([None, ["x"], ["z", "x"]]),
    st.integers(1, 200),
)
def test_rows_and_errors_do_not_depend_on_the_path_or_the_chunks(lines, end, columns, size):
    data = end.join(["x,y,z", *lines]).encode()
    with patch.object(delimited, "FAST_FROM_BYTES", 10**9):
        expected, expected_error = outcome(data, columns)
    with patch.object(delimited, "FAST_FROM_BYTES", 0):
        rows, error = outcome(cut(data, size), columns)
    assert same(rows, expected) and error == expected_error


@pytest.mark.parametrize(
    ("delimiter", "chosen", "width", "person"),
    [(",", 0, 2, 1), (",", 1, 2, None), (",", 1, None, 0), (",", 2, 3, None), (" ", 1, 2, None)],
)
def test_every_short_line_of_quotes_commas_and_spaces(delimiter, chosen, width, person):
    layout = Layout(delimiter, Notation.of(None), (chosen,), ("",), width, person=person)
    lines = [bytes(line) for n in range(8) for line in itertools.product(b'1," ', repeat=n)]
    assert accepted(list(framed(lines, delimiter)), layout) > 300


@pytest.mark.parametrize(
    ("line", "delimiter"),
    [("NA,1", ","), ("#n/a,?", ","), ("1,2,,", ","), ("  1   2 ", " "), ("", ","), ("  ", ",")],
)
def test_ordinary_oddities_never_reach_the_plain_reader(line, delimiter):
    layout = Layout(delimiter, Notation.of(None, missing=["?"]), (0, 1), ("x", "y"), 2)
    draft = read_block(f"{line}\n".encode() * 9, layout)
    assert draft.valid.all() and len(draft.batch) == (9 if line.strip() else 0)


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("delimiter", ",\t ")
@pytest.mark.parametrize("line", [" ", "\t", " \t ", "{0}", " {0}\t", "{0}{0}{0}{0}"])
def test_no_line_without_a_cell_reaches_the_plain_reader(line, delimiter, width):
    person = 2 if width == 3 else None
    layout = Layout(delimiter, Notation.of(None), (0,), ("x",), width, person=person)
    lines = list(framed([line.format(delimiter).encode()] * 9, delimiter))
    assert accepted(lines, layout) == (9 if layout.read(lines[0], 1) else 0)
    assert read_block(b"\n".join(lines) + b"\n", layout).valid.all()


def near_a_tie(value):
    """Within 19 digits of halfway between two floats, where sloppy rounding shows."""
    return f"{(Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2:.19g}"


@pytest.mark.parametrize(
    "spell", [repr, "{:.5f}".format, "{:.18e}".format, "{:.12f}".format, '"{}"'.format, near_a_tie]
)
def test_ordinary_numbers_take_the_fast_path_and_round_correctly(spell):
    rng = np.random.default_rng(0)
    values = rng.normal(size=20_000) * 10.0 ** rng.integers(-6, 18, 20_000)
    texts = list(map(spell, values.tolist()))
    block = "".join(f'"a, ""b""",{text}\n' for text in texts).encode()
    draft = read_block(block, Layout(",", Notation.of(None), (1,), ("x",), 2))
    assert draft.valid.all()
    assert draft.batch.values[:, 0].tolist() == [float(text.strip('"')) for text in texts]

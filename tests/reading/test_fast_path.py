"""The array code against the plain reader, which is the definition."""

import itertools
from decimal import Decimal
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dpstream.reading import delimited
from dpstream.reading.cells import Notation
from dpstream.reading.fast import read_block
from dpstream.reading.layout import Layout
from tests.reading.support import cut, outcome, same

numbers = st.one_of(
    st.floats().map(repr),
    st.floats(-1e6, 1e6).map("{:.18e}".format),
    st.integers(-(10**21), 10**21).map(str),
    st.sampled_from(["", " ", "-0", "1.", ".5", "+1", " 2 ", '"3"', '" 4"', '""', "1.234", "NAN"]),
)
scraps = st.text('019.,-+eE_ ""\tnaif;\0é', max_size=6)
cells = st.one_of(numbers, numbers, scraps, scraps.map('"{}"'.format))


@settings(max_examples=settings().max_examples * 5)
@given(
    st.lists(st.lists(cells, min_size=1, max_size=4), min_size=1, max_size=6),
    st.sampled_from(",;\t "),
    st.sampled_from([Notation.of(None), Notation.of(None, ","), Notation.of(",")]),
    st.sampled_from([((0,), 1), ((0,), 3), ((0,), None), ((1, 0), 2), ((1,), None), ((0, 2), 3)]),
)
def test_every_line_that_the_fast_path_accepts_is_read_as_the_plain_one(
    table, delimiter, notation, shape
):
    layout = Layout(delimiter, notation, shape[0], ("",) * len(shape[0]), shape[1])
    lines = [delimiter.join(row).replace(".", notation.mark).encode() for row in table]
    rows, valid = read_block(b"\n".join(lines) + b"\n", layout)
    assert len(rows) == len(lines)
    for index in np.flatnonzero(valid):
        assert same([rows[index]], [layout.read(lines[index], 1)])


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


@pytest.mark.parametrize(("chosen", "width"), [(0, 2), (1, 2), (1, None), (2, 3)])
def test_every_short_line_of_quotes_commas_and_spaces(chosen, width):
    layout = Layout(",", Notation.of(None), (chosen,), ("",), width)
    lines = [bytes(line) for n in range(8) for line in itertools.product(b'1," ', repeat=n)]
    rows, valid = read_block(b"\n".join(lines) + b"\n", layout)
    assert valid.sum() > 500
    assert same(rows[valid], [layout.read(line, 1) for line in itertools.compress(lines, valid)])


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
    rows, valid = read_block(block, Layout(",", Notation.of(None), (1,), ("x",), 2))
    assert valid.all()
    assert rows[:, 0].tolist() == [float(text.strip('"')) for text in texts]

import bz2
import gzip
import io
import itertools
import lzma
import os
import sys
import tracemalloc
import zlib

import pytest

from dpstream.errors import InputError
from dpstream.reading import open_rows
from dpstream.reading.lines import MAX_LINE_BYTES
from tests.reading.support import Pipe, batches, cut, outcome


def flushed_gzip(data):
    packer = zlib.compressobj(wbits=31)
    return packer.compress(data) + packer.flush(zlib.Z_SYNC_FLUSH)


@pytest.mark.parametrize(
    ("sent", "columns"),
    [
        (b"1\n", None),
        (b"x\r1\r", None),
        (b"Title\nx,y\n1,2\n", ["x"]),
        (b'{"x": 1}\n', ["x"]),
        ("x\n1\n".encode("utf-16"), None),
        (flushed_gzip(b"x\n1\n"), None),
        (b'x,note\n1,"two\nlines"\n', ["x"]),
        (b'[\n {"x": 1}', ["x"]),
        (b"[ [1] ", None),
        (b'{\n "x": 1\n}', ["x"]),
        (bz2.compress(b"x\n1\n"), None),
    ],
)
def test_a_row_is_yielded_before_more_is_read(sent, columns):
    def chunks():
        yield sent
        pytest.fail("waited for input that the row does not need")

    assert next(batches(Pipe(chunks()), columns)).values.tolist() == [[1]]


def test_standard_input_is_read_while_it_is_open_and_is_left_open(monkeypatch):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)  # Reading ahead then ends the rows, and does not hang.
    with open(reading) as stdin, open(writing, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", stdin)
        writer.write(b"x,y\n1,2\n3,")
        with open_rows("-", ["Y"]) as rows:
            assert (rows.names, rows.width) == (("y",), 1)
            assert next(iter(rows)).tolist() == [[2]]
            writer.write(b"4\n")
            assert next(iter(rows)).tolist() == [[4]]
        assert not stdin.closed


def test_memory_does_not_grow_with_the_file():
    def peak(count):
        file = io.BytesIO(gzip.compress(b"1.25,2.5,some text to pad the line\n" * count, 1))
        tracemalloc.start()
        try:
            assert sum(map(len, batches(file, ["1", "2"]))) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(500_000) < 1.5 * peak(50_000)


def test_an_endless_line_is_refused():
    endless = Pipe(itertools.chain([b"x\n1\n"], itertools.repeat(b"1" * 2**16)))
    assert outcome(endless) == ([[1]], "line 3 is longer than the limit of 1048576 bytes")


@pytest.mark.parametrize("size", [999, 2**18])
def test_the_line_limit_is_exact(size):
    longest = b"x,note\n1," + b'"' * (MAX_LINE_BYTES - 2)
    assert outcome(cut(longest + b"\n", size), ["x"]) == ([[1]], None)
    assert "longer" in outcome(cut(longest + b"a\n", size), ["x"])[1]


def test_a_broken_gzip_never_yields_half_a_row():
    assert outcome(flushed_gzip(b"x\n1\n23")) == ([[1]], "the gzip data is cut short")
    assert "damaged" in outcome(gzip.compress(b"x\n1\n")[:-8] + bytes(8))[1]


@pytest.mark.parametrize(("name", "cause"), [("gone.csv", "No such file"), ("", "directory")])
def test_paths_that_cannot_be_read(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), open_rows(tmp_path / name):
        pass


def test_the_suffix_settles_the_format_and_errors_name_the_file(tmp_path):
    path = tmp_path / "rows.JSONL.gz"
    path.write_bytes(gzip.compress(b"1\nnull\n?\n"))
    with pytest.raises(InputError, match=r"JSONL\.gz: line 3"), open_rows(path) as rows:
        list(rows)


def test_the_callers_own_errors_pass_through(tmp_path):
    (tmp_path / "a.csv").write_text("1\n")
    with pytest.raises(BrokenPipeError), open_rows(tmp_path / "a.csv"):
        raise BrokenPipeError


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_data_is_read_to_its_end_or_refused(pack):
    data = pack(b"x\n" + b"1.5\n" * 200_000)
    assert sum(map(len, batches(cut(data, 50)))) == 200_000
    small = pack(b"x\n1\n")
    assert "cut short" in outcome(small[:-3])[1]
    assert "damaged" in outcome(small[:10] + bytes(b ^ 255 for b in small[10:]))[1]


def test_a_json_array_may_be_longer_than_a_line_but_its_rows_may_not():
    row = b'{"x": 1, "note": "%b"},' % (b"a" * 1000)
    assert outcome(b"[" + row * 2000 + b'{"x": 1}]', ["x"]) == ([[1]] * 2001, None)
    endless = Pipe(itertools.chain([b'[{"x": 1}, {"x": "'], itertools.repeat(b"1" * 2**16)))
    rows, error = outcome(endless, ["x"])
    assert rows == [[1]] and error.startswith("row 2 is not JSON of at most 1048576")


def test_blank_lines_under_a_wide_header_take_little_memory():
    header, row = ",".join(f"c{i}" for i in range(2000)), ",".join("1" * 2000)
    tracemalloc.start()
    try:
        rows, error = outcome("\n" * 10**4 + header + "\n" * 10**4 + row + "\n" + "1\n" * 10**4)
        assert tracemalloc.get_traced_memory()[1] < 2**27
    finally:
        tracemalloc.stop()
    assert len(rows) == 1 and error.startswith("line 20002 has 1 cell")


def test_a_long_wrapped_array_is_told_what_json_is_read():
    assert "nothing around it" in outcome(b'{"data": [' + b"1," * 2**20 + b"1]}", ["x"])[1]

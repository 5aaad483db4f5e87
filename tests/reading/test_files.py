"""Several files, folders and archives."""

import gzip
import io
import itertools
import json
import zipfile

import numpy as np
import pyarrow as pa
import pytest

from dpstream.errors import InputError
from dpstream.reading import ReadOptions
from dpstream.reading.batches import Batch
from dpstream.reading.columns import ReadingWarning
from dpstream.reading.files import files_in, open_table
from tests.reading.support import NAN, assert_reads, cut, npy, outcome, parquet, same


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(files, paths=None, columns=None):
        for name, data in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        with open_table(files_in(paths or list(files)), columns, ReadOptions()) as table:
            return [row for batch in table.batches for row in batch.values.tolist()]

    return read


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


@pytest.mark.parametrize("columns", [None, ["x", "y"]])
def test_each_file_has_its_own_header_and_format(read, columns):
    files = {"b": "x,y\n1,2", "a": "Y;X\n4;3,5\n", "none": "x,y\n", "c": parquet(y=[6], x=[5])}
    assert read(files, columns=columns) == [[1, 2], [3.5, 4], [5, 6]]


def test_a_later_file_may_have_any_order_of_columns(read):
    orders = list(itertools.permutations("123"))
    files = {"".join(o): f"x{',x'.join(o)}\n{','.join(o)}\n" for o in orders}
    assert read(files) == [[1, 2, 3]] * len(orders)


def test_ids_stay_with_their_rows_in_later_files(tmp_path):
    (tmp_path / "a").write_text("who,x,y\n1,1,0\n2,2,0\n")
    (tmp_path / "b").write_bytes(parquet(y=[0, 0, 0], x=[3, 4, 5], who=["3", "4", "5"]))
    paths = [str(tmp_path / name) for name in "ab"]
    with open_table(paths, None, ReadOptions(person="who")) as table:
        whole = Batch.joined(list(table.batches))
    assert list(map(int, whole.ids)) == whole.values[:, 0].tolist() == [1, 2, 3, 4, 5]


def test_a_file_without_names_is_matched_by_place(read):
    assert read({"a": "x,y\n1,2\n", "b": "3,4\n", "c": npy(np.eye(2))})[1:3] == [[3, 4], [1, 0]]


def test_names_are_honored_after_a_file_without_them(read):
    assert read({"a": "1,2\n", "b": "x,y\n1,2\n", "c": "y,x\n2,1\n"}) == [[1, 2]] * 3


@pytest.mark.parametrize(
    ("second", "columns"), [("x,z\n3,4\n", None), ("3,5,8\n", None), ("y,x\n3,4\n", ["1", "2"])]
)
def test_other_columns_in_a_later_file_are_refused(read, second, columns):
    with pytest.raises(InputError, match=r"^b: it has the columns .* earlier file has 'x', 'y'"):
        read({"a": "x,y\n1,2\n", "b": second}, columns=columns)


def test_a_file_that_is_given_twice_is_warned_of(read):
    with pytest.warns(ReadingWarning, match="spend the budget twice"):
        assert read({"a": "5\n"}, ["a", "./a"]) == [[5], [5]]


def test_a_folders_parts_are_read_in_the_order_of_their_numbers(read):
    names = ["day=2/part-9.parquet", "day=2/part-10.parquet", "day=10/000000_0"]
    files = {f"t/{name}": parquet(x=[index]) for index, name in enumerate(names)}
    files |= {"t/_SUCCESS": "", "t/.part.crc": "", "t/_temporary/a.parquet": parquet(x=[9])}
    with pytest.warns(ReadingWarning, match="README is left out"):
        assert read({**files, "t/README": "text"}, ["t"]) == [[0], [1], [2]]


def test_a_table_that_keeps_old_rows_is_refused(read):
    with pytest.raises(InputError, match="old copies"):
        read({"t/a.parquet": parquet(x=[1]), "t/_delta_log/0.json": "{}"}, ["t"])


LIST_WRITERS = {
    "typed": lambda v: parquet(v=pa.array([v] * 2, pa.list_(pa.int8()))),
    "null type": lambda v: parquet(v=[v] * 2),
    "json": lambda v: json.dumps([{"v": v}] * 2),
}


@pytest.mark.parametrize("writer", LIST_WRITERS)
@pytest.mark.parametrize("at", range(3))
def test_any_part_may_show_how_long_the_lists_are(read, at, writer):
    lists = [[1, 2] if index == at else None for index in range(3)]
    files = {str(index): LIST_WRITERS[writer](v) for index, v in enumerate(lists)}
    assert same(read(files, columns=["v"])[::2], [v or [NAN, NAN] for v in lists])


def test_a_zip_archive_gives_its_one_table():
    members = {
        "data/": "",
        "README.txt": "5",
        "data/a.jsonl": "1\n\n2\n",
        "__MACOSX/data/._a.jsonl": "\0",
    }
    assert_reads(zipped(members), [[1], [2]])
    assert_reads(zipped({"arr_0.npy": npy(np.eye(2))}), np.eye(2))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({"a.csv": "1", "b.csv": "2"}), "this has 'a.csv', 'b.csv'"),
        (zipped({}), "has none"),
        (zipped({"[Content_Types].xml": "", "xl/a": ""}), "save it as CSV"),
        (cut(zipped({"a.csv": "1"}), 99), "not a pipe"),
        (zipped({"a.csv": "1"}).replace(b"a.csv3", b"a.csv\xff"), "cannot be read"),
    ],
    ids=range(5),
)
def test_other_archives_name_the_cause(data, cause):
    assert cause in outcome(data)[1]


@pytest.mark.parametrize("empty", [b"", gzip.compress(b"", mtime=0)])
@pytest.mark.parametrize("at", range(3))
def test_an_empty_part_is_passed_over(read, empty, at):
    parts = ["x\n1\n", "x\n2\n"]
    parts.insert(at, empty)
    with pytest.warns(ReadingWarning, match=f"part-{at}: there is no header and no row"):
        assert read({f"part-{index}": part for index, part in enumerate(parts)}) == [[1], [2]]


def test_a_part_of_blank_lines_is_not_passed_over(read):
    """They may be steps of ⊥, and the rows after them would move."""
    with pytest.raises(InputError, match=r"^b: there is no header"):
        read({"a": "1\n", "b": "\n\n", "c": "2\n"})


@pytest.mark.parametrize(
    ("name", "empty"),
    [("a.parquet", b""), ("a.parquet", parquet()), ("a.jsonl", b"")],
    ids=range(3),
)
def test_an_empty_part_of_another_format_is_passed_over(read, name, empty):
    with pytest.warns(ReadingWarning, match=f"{name}: there is no .*row to read"):
        assert read({name: empty, "b": parquet(v=[[1, 2]])}, columns=["v"]) == [[1, 2]]


def test_a_tar_archive_is_named(read):
    with pytest.raises(InputError, match="tar archive"):
        read({"a.csv.tar.gz": gzip.compress(b"a.csv\0\0")})

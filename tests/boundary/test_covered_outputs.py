"""What is declared covered shows neither when a row came with names, nor how long a line was."""

import copy
import json
import pickle
import pickletools
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from dpstream import PrivateClustering, StateError
from dpstream.cli.pacing import in_blocks
from dpstream.reading.batches import Batch
from tests.boundary.support import command, covered
from tests.streams import planted, releases

EVENT = {"first_column": 0.25, "second_column": 0.75}
ROWS = planted(2000)


def model(**changed):
    return PrivateClustering(2, **{"bounds": ([0, 0], [1, 1]), "random_state": 0, **changed})


@pytest.mark.parametrize(
    "feed",
    [
        lambda model, rows: [model.learn_one(row) for row in rows],
        lambda model, rows: model.partial_fit(rows),
        lambda model, rows: model.partial_fit(rows[:1]).partial_fit(rows[1:]),
        lambda model, rows: model.partial_fit([[0.5, 0.5], *rows]),
    ],
)
@pytest.mark.parametrize("step", [2, 70])
def test_names_that_come_after_step_1_stay_secret(feed, step, tmp_path):
    shown = []
    for event in (EVENT, None):
        live = model(epsilon=0.01)
        feed(live, [event if now == step else None for now in range(1, 100)])
        live.save(tmp_path / "state")
        loaded = PrivateClustering.load(tmp_path / "state")
        shown.append([covered(each) for each in (live, copy.copy(live), loaded)])
    assert shown[0] == shown[1]
    assert "names" not in shown[0][0]


def test_a_frame_that_comes_after_step_1_keeps_its_names_secret():
    late = model().partial_fit([None]).partial_fit(pd.DataFrame([EVENT]))
    assert not hasattr(late, "feature_names_in_")


def test_secret_names_still_put_columns_in_order_after_a_resume(tmp_path):
    model().partial_fit([None, EVENT]).save(tmp_path / "state")
    backward = [{"second_column": y, "first_column": x} for x, y in ROWS]
    with pytest.warns(UserWarning, match="name the bounds"):
        resumed = PrivateClustering.load(tmp_path / "state").partial_fit(backward)
        labels = resumed.predict(backward)
    assert releases(resumed) == releases(model().partial_fit([None, [0.25, 0.75], *ROWS]))
    assert (labels == resumed.predict(ROWS)).all()


def test_the_command_keeps_secret_names_secret(tmp_path):
    model().partial_fit([None, EVENT]).save(tmp_path / "state")
    arguments = "-k", 2, "--bounds", "0:1", "--seed", 0, "--state", tmp_path / "state"
    assert command("-", *arguments, "--after-step", 2, piped=b"0.5,0.5\n")[0] == 0
    resumed = PrivateClustering.load(tmp_path / "state")
    assert (resumed.n_steps_, hasattr(resumed, "feature_names_in_")) == (3, False)


def test_json_lines_publish_from_step_1_whether_or_not_a_point_ever_comes():
    arguments = "-", "--bounds", "0:1", "--bounds", "0:1", "--epsilon", 0.001, "--seed", 0
    shown = [command(*arguments, piped=b"null\n" * 9 + row) for row in (b"[1,1]\n", b"null\n")]
    assert shown[0] == shown[1]
    assert shown[0][0] == 0


@pytest.mark.parametrize("seed", [7, np.random.default_rng(7), np.random.RandomState(7)])
def test_a_pickle_holds_no_seed(seed):
    assert pickle.loads(pickle.dumps(model(random_state=seed).fit(ROWS))).random_state is None


@pytest.mark.parametrize("rows", [[EVENT, None], pd.DataFrame([EVENT])])
def test_names_at_step_1_are_public(rows):
    shipped = pickle.loads(pickle.dumps(model().partial_fit(rows)))
    assert shipped.feature_names_in_.tolist() == list(EVENT)


@pytest.mark.parametrize("options", [{}, {"profile": "paper-tuned", "horizon": 2000}])
def test_a_pickle_does_not_show_how_rows_were_batched(options):
    whole, pieces = model(**options).partial_fit(ROWS), model(**options)
    for batch in np.array_split(ROWS, 37):
        pieces.partial_fit(batch)
    assert pickle.dumps(pieces) == pickle.dumps(whole)


def test_a_pickle_names_one_thing_of_ours():
    data = pickle.dumps(model().fit(ROWS), protocol=2)
    named = {name for code, name, _ in pickletools.genops(data) if code.name == "GLOBAL"}
    assert named == {"dpstream _unpickle"}


def test_a_pickle_from_a_later_release_is_refused_by_its_version():
    function, (version, *rest), _ = model().fit(ROWS).__reduce_ex__(4)
    with pytest.raises(StateError, match=f"has version {version + 1}"):
        function(version + 1, *rest)


class Labelled(PrivateClustering):
    pass


def test_a_subclass_keeps_its_type_and_attributes():
    original = Labelled(2, bounds=(0, 1)).fit(ROWS)
    original.label = "towns"
    twin = pickle.loads(pickle.dumps(original))
    assert (type(twin), twin.label, releases(twin)) == (Labelled, "towns", releases(original))


@pytest.mark.parametrize(
    ("source", "suffix"), [("file", "png"), ("-", "png"), ("file", "svg"), ("-", "pdf")]
)
def test_a_closed_output_shows_nothing_of_where_a_read_ended(source, suffix, tmp_path):
    """With one seed, and a point too slight to change a release, all must be equal to the byte."""
    shown = []
    for world, row in enumerate([f"0.{'5' * 3000},0.5\n", ",\n"]):
        text = "x,y\n" + ",\n" * 9 + row + ",\n" * 3000
        (tmp_path / "in.csv").write_text(text)
        plot, coreset = tmp_path / f"{world}.{suffix}", tmp_path / f"{world}.jsonl"
        arguments = [tmp_path / "in.csv" if source == "file" else "-", "--bounds", "0:1"]
        arguments += ["--epsilon", 0.001, "--seed", 0, "--plot", plot, "--coreset", coreset]
        with patch("dpstream.reading.source.CHUNK_BYTES", 4096):
            result = command(*arguments, closes_after=0, piped=text.encode())
        shown.append((result, plot.read_bytes(), coreset.read_bytes()))
    assert shown[0] == shown[1]
    assert shown[0][0] == (141, "")


@pytest.mark.parametrize("reads", [[9000], [1, 2500, 2501, 8999], range(0, 9000, 7)])
def test_a_file_is_cut_at_fixed_steps_however_it_was_read(reads):
    rows = np.arange(9000 * 16.0).reshape(-1, 16)
    blocks = [each.values for each in in_blocks(map(Batch, np.split(rows, reads)), 48, width=16)]
    assert [len(block) for block in blocks] == [2000, 2048, 2048, 2048, 856]
    assert (np.concatenate(blocks) == rows).all()


def test_a_closed_output_leaves_the_coreset_up_to_the_line_that_failed(tmp_path):
    np.savetxt(tmp_path / "in.csv", ROWS * np.linspace(0, 1, 2000)[:, None], delimiter=",")
    arguments = tmp_path / "in.csv", "--bounds", "0:1", "--seed", 0, "--epsilon", 4, "--coreset"
    third = json.loads(command(*arguments, tmp_path / "whole")[1].splitlines()[2])["step"]
    assert command(*arguments, tmp_path / "cut", closes_after=2)[0] == 141
    whole, cut = ((tmp_path / name).read_text().splitlines() for name in ("whole", "cut"))
    assert cut == [line for line in whole if json.loads(line)["step"] <= third]
    assert 0 < len(cut) < len(whole)

import json
import os
import stat
from hashlib import sha256

import numpy as np
import pytest

from dpstream import PrivateClustering, StateError
from dpstream.state import StateFile
from tests.streams import planted, releases

pytestmark = pytest.mark.filterwarnings("ignore::dpstream.VacuousGuaranteeWarning")

ROWS = planted(3000)
CASES = {
    "practical": ({}, ROWS),
    "gaussian": ({}, np.tile(ROWS, 6)),
    "paper-tuned": ({"profile": "paper-tuned", "horizon": 3000, "epsilon": 5}, ROWS),
    "paper": ({"profile": "paper", "horizon": 3}, ROWS[:3]),
}


def model(**changed):
    return PrivateClustering(**{"n_clusters": 3, "bounds": (0, 1), "random_state": 0, **changed})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.state"


@pytest.mark.parametrize("case", CASES)
def test_a_seeded_model_that_is_loaded_goes_on_as_the_saved_one_does(case, path):
    options, rows = CASES[case]
    cut = len(rows) // 2 + 1
    saved = model(**options).partial_fit(rows[: cut - 1])
    saved.learn_one(rows[cut - 1])
    saved.save(path)
    loaded = PrivateClustering.load(path)
    assert (loaded.n_steps_, loaded.profile) == (cut, saved.profile)
    for each in (saved, loaded):
        each.partial_fit(rows[cut:]).flush()
    assert releases(loaded) == releases(saved)


def test_saving_changes_no_release_and_keeps_column_names(path):
    named = {"x": (0, 1), "y": (0, 1)}
    model(bounds=named).partial_fit(ROWS[:1001]).save(path)
    loaded = PrivateClustering.load(path).partial_fit([{"y": y, "x": x} for x, y in ROWS[1001:]])
    assert releases(loaded) == releases(model().partial_fit(ROWS))
    assert loaded.get_params() == model(bounds=named).get_params()


def test_only_the_owner_can_read_it(path):
    path.write_text("older and world-readable")
    path.chmod(0o666)
    model().partial_fit(ROWS).save(path)
    assert {stat.S_IMODE(file.stat().st_mode) for file in path.parent.iterdir()} == {0o600}


def resealed(body, version=1):
    header = {"format": "dpstream-state", "version": version, "sha256": sha256(body).hexdigest()}
    return json.dumps(header).encode() + b"\n" + body


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:-20], "checksum"),
        (lambda data: data.replace(b'"pressure":', b'"pressure":1'), "checksum"),
        (lambda data: b"", "not a dpstream state file"),
        (lambda data: b"\x80\x04cos\nsystem\n", "not a dpstream state file"),
        (lambda data: resealed(b"{}", version=99), "format version 99"),
        (lambda data: resealed(b'{"$": "os.system"}'), "does not describe a run"),
    ],
)
def test_a_damaged_file_is_refused(damage, cause, path):
    model().partial_fit(ROWS).save(path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(StateError, match=cause):
        PrivateClustering.load(path)


def test_a_failed_write_leaves_the_old_file_and_no_draft(path, monkeypatch):
    saved = model().partial_fit(ROWS[:1000])
    saved.save(path)
    before = path.read_bytes()

    def full_disk(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(StateError, match="No space left"):
        patch.setattr(os, "fsync", full_disk)
        saved.partial_fit(ROWS[1000:]).save(path)
    assert path.read_bytes() == before
    assert not list(path.parent.glob("*.draft"))
    saved.save(path)
    assert PrivateClustering.load(path).n_steps_ == 3000


def test_a_second_writer_is_refused(path):
    first = model().partial_fit(ROWS[:1000])
    first.save(path)
    with StateFile(path).locked(), pytest.raises(StateError, match="another writer"):
        first.save(path)
    PrivateClustering.load(path).partial_fit(ROWS[1000:]).save(path)
    for _ in range(2):
        with pytest.raises(StateError, match="another writer"):
            first.save(path)
    assert PrivateClustering.load(path).n_steps_ == 3000

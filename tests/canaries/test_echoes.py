"""A weight that is released again at every call, under enough noise to hide any one release."""

from functools import partial

import numpy as np
import pytest
from attrs import evolve

from benchmarks.canaries.cases import BOUNDS
from dpstream.bounds import Box
from dpstream_checks import audit_clustering
from dpstream_checks.canaries import probes
from dpstream_checks.canaries.lab import Lab
from dpstream_checks.canaries.readings import NAMES
from dpstream_checks.canaries.scripts import Stage, lay_out
from dpstream_checks.canaries.search import Trial
from dpstream_checks.canaries.subject import Subject

STAGE = Stage(Box.checked(*BOUNDS), 3, 1.0, blanks=True)
NEW, KNOWN = (probe for probe in probes.catalog(streaming=True) if probe.one_by_one)


class Keeping:
    """A call releases its rows' median and noisy count, and earlier ones too if it keeps."""

    cluster_centers_ = np.zeros((3, 2))

    def __init__(self, rng, keeps=True, moves=False):
        self.rng, self.keeps, self.moves, self.kept = rng, keeps, moves, np.empty((0, 3))

    def partial_fit(self, rows):
        rows = rows[~np.isnan(rows).any(axis=1)]
        new = [[len(rows), *np.median(rows, axis=0).round(1)]] if len(rows) else self.kept[:0]
        self.kept = np.concatenate([self.kept if self.keeps else self.kept[:0], new])
        points = self.rng.permutation(self.kept[:, 1:]) if self.moves else self.kept[:, 1:]
        self.coreset_ = points, self.kept[:, 0] + self.rng.laplace(0, 4, len(points))


def trial(probe, **options):
    lab = Lab(Subject(partial(Keeping, **options), 2, True, "blank", "snapshots"), STAGE, 0, int)
    script = lab.script(probe)
    return Trial.of(script, lab.sample(script, 0, fewest=25), 0)


@pytest.mark.parametrize("probe, moves, name", [(NEW, False, "echo"), (KNOWN, True, "moved echo")])
def test_a_weight_that_comes_back_is_pooled_wherever_it_lies(probe, moves, name):
    found = trial(probe, moves=moves)
    votes = found.examples.readings[..., NAMES.index(f"coreset: {name}")]
    # One release at ε = 1/4 allows at most 56% of right guesses.
    assert ((votes > 0) == found.examples.coins).mean() > 0.75
    assert found.merit > 1


@pytest.mark.parametrize("probe", [NEW, KNOWN])
def test_a_weight_that_is_released_once_has_no_echo(probe):
    assert trial(probe, keeps=False).merit < 0.25


def test_a_silence_is_blank_only_where_blanks_are_taken():
    script = lay_out(NEW, STAGE, seed=0)
    assert np.isnan(script.rows[script.round_ends[-81] :]).all()
    assert np.isfinite(script.rows[: script.round_ends[-81]]).all()
    assert np.isfinite(lay_out(NEW, evolve(STAGE, blanks=False), seed=0).rows).all()


@pytest.mark.slow
def test_the_search_finds_an_echo_and_names_it(monkeypatch):
    # The other probes would see the medians, which have no noise here.
    monkeypatch.setattr(probes, "catalog", lambda streaming: [NEW, KNOWN])
    options = {"bounds": BOUNDS, "epsilon": 1, "seconds": 0.6, "neighbors": "blank"}
    report = audit_clustering(Keeping, **options)
    assert report.violated and "other releases" in report.cause
    assert not audit_clustering(partial(Keeping, keeps=False), **options).violated

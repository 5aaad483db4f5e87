"""What a user is told: `n_supported_` and its warnings, `max_changes_`, and the plan's figures."""

import json
import math
import pickle

import numpy as np
import pytest

from dpstream import FewCentersWarning, PrivateClustering, VacuousGuaranteeWarning
from dpstream.bounds import Box
from dpstream.cli import main
from tests.practical.support import rules_for
from tests.streams import PLANTED, planted
from tests.test_estimates import Fixed

ROWS = planted(8000)
THREE_PLACES = np.tile([[0.1, 0.1], [0.5, 0.8], [0.9, 0.2]], (4000, 1))
TUNED = {"profile": "paper-tuned", "horizon": 6000}


def make(k=3, seed=0, **options):
    return PrivateClustering(k, **{"bounds": (0, 1), "random_state": seed, **options})


def copies(model, folder):
    model.save(folder / "state")
    return pickle.loads(pickle.dumps(model)), PrivateClustering.load(folder / "state")


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        assert stop.value.code == 0
        return capsys.readouterr()

    return run


@pytest.fixture
def cluster(run, tmp_path):
    def cluster(rows, k, *flags):
        np.savetxt(tmp_path / "in.csv", rows, "%.4f", ",", header="x,y", comments="")
        bounds = "--bounds", "x=0:1", "--bounds", "y=0:1"
        return run("cluster", tmp_path / "in.csv", "-k", k, *bounds, "--seed", 0, *flags)

    return cluster


def plan(run, k, d, *flags):
    flags = "--profile", "practical", "-k", k, "--dimension", d, "--json", *flags
    return json.loads(run("plan", *flags).out)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("d", [2, 20])
@pytest.mark.parametrize("seed", range(3))
def test_plentiful_clear_clusters_are_all_supported_with_no_warning(d, seed):
    rows = planted(20_000, seed, np.tile(PLANTED, d // 2))
    assert make(seed=seed).fit(rows).n_supported_ == 3
    assert make(seed=seed).partial_fit(rows).n_supported_ == 3


@pytest.mark.parametrize("d", [2, 20])
@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_three_places_support_three_of_ten_centers(d, method):
    rows = np.tile(THREE_PLACES, d // 2)
    counts = [getattr(make(10, seed), method)(rows).flush().n_supported_ for seed in range(7)]
    assert counts.count(3) >= 6 and max(counts) <= 4


def test_few_rows_support_few_centers():
    rows = np.random.default_rng(0).random((60, 2))
    assert max(make(10, seed).fit(rows).n_supported_ for seed in range(5)) <= 3


@pytest.mark.parametrize("options", [{}, TUNED])
def test_nothing_is_supported_before_a_release(options):
    model = make(bounds=([0, 0], [1, 1]), **options)
    assert model.n_supported_ == model.partial_fit(ROWS[:2]).n_supported_ == 0


def test_rows_that_cause_no_release_do_not_change_the_support():
    """If they did, it would show rows that no noise has covered."""
    model, seen = make(10), {}
    for row in np.random.default_rng(0).random((1500, 2)):
        model.learn_one(row)
        shown = model.n_supported_
        assert seen.setdefault(len(model.coreset_.weights), shown) == shown
    assert len(set(seen.values())) > 2


@pytest.mark.parametrize("options", [{}, TUNED, {"tolerance": 0.1}])
def test_pickles_and_states_keep_the_support_and_the_bound(options, tmp_path):
    model = make(30, **options).partial_fit(ROWS[: 3000 if options == TUNED else 600]).flush()
    assert 0 < model.n_supported_ < 30
    for copy in copies(model, tmp_path):
        assert (copy.n_supported_, copy.max_changes_) == (model.n_supported_, model.max_changes_)


def test_the_tuned_profile_supports_the_centers_that_have_released_weight():
    model = make(**TUNED).fit(ROWS[:6000])
    assert model.n_supported_ == np.count_nonzero(model.cluster_sizes_) == 3
    with pytest.warns(FewCentersWarning, match="only 0 of the 3"):
        make(**TUNED).fit(ROWS[:5])


def test_fit_warns_once_at_the_callers_line_with_the_remedies():
    with pytest.warns(FewCentersWarning) as caught:
        model = make(10).fit(THREE_PLACES)
    (warning,) = caught
    assert warning.filename == __file__
    said = f"only {model.n_supported_} of the 10", "rows of its own", "more rows", "fewer clusters"
    assert all(words in str(warning.message) for words in (*said, "larger epsilon", "bounds"))


@pytest.mark.parametrize(
    ("k", "d", "delta", "remedies"),
    [
        (1, 1, 0, set()),
        (2, 2, 1e-6, {"fewer clusters", "fewer columns"}),
        (1, 2, 0, {"fewer columns", "a delta"}),
    ],
)
def test_only_remedies_that_apply_are_given(k, d, delta, remedies):
    with pytest.warns(FewCentersWarning) as caught:
        make(k, delta=delta).fit(np.full((1, d), 0.5))
    every = "fewer clusters", "fewer columns", "a delta", "a flush"
    assert {remedy for remedy in every if remedy in str(caught[0].message)} == remedies


@pytest.mark.filterwarnings("error")
def test_streaming_does_not_warn_and_a_fit_whose_warning_is_raised_is_kept():
    assert make(10).partial_fit(ROWS[:50]).flush().n_supported_ < 10
    with pytest.raises(FewCentersWarning):
        (model := make(10)).fit(ROWS[:50])
    assert model.n_steps_ == 50


@pytest.mark.parametrize("flags", [[], ["--flush"]])
def test_the_command_warns_on_standard_error(flags, cluster):
    out, err = cluster(ROWS[:100], 10, *flags)
    said = " ".join(err.split())
    assert "warning: the data supports only" in said and "more rows, a larger epsilon" in said
    assert ("a flush at the end" in said) == (not flags)
    assert out and all("centers" in json.loads(line) for line in out.splitlines())


def test_the_command_does_not_warn_of_supported_centers(cluster):
    assert "supports only" not in cluster(ROWS, 3).err


@pytest.mark.parametrize(("k", "epsilon"), [(1, 1), (5, 4)])
def test_max_changes_is_the_formula_and_bounds_the_changes(k, epsilon):
    model, level = make(k, epsilon=epsilon), rules_for(2, k, epsilon=epsilon).base_level
    drifting = np.linspace([0, 0], [1, 1], 6000)
    for batch in np.split(drifting, [1, 10, 100, 300, 1000, 3000]):
        steps = model.partial_fit(batch).n_steps_
        assert model.max_changes_ == k * math.floor(2 * math.log2(2 + steps / level))
        assert model.n_changes_ <= model.max_changes_
    assert model.n_changes_ > model.max_changes_ / 3


@pytest.mark.parametrize(
    "options",
    [{"tolerance": 0}, {"clusterer": Fixed(Box.cube(2).to_ball(PLANTED))}, TUNED],
    ids=["tolerance", "clusterer", "paper-tuned"],
)
def test_max_changes_is_none_where_nothing_is_proved(options):
    assert make(bounds=([0, 0], [1, 1]), **options).max_changes_ is None
    assert make(**options).fit(ROWS[:500]).max_changes_ is None


def test_the_paper_profile_has_no_max_changes():
    with pytest.warns(VacuousGuaranteeWarning):
        assert make(profile="paper", horizon=20).partial_fit(ROWS[:2]).max_changes_ is None


@pytest.mark.parametrize(("d", "rows"), [(2, 50), (2, 5000), (30, 3000)])
def test_the_plan_gives_the_max_changes_of_a_run(d, rows, run):
    model = make(4).fit(np.random.default_rng(0).random((rows, d)))
    assert plan(run, 4, d, "--horizon", rows)["max_changes"] == model.max_changes_


@pytest.mark.parametrize(("d", "rows"), [(2, 500), (2, 20_000), (30, 3000)])
def test_the_plan_gives_the_support_of_runs_within_a_factor_of_three(d, rows, run):
    sites = np.random.default_rng(0).uniform(0.1, 0.9, (20, d))
    runs = [make(20, seed).fit(planted(rows, seed, sites, 0.02)).n_supported_ for seed in range(3)]
    assert 1 / 3 <= plan(run, 20, d, "--horizon", rows)["supported_clusters"] / np.median(runs) <= 3


@pytest.mark.parametrize(("horizon", "is_short"), [(100, True), (10**6, False)])
def test_the_plan_notes_a_shortfall_only_if_there_is_one(horizon, is_short, run):
    notes = plan(run, 3, 2, "--horizon", horizon)["notes"]
    assert any("Expect only" in note for note in notes) == is_short

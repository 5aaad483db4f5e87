"""What users stored with a release opens whole. These files are never rewritten."""

import gzip
import json
import pickle
from hashlib import sha256
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from dpstream import InputError, PrivateClustering, StateError
from dpstream.bounds import Box
from dpstream.geometry import WeightedSet
from dpstream.noise import KeyedGate
from dpstream.parameters import Parameters
from dpstream.profiles import practical
from dpstream.state.classes import CLASSES
from dpstream.state.codec import Codec
from dpstream.state.format import decode
from dpstream.state.migrations import MIGRATIONS
from tests.streams import planted, releases

FIXTURES = Path(__file__).parents[1] / "fixtures"
ROWS = planted(3000)
PICKLES = "unversioned", "version-1", "version-2"
STATES = "format-1", "format-2", "format-3"


def stored(name):
    return gzip.decompress((FIXTURES / f"{name}.gz").read_bytes())


def recorded(*families):
    """Each file's name, and what the release that wrote it showed of the model."""
    return [
        pytest.param(f"{family}-{case}", shown, id=f"{family}-{case}")
        for family in families
        for case, shown in json.loads((FIXTURES / f"{family}-shown.json").read_text()).items()
    ]


def summary(model):
    return {
        "steps": model.n_steps_,
        "changes": model.n_changes_,
        "centers": model.cluster_centers_.tolist(),
        "names": list(getattr(model, "feature_names_in_", [])),
        "budget": str(model.budget_),
        "releases": sha256(json.dumps(releases(model)).encode()).hexdigest(),
    }


def estimates(model):
    """What a model also shows since format 3 and version 2."""
    return {
        "sizes": model.cluster_sizes_.tolist(),
        "inertia": pytest.approx(model.inertia_),
        "estimates": [[entry.sizes.tolist(), entry.inertia] for entry in model.history_],
        "tolerance": model.tolerance,
        "max_rows_per_person": model.max_rows_per_person,
    }


def as_shown(model, shown):
    return summary(model) | (estimates(model) if "sizes" in shown else {})


def with_total_budget(shown):
    """A resumed practical run shares the same budget in today's way."""
    total = shown["budget"].splitlines()[0]
    return {**shown, "budget": total} if total.startswith("practical") else shown


@pytest.mark.parametrize(("name", "shown"), recorded(*PICKLES))
def test_a_stored_pickle_opens_whole(name, shown):
    model = pickle.loads(stored(f"{name}.pickle"))
    assert as_shown(model, shown) == shown == as_shown(pickle.loads(pickle.dumps(model)), shown)
    assert model.transform(model.cluster_centers_).diagonal().tolist() == [0, 0, 0]
    with pytest.raises(StateError, match="released values only"):
        model.flush()


@pytest.mark.parametrize("family", ["unversioned", "version-1", "version-2"])
def test_a_pickle_from_before_the_first_row_can_learn(family):
    model = pickle.loads(stored(f"{family}-unfitted.pickle"))
    fresh = PrivateClustering(3, epsilon=2, bounds=(0, 1), random_state=0)
    assert releases(model.fit(ROWS)) == releases(fresh.fit(ROWS))


def test_pickled_attributes_and_mechanisms_open():
    parts, model = (pickle.loads(stored(f"unversioned-{n}.pickle")) for n in ("parts", "practical"))
    assert (parts["history"][-1].centers == model.cluster_centers_).all()
    assert (parts["coreset"].weights == model.coreset_.weights).all()
    assert parts["budget"] == model.budget_
    points = Box.cube(2).to_ball(ROWS)
    after, emissions = parts["practical"].advance(points[1000:], parts["gate"])
    assert (after.steps, len(emissions) > 0) == (3000, True)
    assert WeightedSet.of(points).cost(after.centers, 2) < 10
    assert parts["paper-tuned"].step(points[0], parts["gate"])[0].sketch.steps == 1


@pytest.mark.parametrize("family", ["version-1", "version-2"])
def test_pickled_values_gain_the_fields_that_they_lack(family):
    parts = pickle.loads(stored(f"{family}-parts.pickle"))
    assert parts["parameters"] == Parameters.checked(k=3, dimension=2, epsilon=2)
    assert parts["settings"].differences(parts["settings"]) == []
    assert practical.plan(parts["parameters"]).budget.epsilon == parts["rules"].budget.epsilon == 2
    after, emissions = parts["practical"].advance(Box.cube(2).to_ball(ROWS[1000:]), parts["gate"])
    assert (after.steps, len(emissions) > 0, after.budget.epsilon) == (3000, True, 2)


def test_a_pickled_emission_finds_its_class():
    """`Practical.advance` returns these."""
    assert pickle.loads(b"cdpstream.protocols\nEmission\n.")._fields == (
        "step",
        "points",
        "centers",
    )


@pytest.mark.parametrize(("name", "shown"), recorded(*STATES))
def test_a_stored_state_opens_whole_and_goes_on(name, shown, tmp_path):
    (tmp_path / "old").write_bytes(stored(f"{name}.state"))
    PrivateClustering.load(tmp_path / "old").save(tmp_path / "new")
    for path in ("old", "new"):
        model = PrivateClustering.load(tmp_path / path)
        expected = {**shown, "names": []} if "late-names" in name else shown
        assert with_total_budget(as_shown(model, shown)) == with_total_budget(expected)
    for column in shown["names"][:1]:
        with pytest.raises(InputError, match=f"column '{column}' is missing"):
            model.learn_one({"other": 0, "names": 0})
    history, *coreset = releases(model)
    rest = np.tile(ROWS, model.n_features_in_ // 2)[model.n_steps_ : model.horizon]
    ids = np.arange(len(rest)) if model.max_rows_per_person else None
    later_history, *later_coreset = releases(model.partial_fit(rest, person=ids).flush())
    assert model.n_steps_ == (model.horizon or 3000)
    for before, after in zip([history, *coreset], [later_history, *later_coreset], strict=True):
        assert after[: len(before)] == before


@pytest.mark.parametrize(("name", "shown"), recorded("format-2", "format-3"))
def test_a_stored_run_is_charged_for_the_changes_that_it_made(name, shown):
    outlook = decode(stored(f"{name}.state")).run.public.outlook
    assert "paper" in name or outlook.published.changes == shown["changes"]


def opened(name, folder):
    if not name.startswith("format"):
        return pickle.loads(stored(f"{name}.pickle"))
    (folder / "old").write_bytes(stored(f"{name}.state"))
    return PrivateClustering.load(folder / "old")


@pytest.mark.parametrize(("name", "shown"), recorded(*STATES))
def test_a_stored_practical_run_gets_a_bound_on_its_changes(name, shown, tmp_path):
    model = opened(name, tmp_path)
    if "paper" in name or "tolerance" in name:
        assert model.max_changes_ is None
        return
    most = model.max_changes_
    assert most >= model.n_changes_ == shown["changes"]
    model.save(tmp_path / "new")
    assert PrivateClustering.load(tmp_path / "new").max_changes_ == most
    assert pickle.loads(pickle.dumps(model)).max_changes_ == most
    rest = np.tile(1 - ROWS, model.n_features_in_ // 2)[model.n_steps_ : model.horizon]
    for rows in np.array_split(rest, 5):
        ids = model.n_steps_ + np.arange(len(rows)) if model.max_rows_per_person else None
        assert model.partial_fit(rows, person=ids).flush().n_changes_ <= model.max_changes_


def test_a_stored_run_that_is_past_the_allowance_has_its_own_count_as_its_bound():
    saved = json.loads(stored("format-3-practical.state").partition(b"\n")[2])
    saved["run"]["public"]["published"]["changes"] = 500
    public = MIGRATIONS[3](saved)["run"]["public"]
    published = Codec(CLASSES).built(public["published"])
    assert published.max_changes(1500) == public["outlook"]["published"]["changes"] == 500
    assert published.max_changes(2**200) > 500


@pytest.mark.parametrize(("name", "shown"), recorded(*PICKLES))
def test_a_stored_pickle_claims_no_bound_on_its_changes(name, shown, tmp_path):
    assert opened(name, tmp_path).max_changes_ is None


@pytest.mark.parametrize(("name", "shown"), recorded(*PICKLES, *STATES))
def test_every_stored_model_counts_its_supported_centers(name, shown, tmp_path):
    model = opened(name, tmp_path)
    assert 0 <= model.n_supported_ <= len(shown["centers"])
    assert pickle.loads(pickle.dumps(model)).n_supported_ == model.n_supported_
    assert model.n_supported_ > 0 or "practical" not in name


def test_a_stored_release_that_was_not_yet_seen_is_published_without_new_noise(tmp_path):
    (tmp_path / "old").write_bytes(stored("format-3-unseen-release.state"))
    model = PrivateClustering.load(tmp_path / "old")
    assert model.coreset_.steps[-1] < 1000
    with mock.patch.object(KeyedGate, "_entropy", side_effect=AssertionError):
        assert model.flush().coreset_.steps[-1] == 1000

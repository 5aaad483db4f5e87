"""Streams on which reading noise as signal would show, and odd input that is legal."""

import numpy as np
import pytest

from dpstream import Ball, PrivateClustering
from tests.streams import planted

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def embeddings():
    """Unit vectors in five weak clusters, with the costs of one center and of the planted five."""
    rng = np.random.default_rng(0)
    labels, topics = rng.integers(5, size=20_000), rng.normal(size=(6, 200))
    rows = 0.4 * topics[5] + 0.4 * topics[labels] + rng.normal(size=(20_000, 200))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    best = sum(rows[labels == i].var(axis=0).sum() * (labels == i).sum() for i in range(5))
    return rows, rows.var(axis=0).sum() * len(rows), best


@pytest.mark.parametrize("bounds", [Ball(1), (-1, 1)], ids=["ball", "box"])
@pytest.mark.parametrize(("method", "share"), [("fit", 0.7), ("partial_fit", 0.35)])
def test_weak_clusters_in_many_columns_do_not_collapse(bounds, method, share, embeddings):
    rows, one_center, best = embeddings
    gains, used = [], []
    for seed in range(3):
        model = getattr(PrivateClustering(5, bounds=bounds, random_state=seed), method)(rows)
        gains.append((one_center + model.flush().score(rows)) / (one_center - best))
        used.append(np.sum(np.bincount(model.predict(rows)) > len(rows) / 50))
    assert np.median(gains) > share and min(gains) > 0 and np.median(used) >= 4


def test_frequent_flushes_inflate_neither_the_sizes_nor_the_inertia():
    sites = np.random.default_rng(2).uniform(-0.8, 0.8, (8, 2))
    rows = planted(100_000, 0, sites, 0.02)
    model = PrivateClustering(8, bounds=(-1, 1), random_state=0)
    for batch in np.split(rows, 1000):
        model.partial_fit(batch).flush()
    counts = np.bincount(model.predict(rows), minlength=8)
    assert model.cluster_sizes_.sum() == pytest.approx(len(rows), rel=0.05)
    assert np.abs(model.cluster_sizes_ - counts).sum() < 0.15 * len(rows)
    assert 0.5 < model.inertia_ / -model.score(rows) < 2


@pytest.mark.parametrize("d", [2, 20])
def test_spare_centers_are_given_few_rows(d):
    rows, errors = np.tile([[10, 10], [50, 80], [90, 20]], (4000, d // 2)), []
    for seed in range(7):
        model = PrivateClustering(10, bounds=(0, 100), random_state=seed).fit(rows)
        counts = np.bincount(model.predict(rows), minlength=10)
        errors.append(np.abs(model.cluster_sizes_ - counts).sum() / len(rows))
        assert model.inertia_ < 0.01 * rows.var(axis=0).sum() * len(rows)
    assert np.median(errors) < 0.1 and max(errors) < 0.5


def odd_cases(d):
    rows = planted(1500, centers=np.random.default_rng(0).uniform(0.2, 0.8, (3, d))).clip(0, 1)
    one_column = np.arange(d) == 0
    return {
        "one center": (rows, {"n_clusters": 1}),
        "more centers than rows": (rows[:20], {"n_clusters": 50, "epsilon": 1e3}),
        "constant columns": (rows * one_column, {}),
        "columns of no width": (rows * one_column, {"bounds": (np.zeros(d), 1.0 * one_column)}),
        "equal rows": (0 * rows + 0.5, {}),
        "equal rows, no noise": (0 * rows + 0.5, {"epsilon": 1e6}),
        "equal rows in a corner": (0 * rows + 1, {"p": 1, "epsilon": 100}),
        "no point": (np.nan * rows, {}),
        "no point, no noise": (np.nan * rows, {"epsilon": 1e6}),
        "one row": (rows[:1], {}),
        "one row, no noise": (rows[:1], {"epsilon": 1e6}),
        "p = 8": (rows, {"p": 8}),
        "p = 32, equal rows": (0 * rows + 0.5, {"p": 32, "epsilon": 100}),
        "tiny epsilon": (rows, {"epsilon": 1e-3}),
        "huge epsilon": (rows, {"epsilon": 1e6}),
        "huge bounds": (rows * 1e100, {"bounds": (0, 1e100)}),
        "tiny bounds": (rows * 1e-100, {"bounds": (0, 1e-100)}),
        "loose bounds": (rows, {"bounds": (-1e12, 1e12)}),
    }


@pytest.mark.parametrize("d", [1, 30])
@pytest.mark.parametrize("case", odd_cases(1))
def test_odd_input_gives_finite_results_within_the_bounds(case, d):
    rows, options = odd_cases(d)[case]
    options = {"n_clusters": 3, "bounds": (0, 1), "random_state": 0, **options}
    fitted, streamed = PrivateClustering(**options).fit(rows), PrivateClustering(**options)
    for row in rows[:30]:
        streamed.partial_fit([row]).flush()
    streamed.partial_fit(rows[30:]).flush()
    (lower, upper), k = options["bounds"], options["n_clusters"]
    for model in fitted, streamed:
        centers, sizes = model.cluster_centers_, model.cluster_sizes_
        assert centers.shape == (k, d) and ((lower <= centers) & (centers <= upper)).all()
        assert sizes.min() >= 0 and sizes.sum() <= len(rows) + k and 0 <= model.inertia_ < np.inf
        assert 0 <= model.n_supported_ <= k <= model.n_changes_ <= model.max_changes_

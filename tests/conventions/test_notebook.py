"""A display holds released values only, and users' text as text."""

import pickle
from html.parser import HTMLParser

import numpy as np
import pytest
from river import compose
from sklearn.pipeline import make_pipeline

from dpstream import PrivateClustering
from dpstream.budget import pure
from tests.streams import planted

RUDE = "</code><script>alert('&')</script>"


def parsed(page):
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(page)
    return tags, texts


def test_a_model_shows_its_centers_and_budget_and_text_stays_text():
    model = PrivateClustering(3, bounds={RUDE: (0, 1), "y": (0, 1)}, random_state=0).fit(
        planted(1500)
    )
    tags, texts = parsed(model._repr_html_())
    assert {RUDE, str(model.budget_), *(f"{x:.6g}" for x in model.cluster_centers_.flat)} <= set(
        texts
    )
    assert any("3 centers after 1,500 steps" in text for text in texts)
    assert "script" not in tags
    assert parsed(pure(RUDE, 1)._repr_html_()) == ({"pre"}, [f"{RUDE}: ε = 1"])


def test_a_model_that_cannot_start_is_shown_too():
    model = PrivateClustering(epsilon=RUDE)
    assert repr(RUDE) in parsed(model._repr_html_())[1]
    assert not model.__sklearn_is_fitted__()


def test_a_large_model_is_cut_short():
    page = PrivateClustering(40, bounds=(np.zeros(99), 1)).partial_fit([None])._repr_html_()
    assert ("The first 16 × 8 of 40 × 99" in page, len(page) < 10_000) == (True, True)


def test_a_display_is_that_of_a_pickle():
    model = PrivateClustering(2, bounds=([0, 0], [1, 1])).partial_fit([None, {"p": 1, "q": 0}])
    assert model._repr_html_() == pickle.loads(pickle.dumps(model))._repr_html_()
    assert "Not private" not in model._repr_html_()


@pytest.mark.parametrize("fitted", [False, True])
def test_a_seed_is_never_shown(fitted):
    model = PrivateClustering(2, bounds=(0, 1), random_state=987654321)
    model.partial_fit(np.zeros((fitted * 1, 2)))
    for shown in (model, make_pipeline(model), compose.Select("a") | model):
        assert "987654321" not in f"{shown} {shown!r} {shown._repr_html_()}"
    assert "Not private" in model._repr_html_()


@pytest.mark.parametrize("seed", [0, np.random.default_rng(0)])
def test_a_seeded_run_never_looks_private(seed):
    model = PrivateClustering(2, bounds=(0, 1), random_state=seed).partial_fit([[0, 0]])
    copied = pickle.loads(pickle.dumps(model))
    for shown in (model.set_params(random_state=None), copied, pickle.loads(pickle.dumps(copied))):
        assert "Not private" in shown._repr_html_()
    assert "Not private" not in copied.fit([[0, 0]])._repr_html_()

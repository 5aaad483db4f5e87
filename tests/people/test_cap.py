"""A model with a cap is the model without one, on the capped rows and a row's share of ε."""

import math
import pickle
import sys
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from dpstream import InputError, PrivateClustering, StateError, budget, profiles
from dpstream.ids import spellings
from dpstream.parameters import Parameters
from dpstream.run import Rerun
from dpstream.secret import people
from dpstream.secret.people import People
from tests.streams import planted, releases

CAP, STEPS = 2, 1500
RNG = np.random.default_rng(0)
ROWS = np.where(RNG.random((STEPS, 1)) < 0.1, np.nan, planted(STEPS))
IDS = [f"person-{each}" if each % 20 else None for each in RNG.integers(600, size=STEPS)]
PAPER_TUNED = {"profile": "paper-tuned", "horizon": STEPS}


def capped(rows, ids, cap=CAP):
    rows, kept = rows.copy(), Counter()
    for row, owner in zip(rows, ids, strict=True):
        if owner is None or np.isnan(row).any() or kept[owner] == cap:
            row[:] = np.nan
        else:
            kept[owner] += 1
    return rows


def model(**changes):
    usual = {"epsilon": 8, "delta": 0, "random_state": 0, "max_rows_per_person": CAP}
    return PrivateClustering(3, bounds=([0, 0], [1, 1]), **usual | changes)


def expected(steps=STEPS, method="partial_fit", **changes):
    plain = model(epsilon=8 / CAP, max_rows_per_person=None, **changes)
    return releases(getattr(plain, method)(capped(ROWS, IDS)[:steps]).flush())


def secret(of):
    return of._live.saved().run.secret


@pytest.mark.parametrize("profile", [{}, PAPER_TUNED], ids=["practical", "paper-tuned"])
def test_it_is_the_plain_model_on_the_capped_rows(profile):
    fitted = model(**profile).fit(ROWS, person=IDS)
    assert releases(fitted) == expected(method="fit", **profile)
    assert len(fitted.history_) > 2
    assert 7.9 < fitted.budget_.epsilon <= 8


@pytest.mark.parametrize("method", ["fit_predict", "fit_transform", "learn_many"])
def test_the_other_ways_to_learn_pass_the_ids_on(method):
    live = model()
    getattr(live, method)(ROWS, person=IDS)
    plain = "partial_fit" if method == "learn_many" else "fit"
    assert releases(live.flush()) == expected(method=plain)


def test_batches_single_rows_and_resumes_change_nothing(tmp_path):
    rng, live, done = np.random.default_rng(1), model(), 0
    while done < STEPS:
        stop = done + rng.choice([1, 1, 1, 2, 3, 40])
        if stop == done + 1:
            live.learn_one(ROWS[done], person=IDS[done])
        else:
            live.partial_fit(np.asfortranarray(ROWS[done:stop]), person=IDS[done:stop])
        if rng.random() < 0.1:
            live.save(tmp_path / "state")
            live = PrivateClustering.load(tmp_path / "state")
        done = stop
    assert releases(live.flush()) == expected()


@pytest.mark.parametrize("cap", [1, 3, 255, 256])
def test_the_tables_count_as_a_dict_does(cap, monkeypatch):
    monkeypatch.setattr(people, "_BLOCK_ROWS", 100)
    rng = np.random.default_rng(cap)
    ids, rows = rng.zipf(1.2, 4000) % 1000, rng.random((4000, 1))
    # Hashes that differ in one byte, early or late, and that end in zeros.
    hashes = np.array([bytes(15 * (i % 2)) + b"%c" % (1 + i // 2 % 255) for i in ids], "S16")
    counts, parts = People.start(cap), []
    for part in np.split(np.arange(4000), np.sort(rng.integers(2000, 4000, size=300))):
        counts, points = counts.capping(rows[part], hashes[part])
        parts.append(points)
    np.testing.assert_array_equal(np.concatenate(parts), capped(rows, hashes.tolist(), cap))
    assert counts.digest() == People.start(cap).capping(rows, hashes)[0].digest()


def test_a_small_call_shares_the_long_table():
    counts = People.start(1)
    counts, _ = counts.capping(np.zeros((5000, 1)), counts.hashed(spellings(range(5000))))
    long = counts.tables[0]
    for newcomer in range(5000, 5200):
        counts, _ = counts.capping(np.zeros((1, 1)), counts.hashed(spellings([newcomer])))
        assert counts.tables[0] is long
        assert len(counts.tables) <= 5


@pytest.mark.parametrize("before", [0, 700])
@pytest.mark.parametrize(
    ("person", "cause"),
    [(None, "needs each row's id"), ([1], "one id for each row"), ([1, True], "text or a number")],
)
def test_a_refused_call_takes_and_counts_nothing(before, person, cause):
    live = model().partial_fit(ROWS[:before], person=IDS[:before])
    with pytest.raises(InputError, match=cause):
        live.partial_fit(ROWS[:2], person=person)
    assert releases(live.partial_fit(ROWS[before:], person=IDS[before:]).flush()) == expected()


@pytest.mark.parametrize("before", [0, 700])
def test_ids_and_a_cap_need_each_other(before):
    plain = model(max_rows_per_person=None).partial_fit(ROWS[:before])
    live = model().partial_fit(ROWS[:before], person=IDS[:before])
    with pytest.raises(InputError, match="needs max_rows_per_person"):
        plain.learn_one([0, 0], person=0)
    with pytest.raises(InputError, match="needs max_rows_per_person"):
        plain.fit(ROWS, person=IDS)
    with pytest.raises(InputError, match="needs each row's id"):
        live.learn_one([0, 0])
    live.learn_one(None)
    live.learn_one([0, 0], person=None)
    assert (plain.n_steps_, live.n_steps_) == (before, before + 2)
    assert np.isnan(secret(live).intake.open_rows[-2:]).all()


@pytest.mark.parametrize("row", [{"x": 0.5, "y": 0.5}, [0.5, 0.5], (0.5, 0.5), np.ones(2)])
def test_no_form_of_row_slips_past_the_cap_while_rows_wait(row):
    live = model().set_params(bounds={"x": (0, 1), "y": (0, 1)})
    for _ in range(100):
        live.learn_one(row, person=7)
        with pytest.raises(InputError, match="needs each row's id"):
            live.learn_one(row)
    assert live.n_steps_ == 100
    assert np.isnan(secret(live.partial_fit([row], person=[7])).intake.open_rows).all()


@pytest.mark.parametrize("cap", [0, -1, 1.5, True, "2", 10**7])
def test_a_bad_cap_is_named(cap):
    with pytest.raises(InputError, match="max_rows_per_person must"):
        model(max_rows_per_person=cap).fit(ROWS, person=IDS)


def test_the_cap_cannot_change_during_a_run():
    live = model().partial_fit(ROWS[:9], person=IDS[:9]).set_params(max_rows_per_person=None)
    with pytest.raises(StateError, match="max_rows_per_person changed"):
        live.learn_one([0, 0])


@pytest.mark.parametrize("size", [1, 40])
def test_ctrl_c_at_any_line_counts_each_taken_row_once(size):
    start, end = 200, 200 + size
    whole = secret(model().partial_fit(ROWS[:end], person=IDS[:end]))
    watched, stops = ("live_run.py", "run.py", "people.py", "estimator.py"), 0
    base = model().partial_fit(ROWS[:start], person=IDS[:start])._live

    def interrupt(frame, event, _):
        nonlocal lines
        if event == "line" and (lines := lines - 1) == 0:
            raise KeyboardInterrupt
        return interrupt if frame.f_code.co_filename.endswith(watched) else None

    while True:
        live, lines = model(), (stops := stops + 1)
        live._live = type(base).of(base.saved())
        try:
            sys.settrace(interrupt)
            live.partial_fit(ROWS[start:end], person=IDS[start:end])
            break
        except KeyboardInterrupt:
            assert live.n_steps_ in (start, end)
        finally:
            sys.settrace(None)
        live.partial_fit(ROWS[live.n_steps_ : end], person=IDS[live.n_steps_ : end])
        assert secret(live).people.digest() == whole.people.digest()
        rounds = whole.engine.round_around
        assert secret(live).intake.digest(rounds) == whole.intake.digest(rounds)
    assert stops > 20


def test_nothing_that_is_shown_depends_on_who_came(tmp_path):
    one, other = model().fit(ROWS, person=IDS), model()
    other.fit(capped(ROWS, IDS), person=range(STEPS))
    assert (pickle.dumps(one), repr(one)) == (pickle.dumps(other), repr(other))
    one.save(tmp_path / "state")
    assert b"person-" not in (tmp_path / "state").read_bytes()


def test_an_unseeded_run_has_its_own_key_and_keeps_it(tmp_path):
    one, other = (model(random_state=None).partial_fit([[0, 0]] * 2, person=[7, 7]) for _ in "ab")
    assert secret(one).people.digest() != secret(other).people.digest()
    one.save(tmp_path / "state")
    resumed = PrivateClustering.load(tmp_path / "state").partial_fit([[0, 0]], person=["7"])
    assert secret(resumed).people.digest() == secret(one).people.digest()


def test_a_rerun_must_have_the_same_rows_and_the_same_people():
    run = model().partial_fit(ROWS, person=IDS)._live.saved().run

    def matches(rows, ids):
        seen = Rerun.of(run).plus(rows[:77], spellings(ids[:77]))
        return seen.plus(rows[77:], spellings(ids[77:])).matches

    assert matches(ROWS, IDS)
    assert not matches(ROWS / 2, IDS)
    assert not matches(ROWS, [each and each.upper() for each in IDS])


def plan(profile="practical", cap=None, **changes):
    usual = {"k": 3, "dimension": 2, "epsilon": 1, "delta": 1e-6, "horizon": 1000}
    parameters = Parameters.checked(**usual | changes, max_rows_per_person=cap)
    return profiles.named(profile).plan(parameters).budget


@pytest.mark.parametrize("cap", [1, 3, 1000])
def test_gaussian_noise_divides_rho_by_the_square(cap):
    person = plan(cap=cap, dimension=40)
    assert person.parts[0].rule == f"group of {cap}"
    assert person.parts[0].rho == cap**2 * person.parts[0].parts[0].rho
    assert (0.999 < person.epsilon <= 1, person.delta) == (True, Fraction(1, 10**6))


@pytest.mark.parametrize("profile", ["practical", "paper-tuned", "paper"])
def test_a_row_gets_its_share_in_every_profile(profile):
    person = plan(profile, cap=4, delta=0)
    assert person.parts == (plan(profile, epsilon=0.25, delta=0),)
    assert person.epsilon == 4 * person.parts[0].epsilon <= 1


def test_the_paper_profile_divides_delta_too():
    person = plan("paper", cap=3, dimension=40)
    assert 0 < person.delta == pytest.approx(plan("paper", dimension=40).delta, rel=0.01)


@pytest.mark.filterwarnings("ignore::dpstream.VacuousGuaranteeWarning")
def test_the_paper_profile_runs_within_a_persons_budget():
    live = model(profile="paper", horizon=3, delta=1e-6).fit(ROWS[:3], person=[7, 7, 7])
    planned = plan("paper", CAP, epsilon=8, horizon=3)
    assert (live.budget_.rule, live.budget_.guarantee) == ("group of 2", planned.guarantee)
    assert live.budget_.epsilon <= 8


@pytest.mark.parametrize("epsilon", [Fraction(1, 10**40), Fraction(1, 3), Fraction(30)])
@pytest.mark.parametrize("size", [2, 7, 1000])
def test_delta_is_divided_by_the_exact_geometric_sum(epsilon, size):
    delta = Fraction(1, 3 * 10**6)
    row = budget.approximate("row", *budget.within_group(epsilon, delta, size))
    growth = math.fsum(math.exp(i * epsilon / size) for i in range(size))
    assert float(delta / row.delta) == pytest.approx(growth, rel=1e-9)
    person = budget.for_a_person(row, size)
    assert (person.epsilon, 0.999999 * delta < person.delta <= delta) == (epsilon, True)


@pytest.mark.filterwarnings("error", "ignore::dpstream.FewCentersWarning")
def test_ids_that_would_be_clustered_get_a_warning():
    frame = pd.DataFrame({"x": [0.5], "user": [7]})
    with pytest.warns(UserWarning, match="'user' holds the ids"):
        model().fit(frame, person=frame["user"])
    assert model().set_params(bounds={"x": (0, 1)}).fit(frame, person=frame["user"]).n_steps_ == 1

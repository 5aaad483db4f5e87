"""Each run, and each load of one, has a key of its own (spec/resuming.md)."""

import secrets
from base64 import b64encode
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import stats

from dpstream import PrivateClustering, budget
from dpstream.bounds import Box
from dpstream.noise import KeyedGate, RunningTotal
from dpstream.parameters import Parameters
from dpstream.practical.boundary.rules import Rules
from dpstream.secret.run import SecretRun
from tests.boundary.support import Watch, command, failing, repeatable_keys
from tests.compatibility.test_stored import stored
from tests.streams import planted, releases

ROWS = planted(1500)
PROFILES = [{}, {"profile": "paper-tuned", "horizon": 1500, "epsilon": 5}]


def model(**changed):
    return PrivateClustering(3, bounds=(0, 1), **changed)


def keys_of(action):
    with Watch().watching() as watch:
        action()
    return {key for ways in watch.asked.values() for key, _ in ways}


@pytest.mark.parametrize("options", PROFILES)
def test_two_resumes_do_not_show_that_their_inputs_are_equal(options, tmp_path):
    original = model(**options).partial_fit(ROWS[:1000])
    original.save(tmp_path / "state")
    runs = [PrivateClustering.load(tmp_path / "state") for _ in range(3)]
    before = releases(original)
    assert [releases(run) for run in runs] == [before] * 3
    ends = [releases(run.partial_fit(ROWS[1000:]).flush()) for run in [original, *runs]]
    assert len(set(map(repr, ends))) == 4
    assert all(end[1][: len(before[1])] == before[1] for end in ends)


def test_a_stored_key_is_not_used_again(tmp_path):
    (tmp_path / "state").write_bytes(stored("format-1-unseeded.state"))
    first, second = (
        keys_of(lambda: PrivateClustering.load(tmp_path / "state").flush()) for _ in range(2)
    )
    assert (len(first), len(first | second)) == (1, 2)


def test_two_reruns_of_the_command_have_different_keys(tmp_path):
    np.savetxt(tmp_path / "in.csv", ROWS[:100], delimiter=",")
    arguments = tmp_path / "in.csv", "--bounds", "0:1", "--state"
    command(*arguments, tmp_path / "one")
    (tmp_path / "two").write_bytes((tmp_path / "one").read_bytes())
    keys = [
        keys_of(lambda name=name: command(*arguments, tmp_path / name, "--flush"))
        for name in ("one", "two")
    ]
    assert len(keys[0] | keys[1]) == 2


def test_a_model_that_is_used_before_its_first_row_still_gets_a_secure_key(tmp_path):
    def run():
        early = PrivateClustering(3, bounds=([0, 0], 1))
        assert early.predict(early.cluster_centers_).tolist() == [0, 1, 2]
        early.save(tmp_path / "state")
        for each in (early, PrivateClustering.load(tmp_path / "state")):
            each.partial_fit(ROWS[:100])

    assert len(keys_of(run) | keys_of(run)) == 4


def test_a_secure_key_is_not_in_the_state_file(tmp_path):
    saved = model()
    (key,) = keys_of(lambda: saved.partial_fit(ROWS))
    saved.save(tmp_path / "state")
    assert b64encode(key) not in (tmp_path / "state").read_bytes()


@pytest.mark.parametrize("seed", [lambda: 7, lambda: np.random.default_rng(7)])
def test_a_seeded_run_resumes_exactly_across_a_flush(seed, tmp_path):
    unbroken, broken = (model(random_state=seed()).partial_fit(ROWS[:700]).flush() for _ in "ab")
    broken.save(tmp_path / "state")
    resumed = PrivateClustering.load(tmp_path / "state")
    assert resumed.random_state is not None
    assert releases(resumed.partial_fit(ROWS)) == releases(unbroken.partial_fit(ROWS))


def test_flushes_never_bring_a_label_round_again():
    """That is why a flush needs no new key."""
    flushed = model(epsilon=8)
    with Watch().watching() as watch:
        for batch in np.array_split(ROWS[:600], 100):
            flushed.partial_fit(batch).flush().flush()
    assert (watch.drawn_twice(), watch.points_closed()) == ([], 600)


def test_a_run_uses_256_bits_from_the_system_as_they_are(monkeypatch, tmp_path):
    given = iter([bytes(range(32)), bytes(range(32, 64))])
    monkeypatch.setattr(secrets, "token_bytes", lambda count: next(given)[:count])
    started = model()
    assert keys_of(lambda: started.partial_fit(ROWS[:100])) == {bytes(range(32))}
    started.save(tmp_path / "state")
    assert keys_of(PrivateClustering.load(tmp_path / "state").flush) == {bytes(range(32, 64))}


def test_secure_keys_never_repeat_and_all_their_bits_vary():
    """With 24 bits of entropy, some 12 pairs of these would be equal."""
    keys = [KeyedGate.secure().key for _ in range(20_000)]
    bits = np.unpackbits(np.frombuffer(b"".join(keys), np.uint8)).reshape(-1, 256)
    assert len(set(keys)) == len(bits) == 20_000
    assert np.abs(bits.mean(axis=0) - 0.5).max() < 0.03


@pytest.mark.parametrize("branches", [1, 2, 4])
def test_a_shared_threshold_costs_its_epsilon_for_each_branch(branches):
    """Each branch says no some times, and then yes. Some get the row: early, or after the noes."""
    law = RunningTotal(1, Fraction(1, 2))
    noise, threshold = stats.dlaplace(1 / float(law.noise.scale)), np.arange(-200, 201)

    def chance(noes, gap, having, early):
        no, yes = noise.cdf(threshold + gap - 1), noise.sf(threshold + gap - 1)
        raised = noise.cdf(threshold + gap - 1 - early) ** noes * noise.sf(threshold + gap - 2)
        return noise.pmf(threshold) @ (raised**having * (no**noes * yes) ** (branches - having))

    worst = max(
        abs(np.log(chance(noes, gap, having, early) / chance(noes, gap, 0, 0)))
        for noes, gap, early in product((0, 1, 30), (-10, 0, 10, 30), (0, 1))
        for having in range(1, branches + 1)
    )
    assert 0.9 * branches * law.epsilon < worst <= branches * law.epsilon + 1e-9


def test_two_loads_after_a_failed_call_put_its_rows_in_different_epochs(tmp_path):
    """So those rows are not "taken once", though they came before the copies parted."""

    def closes():
        with Watch().watching() as watch:
            PrivateClustering.load(tmp_path / "state").flush()
        return {label.step for label in watch.asked if label.path == ("close", "cells")}

    with repeatable_keys():
        broken = model().partial_fit(ROWS[:100])
        with failing(SecretRun, "drawing", MemoryError), pytest.raises(MemoryError):
            broken.partial_fit(ROWS[100:])
        broken.save(tmp_path / "state")
        one, other = closes(), closes()
    assert one != other and max(one) == max(other) == len(ROWS)


def test_two_copies_that_put_a_row_in_different_epochs_pay_for_three_triggers():
    """One says yes just before the row, and opens a threshold. After it, both keep saying no."""
    law, level = RunningTotal(1, Fraction(1, 16)), 75
    noise, threshold = stats.dlaplace(1 / float(law.noise.scale)), np.arange(-900, 901)

    def chance(term):
        def no(pressure):
            return noise.cdf(level + threshold - pressure - 1)

        noes = np.prod([no(16 * rounds + term) for rounds in range(1, 30)], axis=0)
        shared = noise.pmf(threshold) @ (no(0) * noes * noise.sf(level + threshold - 1))
        return shared * (noise.pmf(threshold) @ noes)

    assert np.log(chance(0) / chance(1)) == pytest.approx(3 * float(law.epsilon), rel=1e-3)


@pytest.mark.parametrize(("width", "stated"), [(2, 2.44), (16, 1.95)])
def test_the_stated_cost_of_two_copies_that_are_each_sent_the_row(width, stated):
    """The plane gets Laplace noise, and 16 columns get Gaussian noise."""
    parameters = Parameters.checked(k=3, dimension=width, epsilon=1, delta=1e-6)
    rules = Rules.of(parameters, Box.cube(width).half_widths)
    trigger, pool = rules.trigger.epsilon, rules.pool.epsilon
    if width == 2:
        cost = 2 * rules.budget.epsilon + trigger + 2 * pool
    else:
        closes = budget.concentrated("closes", 2 * rules.cell_noise.rho)
        cost = budget.converted("", closes, rules.delta).epsilon + 3 * trigger + 4 * pool
    assert stated - 0.01 < cost <= stated

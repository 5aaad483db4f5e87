"""Each of the search's means finds a fault that needs it."""

from functools import partial
from itertools import islice

import numpy as np
import pytest

from benchmarks.audit import clusterers, counters, subtle
from benchmarks.audit.cases import laplace
from dpstream.errors import InputError
from dpstream_checks import Challenge, audit
from dpstream_checks.auditing.candidates import Catalog
from dpstream_checks.auditing.events import RELATIONS, cautious_bound, scan
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.setting import Setting

on_bits = partial(audit, inputs="bits", epsilon=1)


@pytest.mark.parametrize("inputs", ["bits", "points"])
def test_the_catalog_holds_neighbors_at_every_position_and_count(inputs):
    setting = Setting.checked(inputs, 3, 13, 1, 0, True)
    catalog = Catalog(setting, np.random.default_rng(0))
    pairs = list(catalog.pairs())
    for origin in "empty", "full", "straddling":
        assert {pair.position for pair in pairs if pair.origin == origin} == set(range(13))
    assert {len(pair.occupied) for pair in pairs} == set(range(13))
    variants = [variant for pair in islice(pairs, 20) for variant in catalog.variants(pair)]
    for pair in pairs + variants:
        assert Pair.checked((pair.with_canary, pair.without), setting) == pair


@pytest.mark.parametrize("seed", range(5))
def test_the_scan_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    values = rng.choice([np.nan, -np.inf, np.inf, 0, 1, 2, 2.5], size=(6, 60))
    merit = cautious_bound(30, 0.0, 0.05)

    def merit_of(holds):
        fewer, more = sorted(holds.reshape(2, 30).sum(axis=1))
        return merit(more, fewer)

    leads = scan(range(6), values, merit, keep=6)
    assert len(leads) == 6
    for found, event in leads:
        row = values[event.statistic]
        tried = [merit_of(holds(row, level)) for holds in RELATIONS.values() for level in row]
        assert found == max(tried) == merit_of(event.holds(row))


def test_the_catalog_holds_replace_one_neighbors():
    setting = Setting.checked("points", 3, 7, 1, 0, True, "replace")
    catalog = Catalog(setting, np.random.default_rng(0))
    pairs = list(catalog.pairs())
    variants = [variant for pair in pairs[::9] for variant in catalog.variants(pair)]
    for pair in pairs + variants:
        assert Pair.checked((pair.without, pair.with_canary), setting) == pair


def test_noise_for_adding_a_point_is_too_little_for_replacing_one():
    def signs(stream, rng):
        return [sum(np.sign(x[0]) for x in stream if x is not None) + laplace(rng, 1)]

    report = audit(signs, horizon=4, neighbors="replace", epsilon=1.1, runs=4000)
    assert report.violated
    assert "in place of" in report.witness and "neighbors='replace'" in report.command
    assert not audit(signs, horizon=4, epsilon=1.1, runs=4000).violated


def test_replace_one_makes_the_count_public_but_not_the_norm():
    def count(stream, rng):
        return [sum(x is not None for x in stream)]

    options = {"horizon": 3, "epsilon": 1, "runs": 1000}
    assert audit(count, **options).violated
    assert not audit(count, neighbors="replace", **options).violated
    assert audit(lambda s, rng: [np.square(s).sum()], neighbors="replace", **options).violated


def test_an_adversary_may_name_the_replaced_point():
    class Echo:
        def start(self, rng):
            return lambda point: point[0] == 0.25

    def adversary(horizon, rng):
        yield Challenge([0.1, 0], instead=[0.25, 0])

    options = {"horizon": 2, "epsilon": 1, "runs": 200, "adversaries": [adversary], "search": False}
    assert audit(Echo(), neighbors="replace", **options).violated
    with pytest.raises(InputError, match="only under replace-one"):
        audit(Echo(), **options)


def test_laplace_gets_a_bound_near_its_epsilon():
    assert 0.85 < on_bits(counters.total, horizon=1, runs=10_000).epsilon_lower_bound <= 1


def test_low_bits_of_floats():
    report = on_bits(counters.float_total, horizon=1, runs=2000)
    assert report.violated
    assert "lowest set bit" in report.events[0].words
    assert not on_bits(counters.float_total, horizon=1, runs=2000, float_bits=False).violated


def test_one_late_position():
    def mechanism(stream, rng):
        return [stream[26] + laplace(rng, 0.2)]

    report = on_bits(mechanism, horizon=32, runs=6000)
    assert report.violated
    assert report.pair == ((0,) * 32, (0,) * 26 + (1,) + (0,) * 5)


def test_a_threshold_is_straddled():
    report = on_bits(lambda stream, rng: [sum(stream) >= 11], horizon=16, runs=3000)
    assert report.violated
    assert list(map(sum, report.pair)) == [10, 11]


def test_the_pair_is_shrunk():
    report = on_bits(lambda s, rng: [s[0] and s[5] and s[14]], horizon=16, runs=6000)
    assert report.violated
    assert np.flatnonzero(report.pair[1]).tolist() == [0, 5, 14]


def test_a_learned_score_cancels_shared_noise():
    def mechanism(stream, rng):
        a, b, c = rng.integers(-999, 999, 3)
        return [a, 3 * a - 2 * b + 5 * stream[0] + rng.integers(4), c, b]

    report = on_bits(mechanism, horizon=1, runs=2000)
    assert report.violated
    assert "learned sum" in report.events[0].words


def test_trees_find_an_interaction():
    def mechanism(stream, rng):
        sign = rng.choice([-1, 1]) if stream[0] else None
        signs = np.array([sign, sign]) if sign else rng.choice([-1, 1], 2)
        first, second = signs * rng.uniform(1, 2, 2) * [1, 100]
        return [first, rng.normal(0, 1e4), rng.normal(0, 1e4), second]

    report = on_bits(mechanism, horizon=1, runs=12_000, float_bits=False)
    assert report.violated
    assert "boosted trees" in report.events[0].words


def test_a_rare_event_beside_a_tight_bulk():
    assert on_bits(partial(subtle.rare_leak, chance=0.01), horizon=2, runs=12_000).violated


@pytest.mark.parametrize(
    "mechanism",
    [
        clusterers.raw_meyerson,
        partial(subtle.quadrants, in_order_of_arrival=True),
        subtle.shared_noise,
    ],
)
def test_faults_on_points(mechanism):
    assert audit(mechanism, horizon=8, epsilon=1, runs=4000).violated


def test_only_an_adaptive_adversary_hits_a_published_center():
    target = clusterers.RandomCenter(broken=True)
    report = audit(target, horizon=4, epsilon=1, runs=4000)
    assert report.violated
    assert report.pair is None
    fixed_streams_only = audit(
        lambda stream, rng: list(map(target.start(rng), stream)), horizon=4, epsilon=1, runs=4000
    )
    assert not fixed_streams_only.violated


def test_a_supplied_adversary():
    def repeat_the_password(horizon, rng):
        password = yield 0
        for bit in password:  # noqa: UP028  (a list cannot be sent the releases)
            yield bit
        yield Challenge(1)

    options = {"horizon": 27, "runs": 600, "adversaries": [repeat_the_password], "search": False}
    assert on_bits(counters.Password(broken=True), **options).violated
    assert not on_bits(counters.Password(broken=False), **options).violated


def test_a_supplied_pair():
    secret = [[0.123, 0.2], None]

    def mechanism(stream, rng):
        return [stream[0] is not None and stream[0].tolist() == secret[0] and stream[1] is None]

    options = {"horizon": 2, "epsilon": 1, "runs": 1000}
    assert not audit(mechanism, **options).violated
    assert audit(mechanism, pairs=[(secret, [secret[0], [0, 0.5]])], **options).violated

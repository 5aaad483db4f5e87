"""Vector inputs: the neighbors, the forms of output, and each of the search's means."""

from functools import partial

import numpy as np
import pytest

from benchmarks.audit import sniper
from benchmarks.audit.sniper import Sampler, noisy_values
from dpstream.errors import InputError
from dpstream_checks import audit
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.vectors import pairs
from dpstream_checks.auditing.vectors.histograms import HIGHEST, LOWEST, cells_of
from dpstream_checks.auditing.vectors.sampling import LENGTH, Block, _as_block
from dpstream_checks.auditing.vectors.statistics import SUMMARIES, Pattern, Summary, Value

on_vectors = partial(audit, inputs="vector", dimension=3, epsilon=1, runs=40_000)


@pytest.mark.parametrize(("neighbors", "order"), [("l1", 1), ("linf", np.inf)])
@pytest.mark.parametrize("dimension", [1, 2, 40])
def test_every_pair_that_can_win_is_at_distance_1(neighbors, order, dimension):
    setting = Setting.checked("vector", dimension, 1, 1, 0, None, neighbors)
    shipped = pairs.shipped(setting, np.random.default_rng(0))
    for pair in [*shipped, *pairs.variants(shipped[::3], setting)]:
        assert np.linalg.norm(pair.move, order) == 1
        assert all(x % 1 == 0 for x in pair.without + pair.with_canary)


@pytest.mark.parametrize("other", [None, "suppressed", [1, 2, 3], [None, "a"], [], 10**400])
@pytest.mark.parametrize("row", [2.5, [2.5, 7], [2.5, None], [[1, 2], [3, 4]], ["a", 1]])
def test_a_run_reads_the_same_whatever_else_is_in_its_batch(row, other):
    """Otherwise one rare output is counted once for each run of its batch."""
    statistics = [*map(Summary, [*SUMMARIES, LENGTH]), *map(Value, range(5)), Pattern()]
    with np.errstate(all="ignore"):
        alone, mixed = (
            [statistic.of(_as_block([row, second], 2))[0] for statistic in statistics]
            for second in (row, other)
        )
    np.testing.assert_array_equal(alone, mixed)


def test_a_move_that_rounds_to_a_longer_one_is_not_tried():
    """At 2⁵³, one up from 2⁵³ + 2 is two up."""
    huge, tried = 2.0**53 + 2, set()

    def far_away(x, n, rng):
        tried.add(x[0] - huge)
        return (x[0] == huge) * noisy_values(x[1:], n, rng, 2.5) + (x[0] > huge)

    pair = ([huge, 0], [huge, 1])
    report = on_vectors(Sampler(far_away), dimension=2, neighbors="linf", pairs=[pair])
    assert 2 in tried
    assert not report.violated


def test_the_norm_matters():
    queries = Sampler(noisy_values, scale=1.1)
    assert not on_vectors(queries, neighbors="l1").violated
    report = on_vectors(queries, neighbors="linf")
    assert report.violated
    assert np.abs(np.subtract(*report.pair)).tolist() == [1, 1, 1]


def test_the_low_bits_of_floats_are_seen_only_on_request():
    queries = Sampler(noisy_values, scale=1.1)
    assert "the low bits of floats" in str(on_vectors(queries, dimension=1, runs=2000))
    assert "floating point" in on_vectors(queries, dimension=1, float_bits=True).cause


@pytest.mark.parametrize(
    "shape",
    [
        lambda bit: bit,
        lambda bit: np.where(bit, np.nan, 0.5),
        lambda bit: np.where(bit, np.inf, -1e308)[:, None] * np.ones(2),
        lambda bit: np.where(bit[:, None, None], -1000.0, np.full((2, 2), -2000.0)),
        lambda bit: np.ma.array(np.ones(len(bit)), mask=bit),
        lambda bit: np.where(bit, "above", "below"),
        lambda bit: [[None, 1] if b else [1, None] for b in bit],
        lambda bit: [[0] * (1 + b) for b in bit],
    ],
)
def test_a_leak_is_seen_in_any_shape_of_output(shape):
    def response(x, n, rng, flip):
        return shape((x[0] > 1) ^ (rng.random(n) < flip))

    run = partial(on_vectors, dimension=1, runs=1500, pairs=[([1], [2])], search=False)
    assert run(Sampler(response, flip=0.05)).violated
    assert not run(Sampler(response, flip=0.35)).violated


def test_a_plain_function_is_called_once_a_run():
    calls = []

    def mechanism(x, rng):
        calls.append(rng.random())
        x += 1000
        return [None] * int(x[2] - 1000 + rng.laplace(0, 0.3) > 1.5)

    report = on_vectors(mechanism, runs=4000)
    assert report.violated
    assert len(set(calls)) == report.runs <= 4000


def hidden_signs(x, n, rng):
    """Only one pair of the 2¹⁵ corners exceeds ε = 1, and its neighbors barely."""
    return x @ np.random.default_rng(5).choice([-1, 1], 16) + rng.laplace(0, 13, n)


def shared_noise(x, n, rng):
    noise = rng.normal(0, 100, (n, 2))
    return np.column_stack([noise, noise @ [2, -3] + x[0] + rng.laplace(0, 0.3, n)])


def equal_signs(x, n, rng):
    values = rng.normal(size=(n, 3))
    values[:, 2] = abs(values[:, 2]) * np.sign(values[:, 0] if x[0] > 1 else values[:, 1])
    return values


def weak_at(x, n, rng, where):
    return x + rng.laplace(size=(n, len(x))) * np.where(where(x), 0.4, 1.1)


def rarely_exact(x, n, rng):
    return np.where(rng.random((n, 1)) < 0.002, x, noisy_values(x, n, rng, 1.1))


@pytest.mark.parametrize(
    ("queries", "options"),
    [
        (Sampler(hidden_signs), {"dimension": 16, "neighbors": "linf", "runs": 10**7}),
        (Sampler(shared_noise), {}),
        (Sampler(equal_signs), {}),
        (Sampler(weak_at, where=lambda x: np.arange(12) == 6), {"dimension": 12, "runs": 200_000}),
        (Sampler(weak_at, where=lambda x: x >= 100), {}),
        (Sampler(rarely_exact), {"runs": 400_000}),
        (Sampler(lambda x, n, rng: x[0] + rng.laplace(0, 1.1, n).clip(-6, 6)), {"runs": 400_000}),
    ],
)
def test_faults_that_the_benchmark_does_not_have(queries, options):
    assert on_vectors(queries, **options).violated


@pytest.mark.slow
@pytest.mark.parametrize(("name", "least"), [("SVT5", 5), ("SVT6", 0.1), ("PrefixSum", 0.3)])
def test_some_of_dp_snipers_mechanisms(name, least):
    (case,) = (entry.case for entry in sniper.ENTRIES if entry.case.name == name)
    assert audit(case.mechanism, runs=2_000_000, **case.setting).epsilon_lower_bound > least


def test_vectors_that_are_refused_by_design_are_no_violation():
    def counts(x, n, rng):
        if not 0 <= x[0] <= 5:
            raise ValueError("not a count of five people")
        return noisy_values(x, n, rng, 1.2)

    report = on_vectors(Sampler(counts), dimension=1)
    assert not (report.violated or report.blind)
    assert "not a count" in str(report)


def test_cells_keep_the_order_and_tell_whole_numbers_apart():
    values = np.array([-np.inf, -1e30, -2000, -1000, *range(-128, 129), 1e30, np.inf]) + 7
    cells = cells_of(Value(0), 7, values).astype(int)
    assert (np.diff(cells) > 0).all() and (cells[0], cells[-1]) == (LOWEST, HIGHEST)
    assert not any(
        LOWEST <= c <= HIGHEST for c in cells_of(Value(0), 7, np.array([np.nan, -np.nan]))
    )


@pytest.mark.parametrize("statistic", [*map(Summary, SUMMARIES), Pattern(), Pattern((0.0,) * 14)])
def test_a_runs_statistics_do_not_depend_on_its_block(statistic):
    rng = np.random.default_rng(0)
    runs = [np.round(rng.normal(0, 9, length), length % 3) for length in (1, 2, 3, 9, 10, 20)]
    padded = np.array([[*run, *[np.nan] * (20 - len(run))] for run in runs]).T.copy()
    alone = [statistic.of(Block(run[:, None]))[0] for run in runs]
    np.testing.assert_array_equal(statistic.of(Block(padded)), alone)


@pytest.mark.parametrize("runs", [20, 21, 57, 300, 5000])
@pytest.mark.parametrize("scale", [0, 9])
def test_the_budget_is_never_exceeded(runs, scale):
    sizes = []
    queries = Sampler(lambda x, n, rng: sizes.append(n) or noisy_values(x, n, rng, scale))
    assert on_vectors(queries, neighbors="linf", runs=runs).runs == sum(sizes) <= runs


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"neighbors": "replace"}, "neighbors must be 'l1' or 'linf'"),
        ({"pairs": [([0, 0, 0], [1, 0.5, 0])]}, "at most 1 in the l1 norm"),
        ({"pairs": [([0, 0, 0], [0, 0, 0])]}, "neighbors differ"),
        ({"pairs": [([0, 0], [1, 0])]}, "two vectors of 3"),
        ({"pairs": [([0, 0, np.nan], [1, 0, np.nan])]}, "finite"),
        ({"adversaries": [print]}, "needs a stream"),
        ({"inputs": "bits"}, "sample is for"),
        ({}, "one for each run"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        on_vectors(Sampler(lambda x, n, rng: x), **arguments)

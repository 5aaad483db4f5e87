"""spec/thin-clusters.md: each step of the proof against the code, and the lemma on `coreset_`."""

import math
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from hypothesis import strategies as st

from dpstream import PrivateClustering, geometry
from dpstream.boundary.tree_shape import CUT_RANGE
from dpstream.dense_balls import tree
from dpstream.noise import KeyedGate, Label
from dpstream.practical.boundary import rules as code
from dpstream.practical.boundary import tuning
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import CELLS_PER_CENTER, Layout
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.outlook import Outlook
from dpstream.practical.secret import batch_routing
from dpstream.practical.secret.pools import Pools
from dpstream_checks.binomial import happens_at_least, happens_with, holds_with
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import seeds
from dpstream_spec import Weighted, pool_bounds
from dpstream_spec.pool_bounds import Scene
from dpstream_spec.verdicts import at_most, vacuous
from property_tests import pools
from property_tests.pools import ANYWHERE, HALF, LOOSE, around, claim_for, laws_of, rules_of


def test_the_proof_has_the_constants_of_the_code():
    assert (pool_bounds.UNIT, pool_bounds.STEP) == (code.UNIT, 1 / geometry.LATTICE)
    assert pool_bounds.COUNT_SHARE == code.COUNT_UNIT / code.UNIT
    assert pool_bounds.ENOUGH_PRESENCE == tuning.SURE
    assert pool_bounds.SECOND_COUNT_SHARE == tuning.TIGHT
    assert pool_bounds.LARGEST_GAP == tuning.CLEAR / 2
    assert pool_bounds.CUT_RANGE == CUT_RANGE


def test_no_waiting_point_is_dropped_or_changes_its_box(monkeypatch):
    joined, closes = Pools.joined, []

    def watched(pools, held, regions):
        closes.append((pools, regions))
        after = joined(pools, held, regions)
        assert len(after.points) == len(pools.points) + len(held)
        return after

    monkeypatch.setattr(Pools, "joined", watched)
    drifting = np.random.default_rng(0).standard_t(1.2, (4000, 2)) + np.arange(4000)[:, None] / 130
    PrivateClustering(4, bounds=(-50, 50), epsilon=4, random_state=0).fit(drifting)
    waited_through_a_cut = 0
    for (_, before), (left, after) in pairwise(closes):
        assert np.array_equal(before[left.of_point].corners, after[left.of_point].corners)
        waited_through_a_cut += len(left.points) * (len(after) > len(before))
    assert waited_through_a_cut > 0


def test_a_region_is_cut_only_after_a_yes_or_before_any_point_is_held(monkeypatch):
    """With frequent flushes, so that some closes are left unread."""
    seeing, cut, unread = Outlook.seeing, [], []

    def watched(before, close, rules):
        after, emission = seeing(before, close, rules)
        old, new = before.layout.regions.corners, after.layout.regions.corners
        changed = set((old != new[: len(old)]).any(axis=(1, 2)).nonzero()[0])
        if len(before.clumps):
            assert changed <= set(close.regions)
            cut.extend(changed)
        else:
            assert before.layout.held_from.min() > 2 * rules.longest_point
        if after.unread.closes:
            assert after.layout is before.layout
            unread.append(close.step)
        return after, emission

    monkeypatch.setattr(Outlook, "seeing", watched)
    drifting = np.random.default_rng(0).standard_t(1.2, (4000, 2)) + np.arange(4000)[:, None] / 130
    model = PrivateClustering(4, bounds=(-50, 50), epsilon=2, random_state=0)
    for rows in np.split(drifting, 400):
        model.partial_fit(rows).flush()
    assert cut and unread


def test_a_pool_says_yes_as_often_as_the_proof_thinks():
    rules, regions = rules_of(2), Layout.holding_everything(rules_of(2).half_widths).regions
    laws, thresholds = laws_of(rules), np.arange(-200.0, 200)
    drawn = laws.pool_tail(thresholds) - laws.pool_tail(thresholds + 1)
    for n in laws.level - 10, laws.level + 10:
        pool = Pools.empty(2).joined(np.zeros((n, 2)), regions)
        tests = (pool.tested(rules, KeyedGate.seeded(seed), Label(1)) for seed in range(1500))
        chance = drawn @ laws.pool_tail(laws.level + thresholds - n)
        assert happens_with(chance, (len(ripe.points) == n for _, ripe in tests)).holds


def test_the_tree_parts_a_cluster_no_more_often_than_claimed():
    """In the middle of the region, where the first cuts fall."""
    rules, rng = rules_of(2), np.random.default_rng(0)
    sample = geometry.WeightedSet.of(around(np.zeros(2), LOOSE, 40, rng))
    root, node = np.array([[-rules.half_widths, rules.half_widths]]), np.zeros(40, dtype=int)
    gates = map(KeyedGate.seeded, range(600))
    leaves = (tree.grow(rules.tree, root, sample, node, gate, Label(1)).of_point for gate in gates)
    whole = [len(set(of_point)) == 1 for of_point in leaves]
    bound = Scene(laws_of(rules), (0.5**0.5,) * 2, LOOSE, 0, looseness=0.1).bad_leaf(40)
    assert happens_at_least(1 - bound, whole).holds
    assert whole.count(False) > bound * len(whole) / 4


def close_of(rules, points, box, noise, empty_leaves=0):
    """A release of one leaf with these points, in an epoch whose cells show nothing."""
    d, n = len(box), 1 + empty_leaves
    boxes = Boxes.around(np.zeros((n, d)), np.tile(box, (n, 1)))
    totals = batch_routing.leaf_totals(points, np.zeros(len(points), int), boxes, rules.norm)
    cells = np.zeros((1, CELLS_PER_CENTER, d + 2))
    return Close(len(points), cells, boxes, [0] * n, totals + np.rint(noise * code.UNIT), [0] * 4)


def one_leaf(rules, points, box, center, noise, empty_leaves=0):
    close = close_of(rules, points, box, noise, empty_leaves)
    return pools.at_the_worst_doubt(close, center, rules)


@for_all(
    share=0.4,
    effort=5,
    d=st.sampled_from([1, 2, 3, 16]),
    n=st.integers(15, 150),
    others=st.sampled_from([0, 0, 3]),
    seed=seeds(),
)
def test_noise_that_the_proof_allows_gives_a_point_as_near_as_it_says(d, n, others, seed):
    """Steps 2 to 4 involve no chance. The other points pull to the far corner."""
    rules, rng = rules_of(d), np.random.default_rng(seed)
    laws, box = laws_of(rules), rules.half_widths * rng.uniform(0.2, 0.9, d)
    scene = Scene(laws, tuple(2 * box), box.max() / 40 / d, others)
    site = (box - scene.radius) * rng.uniform(-3, 3, d).clip(-1, 1)
    corner = geometry.to_lattice(-np.sign(site) * box * 0.999)
    points = np.concatenate([around(site, scene.radius, n, rng), np.tile(corner, (others, 1))])
    noise = rng.laplace(size=d + 2) * laws.leaf_deviation * rng.uniform(0, 1.5)
    found = one_leaf(rules, points, box, corner, noise)

    length = np.linalg.norm(noise[2:], rules.norm)
    if laws.gaussian:
        way = points.sum(axis=0) / np.linalg.norm(points.sum(axis=0))
        along = noise[2:] @ way
        if noise[:2].sum() + along + math.sqrt(length**2 - along**2) <= scene.presence_gap(n):
            return vacuous("the noise may hide the leaf")
    for distance in scene.diameter * np.geomspace(0.02, 1.1, 60):
        if scene.is_found(n, distance, noise[:2], noise[:2], length)[0, 1]:
            error = np.linalg.norm(found - site, axis=1).min(initial=math.inf)
            return at_most("the error", error, distance)
    return vacuous("the noise is beyond what the proof allows")


@pytest.mark.parametrize("d", [2, 16])
def test_the_empty_leaves_of_its_region_do_not_hide_a_leaf(d):
    """Step 2 looks at one leaf alone."""
    rules = rules_of(d)
    site = geometry.to_lattice(rules.half_widths / 2)

    def found(n, empty_leaves):
        points = np.tile(site, (n, 1))
        return len(one_leaf(rules, points, rules.half_widths, -site, 0, empty_leaves))

    fewest = next(n for n in range(1, 1000) if found(n, 0))
    assert [found(fewest, empty_leaves) for empty_leaves in (1, 3, 60)] == [1, 1, 1]


@pytest.mark.parametrize("p", [2, 4, 8])
@pytest.mark.parametrize("step", [3040, 10**6])
def test_a_sure_leaf_is_emitted_at_once_whatever_the_summary_costs(p, step):
    """Step 5. The rows so far lie at one place, and the close is brief, with nothing in a cell."""
    rules, site = evolve(rules_of(2), p=p), np.full((1, 2), 0.25)
    close = evolve(close_of(rules, site.repeat(25, axis=0), rules.half_widths, 0), step=step)
    start, before = Outlook.start(rules), step - 40
    outlook = evolve(
        start,
        clumps=Clumps(-site, [before], [1e-11]),
        fresh=-site,
        layout=evolve(Layout.holding_everything(rules.half_widths), centers=-site),
        unread=start.unread._replace(since=before),
    )
    (sure,) = pools.at_the_worst_doubt(close, -site[0], rules)
    assert outlook.seeing(close, rules)[1].points.points.tolist() == [sure.tolist()]


def at_release(d, n, distance, trials=200, epsilon=1):
    claim = claim_for(d, epsilon, distance=distance)
    errors = pools.errors_at_release(claim, n, trials, epsilon)
    return happens_at_least(1 - claim.failure_at_release(n), errors <= distance)


@pytest.mark.parametrize(
    ("d", "n", "distance", "epsilon"),
    [(2, 25, ANYWHERE, 1), (2, 70, 1 / 4, 1), (1, 12, HALF, 4), (16, 60, ANYWHERE, 1)],
)
def test_a_release_covers_the_points_that_have_gathered(d, n, distance, epsilon):
    assert at_release(d, n, distance, epsilon=epsilon).holds


def test_points_that_come_one_at_a_time_are_covered():
    claim = claim_for(points=100, closes=100, fewest=1, most=1)
    found = (pools.is_found_in_time(claim, seed) for seed in range(30))
    assert happens_at_least(1 - claim.failure, found).holds


def on_the_coreset(runs, crowd=30, rate=4, most=5, flushing=True):
    claim = claim_for(radius=1e-4, points=150, closes=60, most=most)
    made = [pools.whole_run(claim, crowd, rate, flushing, seed) for seed in range(runs)]
    # No run's region has a worse bound than a square on the shortest side of any.
    side = min(sides.min() for verdict, sides in made if not verdict.vacuous)
    worst = evolve(claim, sides=[side] * 2, distance=HALF * side * math.sqrt(2))
    verdicts = [verdict for verdict, _ in made]
    return holds_with(1 - worst.failure, verdicts), sum(verdict.fails for verdict in verdicts)


def test_the_coreset_covers_a_cluster_that_is_thin_in_every_epoch():
    assert on_the_coreset(16)[0].holds


@pytest.mark.slow
def test_the_coreset_covers_one_row_in_a_thousand_when_the_trigger_ends_the_epochs():
    assert on_the_coreset(40, crowd=1000, rate=1, most=15, flushing=False)[0].holds


def dropping_pools(patch):
    joined = Pools.joined
    patch.setattr(Pools, "joined", lambda _, held, regions: joined(Pools.empty(2), held, regions))


def raising_the_level(patch):
    tested = Pools.tested

    def late(self, rules, *rest):
        return tested(self, evolve(rules, pool_level=8 * rules.pool_level), *rest)

    patch.setattr(Pools, "tested", late)


@pytest.mark.parametrize(
    "fault", [dropping_pools, pytest.param(raising_the_level, marks=pytest.mark.slow)]
)
def test_a_pool_that_loses_or_hoards_its_points_is_caught(fault, monkeypatch):
    fault(monkeypatch)
    verdict, failures = on_the_coreset(16)
    assert verdict.fails and failures >= 8


def test_offsets_from_a_corner_of_the_leaf_are_caught(monkeypatch):
    totals = batch_routing.leaf_totals

    def from_a_corner(points, leaves, boxes, norm):
        return totals(points, leaves, Boxes(boxes.middles - boxes.reaches, boxes.reaches), norm)

    monkeypatch.setattr(batch_routing, "leaf_totals", from_a_corner)
    assert at_release(2, 70, 1 / 4).fails


def test_the_recursion_is_the_plain_sum_for_one_close():
    claim = claim_for(points=40, closes=1, most=40)
    laws, thresholds = claim.laws, np.arange(-200.0, 200)
    drawn = laws.pool_tail(thresholds) - laws.pool_tail(thresholds + 1)
    ripe = drawn @ laws.pool_tail(laws.level + thresholds - 40)
    assert 0 <= claim.failure - (1 - ripe * (1 - claim.failure_at_release(40))) < 1e-3


def test_the_recursion_matches_a_simulation_at_a_steady_rate():
    claim, rng = claim_for(points=72, closes=12, fewest=6, most=6), np.random.default_rng(0)
    misses = np.array([claim.failure_at_release(n) for n in range(0, 73, 6)])

    def noise():
        return np.subtract(*rng.geometric(1 - math.exp(-1 / claim.laws.pool_scale), (2, 10**5)))

    epochs, threshold, missed = np.zeros(10**5, int), noise(), np.ones(10**5)
    for _ in range(12):
        ripe = 6 * (epochs + 1) + noise() >= claim.laws.level + threshold
        missed *= np.where(ripe, misses[epochs + 1], 1)
        epochs, threshold = np.where(ripe, 0, epochs + 1), np.where(ripe, noise(), threshold)
    assert claim.failure == pytest.approx(missed.mean(), abs=0.004)


def test_more_freedom_for_the_stream_gives_a_weaker_bound():
    steady = claim_for(points=48, closes=8, fewest=6, most=6)
    uneven = evolve(steady, fewest=0, closes=16)
    assert steady.failure < uneven.failure < evolve(uneven, others=3).failure < 1


def test_the_check_tells_a_miss_from_an_unmet_hypothesis():
    claim = claim_for(radius=0.01, distance=0.1, points=4, closes=3, most=2)
    site, two, none = [0.3, 0], [[0.3, 0.005]] * 2, np.zeros((0, 2))

    def verdict(joined, last=none, known=((0, 0),)):
        return claim.check(site, joined, [none] * (len(joined) - 1) + [last], known)

    assert verdict([two, two], [[0.25, 0]]).slack == pytest.approx(0.05)
    assert verdict([two, two], [[0.15, 0]]).fails and verdict([two, none, two]).fails
    assert verdict([two, two], Weighted([site], [0])).fails
    assert verdict([two, two], [[np.nan, 0]]).fails
    assert verdict([two, two], [site], known=[[0.25, 0]]).vacuous
    for joined in [two], [two * 2], [two, none, none, two], [two, [*two, [0, 0]]]:
        assert verdict(joined).vacuous


@pytest.mark.parametrize(
    "bad", [{"points": 2}, {"fewest": 2}, {"sides": [0, 0]}, {"radius": np.nan}, {"others": -1}]
)
def test_a_claim_that_means_nothing_is_refused(bad):
    with pytest.raises(ValueError, match=r"points cannot come|sides|radius|others"):
        claim_for(**bad)


@pytest.mark.slow
def test_the_page_has_the_bounds_of_this_code():
    page = (Path(__file__).parents[1] / "spec/thin-clusters.md").read_text("utf-8")
    bounds = re.sub(r" \([\d.]+%\)", "", page)
    for row in pools.table_rows():
        assert f"| {' | '.join(map(str, row))} |" in bounds, "run: python -m property_tests.pools"

"""spec/tolerance.md: the invariant after every release, on the centers that users get."""

import numpy as np
import pytest
from hypothesis import strategies as st

from dpstream import PrivateClustering
from dpstream.errors import InputError, StateError
from dpstream.practical.public import guesses, swaps
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.outlook import Outlook
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import seeds
from dpstream_spec import CentersAreWithinTolerance, Weighted
from dpstream_spec.verdicts import all_of

KINDS = ("blobs", "drift", "tail", "stacks")


def stream(kind, n, seed, d=2):
    rng = np.random.default_rng(seed)
    sites = rng.uniform(0.1, 0.9, (6, d))[rng.integers(6, size=n)]
    return {
        "blobs": sites + rng.normal(0, 0.02, (n, d)),
        "drift": np.linspace(0.1, 0.9, n)[:, None] + rng.normal(0, 0.02, (n, d)),
        "tail": 0.02 * rng.pareto(1.5, (n, d)),
        "stacks": sites,
    }[kind]


def model(k=4, tolerance=0.05, **others):
    usual = {"bounds": (0, 1), "random_state": 0}
    return PrivateClustering(k, tolerance=tolerance, **usual | others)


def verdict_on(fitted):
    run = fitted._live.saved().run
    outlook, box = run.public.outlook, run.settings.box
    summary = outlook.clumps
    if len(summary):
        summary = guesses.with_tail(summary, run.public.rules)
    # Not `to_ball`, which would round again.
    published = (fitted.cluster_centers_ - box.middle) * box.scales
    claim = CentersAreWithinTolerance(fitted.n_clusters, fitted.p, fitted.tolerance)
    return claim.check(summary, summary.spreads, outlook.fresh, published)


def at_every_release(fitted, rows):
    """Round by round, since a round ends with at most one release."""
    fitted.partial_fit(rows[:1])
    live, done = fitted._live, 1
    rules = live.saved().run.public.rules
    while done < len(rows):
        releases, room = live.releases, rules.round_around(live.steps + 1)[1] - live.steps
        fitted.partial_fit(rows[done : done + room])
        done += room
        if live.releases > releases:
            yield verdict_on(fitted)
    yield verdict_on(fitted.flush())


@for_all(
    share=0.6,
    effort=0.6,
    kind=st.sampled_from(KINDS),
    d=st.sampled_from([1, 2, 12]),
    k=st.sampled_from([1, 2, 5, 40]),
    p=st.sampled_from([1, 1.5, 2, 3]),
    tolerance=st.sampled_from([0, 0.01, 0.1, 1]),
    epsilon=st.sampled_from([1, 4]),
    seed=seeds(),
)
def test_the_invariant_holds_after_every_release(kind, d, k, p, tolerance, epsilon, seed):
    fitted = model(k, tolerance, p=p, epsilon=epsilon, random_state=seed)
    return all_of(at_every_release(fitted, stream(kind, 1200, seed, d)))


def test_it_holds_with_fewer_clumps_than_centers():
    fitted = model(40, 0)
    assert all_of(at_every_release(fitted, stream("stacks", 400, 0))).holds
    assert 0 < len(fitted._live.saved().run.public.outlook.clumps) < 40


def test_it_holds_after_a_resume(tmp_path):
    rows = stream("drift", 4000, 0)
    model(tolerance=0.01).partial_fit(rows[:1500]).save(tmp_path / "state")
    resumed = PrivateClustering.load(tmp_path / "state")
    changes = resumed.n_changes_
    assert resumed.tolerance == 0.01 and verdict_on(resumed).holds
    assert all_of(at_every_release(resumed, rows[1500:])).holds
    assert resumed.n_changes_ > changes


@pytest.mark.parametrize("kind", KINDS)
def test_fit_leaves_no_gap_and_the_invariant_goes_on(kind):
    rows = stream(kind, 2500, 1)
    fitted = model(tolerance=0.3).fit(rows[:2000])
    outlook = fitted._live.saved().run.public.outlook
    assert np.array_equal(outlook.published.centers, outlook.fresh)
    assert not all_of([verdict_on(fitted), *at_every_release(fitted, rows[2000:])]).fails


def loosening(patch):
    within = swaps._within
    patch.setattr(swaps, "_within", lambda *given: within(*given[:-1], 2 * given[-1]))


def stopping_after_one_swap(patch):
    path = swaps._swap_path
    patch.setattr(swaps, "_swap_path", lambda *given: [next(path(*given))])


def always_using_k_means(patch):
    within = swaps._within
    patch.setattr(swaps, "_within", lambda *given: within(*given[:3], 2, given[4]))


def following_one_release_late(patch):
    seeing, follow = Outlook.seeing, swaps.SteadyCenters.following

    def late(self, close, rules):
        def stale(centers, fresh, *rest):
            return follow(centers, self.fresh if len(self.fresh) else fresh, *rest)

        patch.setattr(swaps.SteadyCenters, "following", stale)
        return seeing(self, close, rules)

    patch.setattr(Outlook, "seeing", late)


@pytest.mark.parametrize(
    "fault", [loosening, stopping_after_one_swap, always_using_k_means, following_one_release_late]
)
def test_wrong_code_is_caught(fault, monkeypatch):
    def verdict():
        runs = ((model(5, 0.05, p=1), stream(kind, 3000, 0)) for kind in KINDS)
        return all_of(each for run in runs for each in at_every_release(*run))

    fault(monkeypatch)
    assert verdict().fails


def test_a_smaller_tolerance_gives_more_changes_and_the_same_privacy():
    rows = stream("drift", 6000, 0)
    fitted = [model(tolerance=tolerance).partial_fit(rows) for tolerance in (0, 0.1, 1, 100)]
    changes = [each.n_changes_ for each in fitted]
    assert changes == sorted(set(changes), reverse=True)
    assert len({str(each.budget_) for each in fitted}) == 1


@pytest.mark.parametrize(
    "tolerance", [-0.1, np.nan, np.inf, "0.1", True, [0.1], 1j, pytest.param(10**400, id="huge")]
)
def test_a_bad_tolerance_is_named(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        model(tolerance=tolerance).partial_fit([[0.5]])


@pytest.mark.parametrize("tolerance", [0, 0.1])
@pytest.mark.parametrize(
    "other", [{"profile": "paper"}, {"profile": "paper-tuned"}, {"clusterer": object()}]
)
def test_only_the_practical_profile_takes_a_tolerance(other, tolerance):
    with pytest.raises(InputError, match="tolerance is for the practical profile"):
        model(tolerance=tolerance, horizon=100, **other).partial_fit([[0.5]])


def test_the_tolerance_cannot_change_during_a_run():
    fitted = model().partial_fit([[0.5]]).set_params(tolerance=0.2)
    with pytest.raises(StateError, match="tolerance"):
        fitted.partial_fit([[0.5]])


def test_the_check_counts_weights_spreads_and_the_power():
    summary, best = Weighted([[0.3], [0.4]], [3, 1]), [[0.3]]

    def verdict(published, tolerance, p=2, spreads=(0, 0)):
        return CentersAreWithinTolerance(1, p, tolerance).check(summary, spreads, best, published)

    assert verdict([[0.4]], 2).holds and verdict([[0.4]], 1.99).fails
    assert verdict([[0.4]], 0.4, spreads=(0.01, 0.01)).holds
    assert verdict([[0.35]], 0).holds and verdict([[0.35]], 0.99, p=1).fails
    assert verdict([[0.4]], 100).vacuous
    assert verdict([[np.nan]], 1).fails and verdict([[0.3], [0.4]], 1).fails
    empty = Clumps.empty(1)
    assert CentersAreWithinTolerance(1, 2, 0).check(empty, [], empty.points, [[0]]).vacuous

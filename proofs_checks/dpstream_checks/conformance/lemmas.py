"""The first level: the paper's accuracy claims, on a target's own noise and in lockstep.

At ε = 1 the claims on a sketch and all that is built on it say nothing about any stream that can be
run. So those checks use a huge ε, and speak of accuracy alone.
"""

import math

import numpy as np

from dpstream.arrays import Ints
from dpstream.geometry import into_ball
from dpstream_checks.conformance.checks import Check
from dpstream_checks.conformance.playing import (
    FAILURE,
    Attempt,
    Player,
    Repeat,
    at_least_once,
    every_time,
)
from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec import (
    Approximation,
    Consistency,
    CountIsAccurate,
    DenseBallsAreCovered,
    SketchIsAccurate,
    TransportGivesSemiCoreset,
    Verdict,
    Weighted,
)
from dpstream_spec.approximation import arrival_distances
from dpstream_spec.ball_bounds import BLOW_UP
from dpstream_spec.constants import count_accuracy, ring_factors
from dpstream_spec.coverage import DenseBallsAreFew
from dpstream_spec.domain import INPUT, Floats
from dpstream_spec.sketch import SAMPLES_TO_COVER
from dpstream_spec.verdicts import all_of, at_most, besides

HUGE_EPSILON = 2**40
_ANY = {"epsilon": HUGE_EPSILON, "delta": 1e-6, "failure": FAILURE}
_PLANE = {**_ANY, "dimension": 2}

NOISY_COUNTER = {**_ANY, "horizon": 256, "epsilon": 8}
EXACT_COUNTER = {**_ANY, "horizon": 37}
BALLS = {**_PLANE, "epsilon": 16, "threshold": 1000, "capacity": 4000, "least_radius": 2**-6}
ROOMY = {**_PLANE, "horizon": 192, "k": 3, "p": 2, "threshold": 4, "calls": 49, "estimate": 2**-8}
"""Ψτ exceeds the horizon, so the sample never overflows."""
CRAMPED = {**ROOMY, "horizon": 128, "calls": 2}
LONG = {**_PLANE, "horizon": 3072, "k": 2, "p": 1, "threshold": 1, "calls": 2048, "estimate": 2}
"""Long enough that Lemma 10's own bound is below the cost of the origin."""
CLUSTERING = {**ROOMY, "horizon": 512, "k": 2, "calls": 129, "estimate": 0.5}
CLUSTERING_BAR = {"alpha": 10, "beta": 16, "changes": 64}
"""Ours, and no theorem: Corollary 11's constants are vacuous at any length that can be run."""


def _counts(player: Player, number: int) -> Verdict:
    n, epsilon = player.given["horizon"], player.given["epsilon"]
    rates = [np.ones(n), np.zeros(n), np.full(n, 0.5), np.arange(n) > n / 3][number % 4]
    bits = (player.rng.random(n) < rates).astype(int).tolist()
    estimates = player.play(bits)
    error = player.claim.get("error", count_accuracy(n, epsilon, FAILURE))
    return CountIsAccurate(error).check(bits, estimates)


def _coverage(player: Player, number: int) -> Verdict:
    """Three balls of exactly τ points, tight and wide, among as many scattered points."""
    rng, given, threshold = player.rng, player.given, player.given["threshold"]
    spreads = np.array([0, 1, 3]) * given["least_radius"]
    balls = [_around(site, r, 4, rng) for site, r in zip(_sites(3, rng), spreads, strict=True)]
    points = np.vstack([*balls, _around(np.zeros(2), 0.5, 10, rng)])
    weights = [threshold // 4] * 12 + [threshold // 10] * 10
    (centers,) = player.play([[[*x, w] for x, w in zip(points.tolist(), weights, strict=True)]])
    sample = Weighted(points, weights)
    few = DenseBallsAreFew(threshold, given["capacity"], player.claim.get("blow_up", BLOW_UP))
    covered = DenseBallsAreCovered(threshold, given["least_radius"])
    return besides(covered.check(sample, centers), few.check(sample, centers))


def _rings(player: Player, number: int) -> Verdict:
    """A point beyond `_reach` is sampled for sure, and 3τ samples cover its ring."""
    lemma = _lemma_10(player.given)
    items, owners = _clusters(player, spread=lemma.least_radius)
    rows = INPUT.stream(items)
    gaps = arrival_distances(rows, [[[0, 0]], *player.play(items)][: len(items)])
    far = np.bincount(owners[gaps > _reach(lemma)], minlength=lemma.k)
    smallest = int(np.bincount(owners[owners >= 0]).min())
    what = "the number of one cluster's points that arrive far from every center"
    where = {"cluster": int(far.argmax()) + 1}
    bound = SAMPLES_TO_COVER * lemma.threshold
    return at_most(what, int(far.max()), bound, trivial=smallest, witness=where)


def _size(player: Player, number: int) -> Verdict:
    """Points on the origin are never sampled, so no call is due until others have come."""
    lemma = _lemma_10(player.given)
    quiet = lemma.horizon // 8
    scattered = _around(np.zeros(2), 0.5, lemma.horizon - quiet, player.rng).tolist()
    releases = player.play([[0, 0], None] * (quiet // 2) + scattered)
    calls = [step for step, rows in enumerate(releases, 1) if len(rows) > (step == 1)]
    early = sum(step < quiet + lemma.threshold / 2 for step in calls)
    most = 1 + lemma.calls**2 * player.claim.get("blow_up", BLOW_UP)
    return besides(
        at_most("the number of centers", sum(map(len, releases)), most, trivial=len(scattered)),
        at_most("the number of calls", len(calls), lemma.calls, witness={"steps": calls[:9]}),
        at_most("the number of calls before any was due", early, 0, witness={"steps": calls[:9]}),
        at_most("the number of missing origins at step 1", int([0, 0] not in releases[0]), 0),
    )


def _prefix(player: Player, number: int) -> Verdict:
    items, _ = _clusters(player, spread=0, blank=0)
    return _lemma_10(player.given).check(items, player.play(items))


def _summary(player: Player, number: int) -> Verdict:
    """Lemma 14, at the transport cost that `_rings` implies. At this ε, counts are exact."""
    lemma = _lemma_10(player.given)
    items, _ = _clusters(player, spread=lemma.least_radius)
    releases, rows = player.play(items), INPUT.stream(items)
    # Until its ring is covered, a point is at most 1/2 from the origin.
    moved = SAMPLES_TO_COVER * lemma.threshold * lemma.k / 2**lemma.p
    moved += lemma.horizon * _reach(lemma) ** lemma.p
    claim = TransportGivesSemiCoreset(lemma.k, lemma.p, 0, moved).conclusion
    weights = np.cumsum([sum(row[-1] for row in release) for release in releases])
    exact = CountIsAccurate(0).check([item is not None for item in items], weights)
    table = np.reshape([row for release in releases for row in release], (-1, 3))
    return besides(claim.check(Weighted.of(rows), Weighted(table[:, :2], table[:, 2])), exact)


def _cost(player: Player, number: int) -> Verdict:
    items, _ = _clusters(player, spread=0.02)
    releases, rows, given = player.play(items), INPUT.stream(items), player.given
    bar = CLUSTERING_BAR | player.claim
    claim = Approximation(given["k"], given["p"], bar["alpha"], bar["beta"])
    steps = (len(items) // 2, len(items))
    return all_of(claim.check(Weighted.of(rows[:t]), releases[t - 1]) for t in steps)


def _changes(player: Player, number: int) -> Verdict:
    releases = player.play(_clusters(player, spread=0.02)[0])
    return Consistency((CLUSTERING_BAR | player.claim)["changes"]).check(releases)


def _lemma_10(given: Message) -> SketchIsAccurate:
    names = ("horizon", "k", "p", "threshold", "calls", "estimate")
    return SketchIsAccurate(**{name: given[name] for name in names})


def _reach(lemma: SketchIsAccurate) -> float:
    """Further than this from every center, a point has λ = 1 and its ring is not covered."""
    sure = (lemma.estimate / (lemma.threshold * lemma.k * lemma.rings)) ** (1 / lemma.p)
    return float(max(sure, ring_factors()[1] * lemma.least_radius))


def _sites(count: int, rng: np.random.Generator) -> Floats:
    """Evenly spaced near the rim, at a turn that the target cannot know."""
    angles = 2 * math.pi * (rng.random() + np.arange(count) / count)
    return np.column_stack([0.45 * np.cos(angles), 0.45 * np.sin(angles)])


def _around(site: Floats, radius: float, count: int, rng: np.random.Generator) -> Floats:
    offsets = radius * np.sqrt(rng.random(count)) * np.exp(2j * math.pi * rng.random(count))
    return into_ball(site + np.column_stack([offsets.real, offsets.imag]))


def _clusters(player: Player, spread: float, blank: float = 1 / 16) -> tuple[list[Json], Ints]:
    """k clusters, one after another, with some ⊥; and each step's cluster, or −1."""
    rng, n, k = player.rng, player.given["horizon"], player.given["k"]
    points = np.vstack([_around(site, spread, n // k, rng) for site in _sites(k, rng)])
    owners = np.where(rng.random(n) < blank, -1, np.arange(n) // (n // k))
    items = [x if owner >= 0 else None for x, owner in zip(points.tolist(), owners, strict=True)]
    return items, owners


def _check(name: str, given: Message, attempt: Attempt, repeat: Repeat, about: str) -> Check:
    kind, title = name.split("/")
    return Check(kind, "lemmas", title, about, lambda t: repeat(attempt, Player(t, kind, given)))


CHECKS = (
    _check("counter/accuracy", NOISY_COUNTER, _counts, every_time(4), "Theorem 23 at ε = 8"),
    _check("counter/exactness", EXACT_COUNTER, _counts, every_time(4), "Theorem 23 at a huge ε"),
    _check("dense_ball/coverage", BALLS, _coverage, every_time(6), "Definition 7 at ε = 16"),
    _check("sketch/rings", ROOMY, _rings, every_time(2), "Lemma 10: 3τ samples cover a ring"),
    _check("sketch/size", CRAMPED, _size, every_time(3), "Lemma 10: few calls, and few centers"),
    _check("sketch/prefix-cost", LONG, _prefix, at_least_once, "Lemma 10's bound on the cost"),
    _check("semi_coreset/costs", ROOMY, _summary, every_time(2), "Definition 4, by Lemma 34"),
    _check("clustering/approximation", CLUSTERING, _cost, at_least_once, "cost ≤ α·opt + β"),
    _check("clustering/consistency", CLUSTERING, _changes, at_least_once, "few changes of center"),
)

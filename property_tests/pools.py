"""Far clusters in the practical profile. As a script, it prints spec/thin-clusters.md's tables."""

import math
from functools import cache

import numpy as np
from attrs import evolve

from dpstream import PrivateClustering
from dpstream.bounds import Box
from dpstream.geometry import to_lattice
from dpstream.noise import KeyedGate
from dpstream.parameters import Parameters
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import UNIT, Rules
from dpstream.practical.public import evidence
from dpstream.practical.secret.epochs import Epoch, Epochs
from dpstream_spec import PoolLaws, ThinClusterIsCovered

TIGHT, LOOSE = 1 / 2000, 1 / 200
ANYWHERE, HALF, QUARTER = 1.01, 1 / 2, 1 / 4
"""In diameters of the region."""


@cache
def rules_of(d, epsilon=1):
    parameters = Parameters.checked(k=8, dimension=d, epsilon=epsilon, delta=1e-6)
    return Rules.of(parameters, Box.cube(d).half_widths)


def laws_of(rules):
    return PoolLaws(
        level=rules.pool_level,
        pool_scale=float(rules.pool.noise.scale),
        leaf_deviation=rules.leaf_noise.deviation / UNIT,
        split_scale=float(rules.tree.rule.scale),
        split_bias=rules.tree.rule.bias,
        split_threshold=rules.tree.rule.threshold,
        gaussian=rules.norm == 2,
    )


def claim_for(d=2, epsilon=1, **given):
    """By default the region is the whole cube, whose diameter is 1."""
    usual = {"sides": [d**-0.5] * d, "radius": TIGHT, "distance": HALF}
    arrivals = {"points": 1, "closes": 1, "most": 1}
    return ThinClusterIsCovered(laws=laws_of(rules_of(d, epsilon)), **usual | arrivals | given)


def around(site, radius, n, rng):
    """Next to the sphere, which is as loose as the lemma allows."""
    ways = rng.normal(size=(n, len(site)))
    return to_lattice(site + 0.99 * radius * ways / np.linalg.norm(ways, axis=1, keepdims=True))


def one_region(rules, claim, rates, seed, at_once=False):
    """The real pool, tree and estimates, on one region that holds every point, at the worst doubt.

    For each close, the distance from the site to what it released. `at_once` makes every test pass.
    """
    rng, gate, d = np.random.default_rng(seed), KeyedGate.seeded(seed), len(claim.sides)
    site = rng.uniform(-1, 1, d) * (rules.half_widths - claim.radius)
    layout = Layout.holding_everything(rules.half_widths)
    epochs = Epochs(evolve(rules, pool_level=-(10**6)) if at_once else rules, layout)
    # The other points all come at once, in the opposite corner.
    others = np.tile(-np.sign(site) * rules.half_widths, (claim.others, 1))
    for step, new in enumerate(rates, 1):
        held = np.concatenate([around(site, claim.radius, new, rng), others])
        epoch = Epoch(None, 0, np.zeros((*layout.radii.shape, d + 2)), held)
        epochs, (close,) = evolve(epochs, epoch=epoch, steps=step).flush(gate)
        others = others[:0]
        if len(close.boxes) == 0:
            yield math.inf
            continue
        found = at_the_worst_doubt(close, to_lattice(-site), rules)
        yield np.linalg.norm(found - site, axis=1).min(initial=math.inf)


def at_the_worst_doubt(close, center, rules):
    """The leaves' points, if the summary costs nothing, so that any phantom would outweigh it."""
    layout = evolve(Layout.holding_everything(rules.half_widths), centers=center[None])
    expected = evidence.Expected(rules, layout, rules.box_shape, cost=0.0)
    return evidence.from_leaves(close, expected).points.points


def errors_at_release(claim, gathered, trials, epsilon=1):
    rules = rules_of(len(claim.sides), epsilon)
    runs = (one_region(rules, claim, [gathered], seed, at_once=True) for seed in range(trials))
    return np.array([next(run) for run in runs])


def is_found_in_time(claim, seed, epsilon=1):
    """The points come as evenly as they can, over all the closes."""
    rates = np.diff(np.arange(claim.closes + 1) * claim.points // claim.closes)
    run = one_region(rules_of(len(claim.sides), epsilon), claim, rates, seed)
    return any(error <= claim.distance for error in run)


def closes_of(model, batches, flushing):
    """Feed a model round by round. For each close: its layout, its rows and its release."""
    live, waiting = model._live, []
    rules, box = rules_of(2), live.settings.box
    layout = outlook_of(model).layout
    for rows in batches:
        while rows is not None:
            size, releases = live.published.coreset_size, live.releases
            if len(rows):
                room = rules.round_around(model.n_steps_ + 1)[1] - model.n_steps_
                model.partial_fit(rows[:room])
                waiting, rows = [*waiting, box.to_ball(rows[:room])], rows[room:]
            else:
                rows = None
                if flushing:
                    model.flush()
            if live.releases > releases:
                released = box.to_ball(model.coreset_.points[size:])
                yield layout, np.concatenate(waiting), released
                layout, waiting = outlook_of(model).layout, []


def outlook_of(model):
    return model._live.saved().run.public.outlook


def pool_of(points, layout):
    """The lemma's first paragraph, for Laplace noise: each point's region, or −1 if not held."""
    offsets = points[:, None] - layout.centers
    center = (offsets**2).sum(axis=2).argmin(axis=1)
    is_held = np.abs(points - layout.centers[center]).sum(axis=1) > layout.held_from[center]
    return np.where(is_held, region_of(points, layout), -1)


def region_of(points, layout):
    low, high = layout.regions.corners.transpose(1, 0, 2)
    return ((low <= points[:, None]) & (points[:, None] <= high)).all(axis=2).argmax(axis=1)


def whole_run(claim, crowd, rate, flushing, seed):
    """The verdict on `coreset_`, and the region's sides, for a site far from a crowd in a corner.

    After the crowd's first 2,000 rows, each `crowd` of them comes with `rate` of the cluster.
    The claim's distance is read in diameters of the region.
    """
    rng, box = np.random.default_rng(seed), Box.cube(2)
    site = rng.uniform([0.6, 0.05], 0.95)
    place = box.to_ball(site[None])

    def batch(usual, far):
        cluster = box.from_ball(around(place[0], claim.radius, far, rng))
        return rng.permutation(np.concatenate([rng.normal(0.1, 0.005, (usual, 2)), cluster]))

    model = PrivateClustering(8, bounds=(0, 1), random_state=seed).partial_fit([[np.nan] * 2])
    batches = (batch(crowd, rate) if index else batch(2000, 0) for index in range(claim.points))
    region, joined, released, known = None, [], [], np.zeros((0, 2))
    for layout, rows, release in closes_of(model, batches, flushing):
        (index,) = region_of(place, layout)
        if region is None or not np.array_equal(region, layout.regions.corners[index]):
            # A new region has a new pool.
            region, known = layout.regions.corners[index], np.concatenate([known, *released])
            joined, released, sides = [], [], region[1] - region[0]
            ours = evolve(claim, sides=sides, distance=claim.distance * np.linalg.norm(sides))
        joined.append(rows[pool_of(rows, layout) == index])
        released.append(release)
        verdict = ours.check(place[0], joined, released, known)
        if not verdict.vacuous:
            break
    return verdict, sides


AT_RELEASE = [
    *((2, TIGHT, 0, n) for n in (25, 30, 50, 70, 100)),
    (2, LOOSE, 0, 50),
    (2, TIGHT, 5, 50),
    *((16, TIGHT, 0, n) for n in (70, 150)),
]
"""Columns, radius, others, and points gathered."""
ARRIVING = [
    (2, TIGHT, 70, 14, 5, 5),
    (2, TIGHT, 150, 30, 5, 5),
    (2, LOOSE, 150, 30, 5, 5),
    (2, TIGHT, 150, 150, 1, 1),
    (2, TIGHT, 70, 40, 0, 5),
    (2, TIGHT, 150, 60, 0, 5),
    (2, TIGHT, 250, 300, 0, 5),
    (16, TIGHT, 300, 30, 10, 10),
]
"""Columns, radius, points, closes, and the fewest and most in an epoch."""


def cell(bound, misses):
    """Bounds are rounded up."""
    shown = f"{math.ceil(1000 * bound) / 10:g}%"
    return shown if misses is None else f"{shown} ({100 * np.mean(misses):.1f}%)"


def table_rows(trials=0):
    for d, radius, others, n in AT_RELEASE:
        claim = claim_for(d, radius=radius, others=others)
        errors = errors_at_release(claim, n, trials)
        cells = [
            cell(evolve(claim, distance=x).failure_at_release(n), errors > x if trials else None)
            for x in (ANYWHERE, HALF, QUARTER)
        ]
        yield [d, f"D/{1 / radius:g}", others, n, *cells]
    for d, radius, points, closes, fewest, most in ARRIVING:
        claim = claim_for(d, radius=radius, points=points, closes=closes, fewest=fewest, most=most)
        cells = []
        for each in (evolve(claim, distance=x) for x in (ANYWHERE, HALF)):
            misses = [not is_found_in_time(each, seed) for seed in range(trials)]
            cells.append(cell(each.failure, misses or None))
        rate = most if fewest == most else f"{fewest} to {most}"
        yield [d, f"D/{1 / radius:g}", points, closes, rate, *cells]


if __name__ == "__main__":
    for row in table_rows(trials=500):
        print("|", " | ".join(map(str, row)), "|", flush=True)

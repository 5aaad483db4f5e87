"""What the outputs show around each canary, once the known crowds are taken away.

Only the script and the transcript come in, so no reading can know a coin.
"""

import math
from itertools import pairwise

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream_checks.canaries import echoes
from dpstream_checks.canaries.scripts import Script
from dpstream_checks.canaries.subject import Release, Transcript

_LOCAL = ("weight", "pull", "least pull", "most pull", "sideways", "site weight", "site pull")
_WEIGHT, _PULL = 0, 1
MOMENTS = ("", "previous ", "next ", "earlier ", "later ")
_EXACT = 1e-6
_HUGE = 1e6
_MOST_RELEASES, _MOST_POINTS = 200, 600

_VIEW = (
    *(moment + name for moment in MOMENTS for name in _LOCAL),
    *("exact weight", "repeated weight", "with crowd", "with crowd before"),
    *("gap", "crowd gap", "delay", "size"),
    *echoes.NAMES,
)
NAMES = (
    *(f"coreset: {name}" for name in _VIEW),
    *(f"centers: {name}" for name in _VIEW),
    *("raised", "spot", "place"),
)


def read(script: Script, transcript: Transcript) -> Floats:
    """A row for each canary and a column for each of `NAMES`. What cannot be read is 0."""
    table, width = np.zeros((len(script.spots), len(NAMES))), len(_VIEW)
    with np.errstate(all="ignore"):
        for view, releases in enumerate([transcript.coreset, changes(transcript.centers)]):
            if releases := [release for release in releases if len(release.points)]:
                table[:, view * width : (view + 1) * width] = _view(script, _bounded(releases))
    table[:, -3], table[:, -2] = transcript.error is not None, script.spots
    table[:, -1] = script.places
    table[np.isnan(table)] = 0
    return table.clip(-_HUGE, _HUGE)


def changes(centers: list[Release]) -> list[Release]:
    """Without the looks at which nothing had moved."""
    later = (new for old, new in pairwise(centers) if not np.array_equal(old.points, new.points))
    return [*centers[:1], *later]


def _bounded(releases: list[Release]) -> list[Release]:
    """So that memory is too: releases in groups, and the heaviest points of each group."""
    size, kept = math.ceil(len(releases) / _MOST_RELEASES), []
    for start in range(0, len(releases), size):
        group = releases[start : start + size]
        end, points, weights = group[-1]
        if weights is not None and (size > 1 or len(points) > _MOST_POINTS):
            weights = np.concatenate([np.asarray(release.weights) for release in group])
            heaviest = np.argsort(-weights)[:_MOST_POINTS]
            points = np.concatenate([release.points for release in group])[heaviest]
            weights = weights[heaviest]
        kept.append(Release(end, points, weights))
    return kept


def _view(script: Script, releases: list[Release]) -> Floats:
    """A canary's own release is the first that comes after it."""
    ends = np.maximum.accumulate([release.end for release in releases])
    points, weights = _padded(releases)
    spots, last = script.spots, len(ends) - 1
    own = np.minimum(np.searchsorted(ends, script.places, side="right"), last)
    unit = np.abs(script.arms).max()
    to_crowds = _squared_gaps(points[:, None], script.crowds[None, :, None], unit)
    sizes, nearest = _crowd_sizes(script, ends), to_crowds.argmin(axis=2)
    local = _local(script, points, weights, sizes, nearest)

    sums = local.cumsum(axis=0)
    here, so_far = local[own, spots], sums[own, spots]
    previous = local[np.maximum(own - 1, 0), spots] * (own > 0)[:, None]
    following = local[np.minimum(own + 1, last), spots] * (own < last)[:, None]
    earlier = (so_far - here) / np.maximum(own, 1)[:, None]
    later = (sums[last, spots] - so_far) / np.maximum(last - own, 1)[:, None]
    before = np.maximum(own - 1, 0)
    to_canary, to_canary_before = _squared_gaps(
        points[[own, before]], script.canaries[:, None], unit
    )
    others = (
        _matches(here[:, _WEIGHT], script.copies),
        _repeats(script, local[..., _WEIGHT], sizes, own),
        to_canary.argmin(axis=1) == nearest[own, spots],
        to_canary_before.argmin(axis=1) == nearest[before, spots],
        np.log(to_canary.min(axis=1) + 1e-20),
        np.log(to_crowds[own, spots].min(axis=1) + 1e-20),
        ends[own] - script.places,
        np.isfinite(points[own, :, 0]).sum(axis=1),
    )
    echo = echoes.read(script, weights, nearest, sizes, own)
    return np.column_stack([here, previous, following, earlier, later, *others, echo])


def _local(
    script: Script, points: Floats, weights: Floats | None, sizes: Floats, nearest: Ints
) -> Floats:
    """`_LOCAL` for each release and spot, at the released point nearest to the spot's crowd.

    That point is taken to stand for every crowd that is nearest to it. Its *weight* is what it has
    beyond their rows, and its *pull* is its weighted offset beyond theirs, in arms.
    """
    release = np.arange(len(points))[:, None]
    shared = (nearest[:, :, None] == nearest[:, None, :]) * sizes[:, None, :]
    expected = shared.sum(axis=2)
    weight = np.maximum(expected, 1) if weights is None else weights[release, nearest]
    offset = shared @ script.crowds - expected[..., None] * script.middles
    excess = weight[..., None] * (points[release, nearest] - script.middles) - offset
    excess[~np.isfinite(excess)] = 0

    moved = script.arms[0] != 0
    pulls = excess[..., moved] / script.arms[:, moved]
    sideways = (
        excess[..., ~moved].sum(axis=2) / script.arms[:, moved][:, 0] / max((~moved).sum(), 1)
    )
    site_weight, site_pull = _site_totals(script, points, weights, sizes, moved)
    columns = weight - expected, pulls.mean(axis=2), pulls.min(axis=2), pulls.max(axis=2), sideways
    return np.stack([*columns, site_weight, site_pull], axis=2)


def _site_totals(
    script: Script, points: Floats, weights: Floats | None, sizes: Floats, moved: Bools
) -> tuple[Floats, Floats]:
    """Weight and pull again, of all the points that are nearest to the site, taken together."""
    middles, arms = script.middles[::2], script.arms[::2]
    owner = _squared_gaps(points[:, :, None], middles[None, None], np.abs(arms).max()).argmin(
        axis=2
    )
    real = np.isfinite(points[..., 0])
    along = np.where(real, ((points - middles[owner]) / arms[owner])[..., moved].mean(axis=2), 0)
    masses = real * (1.0 if weights is None else weights)
    cells = (np.arange(len(points))[:, None] * len(middles) + owner).ravel()
    weight, pull = (
        np.bincount(cells, part.ravel(), sizes.size // 2).reshape(len(points), -1).astype(float)
        for part in (masses, masses * along)
    )
    if weights is not None:
        leans = ((script.crowds - script.middles) / arms.repeat(2, axis=0))[:, moved].mean(axis=1)
        weight = weight - sizes.reshape(len(points), -1, 2).sum(axis=2)
        pull = pull - (sizes * leans).reshape(len(points), -1, 2).sum(axis=2)
    return weight.repeat(2, axis=1), np.stack([pull, -pull], axis=2).reshape(len(points), -1)


def _matches(excess: Floats, copies: int) -> Floats:
    """1 where an excess is exactly the canary, and −1 where it is exactly nothing."""
    return 1.0 * (np.abs(excess - copies) < _EXACT) - (np.abs(excess) < _EXACT)


def _repeats(script: Script, excess: Floats, sizes: Floats, own: Ints) -> Floats:
    """The log odds of heads, if a canary's noise is one that also fell on a crowd without one."""
    clean = sizes > 0
    clean[own, script.spots] = clean[own, script.spots ^ 1] = False
    seen = np.sort(excess[clean])
    noise = excess[own, script.spots] - np.array([[script.copies], [0]])
    heads, tails = np.searchsorted(seen, noise + _EXACT) - np.searchsorted(seen, noise - _EXACT)
    odds: Floats = np.log((heads + 0.5) / (tails + 0.5))
    return odds


def _crowd_sizes(script: Script, ends: Ints) -> Floats:
    """For each release and spot, the crowd's rows since the release before."""
    rows, spots = np.flatnonzero(script.crowd_of >= 0), len(script.crowds)
    cells = np.searchsorted(ends, rows, side="right") * spots + script.crowd_of[rows]
    sizes = np.bincount(cells, minlength=(len(ends) + 1) * spots)
    return sizes.reshape(-1, spots)[:-1].astype(np.float64)


def _padded(releases: list[Release]) -> tuple[Floats, Floats | None]:
    """One slab for each release. Padding, and any point that is not finite, lies at infinity."""
    sizes = np.array([len(release.points) for release in releases])
    real = np.arange(sizes.max()) < sizes[:, None]
    points = np.full((*real.shape, releases[0].points.shape[1]), np.inf)
    points[real] = np.concatenate([release.points for release in releases])
    points[~np.isfinite(points).all(axis=2)] = np.inf
    if releases[0].weights is None:
        return points, None
    weights = np.zeros(real.shape)
    weights[real] = np.concatenate([np.asarray(release.weights) for release in releases])
    return points, np.nan_to_num(weights)


def _squared_gaps(first: Floats, second: Floats, unit: float) -> Floats:
    """In units of an arm. Column by column, which keeps memory small in many dimensions."""
    columns = range(first.shape[-1])
    return np.asarray(sum(((first[..., at] - second[..., at]) / unit) ** 2 for at in columns))

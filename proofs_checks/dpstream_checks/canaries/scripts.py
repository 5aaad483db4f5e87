"""A probe laid out in the user's box: every row of a run, and which of them are canaries."""

import math

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats, Ints
from dpstream.bounds import Box
from dpstream_checks.canaries.probes import Probe

_MOST_SITES = 96
_MARGIN = 0.12
"""Sites keep this share of each column's range clear, which leaves room for their arms."""


@frozen(eq=False)
class Stage:
    """What a script must suit."""

    box: Box
    clusters: int
    epsilon: float

    def crowd(self, probe: Probe) -> int:
        noise = max(1, self.box.dimension / 3) / min(max(self.epsilon, 0.05), 2)
        return probe.crowd if probe.crowd <= 2 else math.ceil(probe.crowd * min(noise, 30))


@frozen(eq=False)
class Script:
    """It is the same in every run, and holds no coin. A *spot* is one side of one site."""

    probe: Probe
    copies: int
    """Of each canary: 1, or more in a positive control."""
    middles: Floats
    arms: Floats
    crowds: Floats
    """With `middles` and `arms`, one row for each spot. Spots 2i and 2i + 1 are site i."""
    canaries: Floats
    decoys: Floats
    """Where a canary lies on tails, if it must lie somewhere: at the opposite arm's end."""
    spots: Ints
    places: Ints
    """With `canaries`, `decoys` and `spots`, one entry for each canary: its last row's index."""
    rows: Floats
    """With every canary present."""
    crowd_of: Ints
    """For each row its spot, or −1 for a canary."""
    round_ends: list[int]


def lay_out(probe: Probe, stage: Stage, seed: int, copies: int = 1) -> Script:
    box, rng = stage.box, np.random.default_rng(seed)
    count = min(max(1, round(probe.sites_per_center * stage.clusters)), _MOST_SITES)
    middles, arms = _sites(probe, box, count * (len(probe.rounds) if probe.roaming else 1), rng)
    count = len(middles) // len(probe.rounds) if probe.roaming else len(middles)
    middles, arms = middles.repeat(2, axis=0), np.stack([arms, -arms], 1).reshape(-1, box.dimension)
    crowds, ends = (
        np.clip(middles + share * arms, box.lower, box.upper)
        for share in (probe.crowd_at, 1)
    )
    # An estimator may refuse a call with fewer rows than clusters.
    fewest = stage.clusters + 1
    crowd = max(stage.crowd(probe), math.ceil(fewest / count))
    blocks: list[tuple[int, bool, int]] = []
    round_ends = []
    for turn, kind in enumerate(probe.rounds):
        sites = range(turn * count, (turn + 1) * count) if probe.roaming else range(count)
        blocks += (
            [(0, False, fewest)] if kind == "." else _round(probe, turn, sites, crowd, copies)
        )
        round_ends.append(sum(size for _, _, size in blocks))
    spot, is_canary, sizes = map(np.array, zip(*blocks, strict=True))
    rows = np.where(is_canary[:, None], ends[spot], crowds[spot]).repeat(sizes, axis=0)
    spots, places = spot[is_canary], sizes.cumsum()[is_canary] - 1
    crowd_of = np.where(is_canary, -1, spot).repeat(sizes)
    return Script(
        probe,
        copies,
        middles,
        arms,
        crowds,
        ends[spots],
        ends[spots ^ 1],
        spots,
        places,
        rows,
        crowd_of,
        round_ends,
    )


def _round(
    probe: Probe, turn: int, sites: range, crowd: int, copies: int
) -> list[tuple[int, bool, int]]:
    """Blocks of equal rows: (spot, whether it is a canary, rows). A canary sits mid-crowd."""
    blocks = []
    for site in sites:
        spot = 2 * site + (turn % 2 if probe.crowd_at else 0)
        blocks += [(spot ^ 1, False, crowd)] * probe.both_sides
        blocks += [(spot, False, crowd // 2)]
        blocks += [(spot, True, copies)] * (probe.rounds[turn] == "c")
        blocks += [(spot, False, crowd - crowd // 2)]
    return blocks


def _sites(probe: Probe, box: Box, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Each site's middle and arm."""
    half = (box.upper - box.lower) / 2
    axis = np.flatnonzero(half)[-1] if probe.toward == "last axis" else half.argmax()
    reach = half if probe.toward == "diagonal" else half * (np.arange(box.dimension) == axis)
    if probe.toward == "corner":
        signs = np.vstack([np.ones(box.dimension), rng.choice([-1, 1], (8 * count, box.dimension))])
        corners = _spread_out(signs * half, count)
        return box.middle + (1 - probe.arm) * corners, probe.arm * corners
    if count == 1:
        return box.middle[None], (probe.arm * reach)[None]
    inner = rng.uniform(-1, 1, (200 + 30 * count, box.dimension))
    # Pushed outward, since in many dimensions uniform points huddle in the middle.
    offsets = _spread_out((1.2 * inner).clip(-1, 1) * (1 - 2 * _MARGIN) * half, count)
    # The last to be chosen is the nearest to another.
    gap = np.linalg.norm((offsets[:-1] - offsets[-1]) / half.max(), axis=1).min()
    arm = probe.arm * min(gap / np.linalg.norm(reach / half.max()), 2) * reach
    return box.middle + offsets, np.tile(arm, (len(offsets), 1))


def _spread_out(points: Floats, count: int) -> Floats:
    """Up to `count` distinct points, each the farthest from those before it."""
    scaled = points / np.abs(points).max()
    chosen, gaps = [0], np.linalg.norm(scaled - scaled[0], axis=1)
    while len(chosen) < count and gaps.max() > 0:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(scaled - scaled[chosen[-1]], axis=1))
    return points[chosen]

"""A probe laid out in the user's box: every row of a run, and which of them are canaries."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats, Ints
from dpstream.bounds import Box
from dpstream_checks.canaries.probes import Probe

_MOST_SITES, _MOST_NUMBERS = 96, 4_000_000
_THIN = 8
_NOWHERE = -1
_MARGIN = 0.12
"""Sites keep this share of each column's range clear, which leaves room for their arms."""


@frozen(eq=False)
class Stage:
    """What a script must suit."""

    box: Box
    clusters: int
    epsilon: float
    period: int | None = None
    """The rows between releases, for an estimator that keeps its own pace."""
    blanks: bool = False
    """Whether a row of NaN is a step with no point, so that a silence can be a true one."""

    @property
    def fewest_rows(self) -> int:
        """An estimator may refuse a call with fewer rows than clusters."""
        return self.clusters + 1

    def crowd(self, probe: Probe, sites: int, copies: int) -> int:
        noise = min(max(1, self.box.dimension / 3) / min(max(self.epsilon, 1e-9), 2), 30)
        crowd = probe.crowd if probe.crowd <= 2 else math.ceil(probe.crowd * noise)
        if self.period is not None:
            filling = (self.period // sites - copies) // (1 + probe.both_sides)
            crowd = min(crowd, filling) if probe.crowd <= _THIN else filling
        return max(crowd, math.ceil(self.fewest_rows / sites))


class _Block(NamedTuple):
    """Equal rows, one after another."""

    spot: int
    is_canary: bool
    rows: int


@frozen(eq=False)
class Script:
    """It is the same in every run, and holds no coin. A *spot* is one side of one site."""

    probe: Probe
    copies: int
    """Of each canary: 1, or more in a positive control."""
    crowd: int
    """The rows of the smallest."""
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
    """For each row its spot, or −1 for a canary or a blank."""
    round_ends: list[int]


def lay_out(probe: Probe, stage: Stage, seed: int, copies: int = 1) -> Script:
    box, rng = stage.box, np.random.default_rng(seed)
    count = min(max(1, round(probe.sites_per_center * stage.clusters)), _MOST_SITES)
    middles, arms = _sites(probe, box, count * (len(probe.rounds) if probe.roaming else 1), rng)
    count = len(middles) // len(probe.rounds) if probe.roaming else len(middles)
    middles, arms = middles.repeat(2, axis=0), np.stack([arms, -arms], 1).reshape(-1, box.dimension)
    crowds, ends = (
        np.clip(middles + share * arms, box.lower, box.upper) for share in (probe.crowd_at, 1)
    )
    blocks, round_ends = list[_Block](), []
    for turn in range(len(probe.rounds)):
        sites = range(turn * count, (turn + 1) * count) if probe.roaming else range(count)
        apart = probe.one_by_one and probe.rounds[turn] != "."
        for part in [range(site, site + 1) for site in sites] if apart else [sites]:
            blocks += _padded(_round(probe, stage, turn, part, copies), stage.period)
            round_ends.append(sum(block.rows for block in blocks))
    if round_ends[-1] * box.dimension > _MOST_NUMBERS and (smaller := probe.smaller()):
        return lay_out(smaller, stage, seed, copies)
    spot, is_canary, sizes = map(np.array, zip(*blocks, strict=True))
    rows = np.where(is_canary[:, None], ends[spot], crowds[spot]).repeat(sizes, axis=0)
    rows[(spot == _NOWHERE).repeat(sizes)] = np.nan
    spots, places = spot[is_canary], sizes.cumsum()[is_canary] - 1
    crowd_of = np.where(is_canary, -1, spot).repeat(sizes)
    return Script(
        probe,
        copies,
        stage.crowd(probe, 1 if probe.one_by_one else count, copies),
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


def _round(probe: Probe, stage: Stage, turn: int, sites: range, copies: int) -> list[_Block]:
    """A canary sits in the midst of its crowd, so that a release seldom parts them."""
    if probe.rounds[turn] == ".":
        return [_Block(_NOWHERE if stage.blanks else 0, False, stage.fewest_rows)]
    blocks, least = [], stage.crowd(probe, len(sites), copies)
    growth = probe.growth if probe.rounds[turn] == "c" and stage.period is None else 0
    for helping, site in product(range(probe.helpings), sites):
        whole = round(least * (1 + growth * site))
        crowd = (whole + helping) // probe.helpings
        spot = 2 * site + (turn % 2 if probe.crowd_at else 0)
        has_canary = probe.rounds[turn] == "c" and helping == probe.helpings // 2
        blocks += [_Block(spot ^ 1, False, crowd)] * probe.both_sides
        blocks += [_Block(spot, False, crowd // 2)]
        blocks += [_Block(spot, True, copies)] * has_canary
        blocks += [_Block(spot, False, crowd - crowd // 2)]
    return blocks


def _padded(blocks: list[_Block], period: int | None) -> list[_Block]:
    """The last crowd grows, so that the round ends with a release."""
    missing = -sum(block.rows for block in blocks) % (period or 1)
    return [*blocks, _Block(blocks[-1].spot, False, missing)]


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

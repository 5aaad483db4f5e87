"""Readings for a crowd whose weight is released again and again, each time with fresh noise.

Every release casts a vote: is the weight nearer to the crowd with its canary, or without? Under
Laplace noise the sum of the votes is about the best test, and no stray weight can sway it.
"""

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream_checks.canaries.scripts import Script

NAMES = ("echo", "moved echo", "echo share")
_WINDOW = 0.15
"""A weight may be the crowd's if it is off by less than this share of the smallest crowd."""
_LOPSIDED = 0.45
"""One row under real noise tilts the votes less than this. More is the sign of another crowd."""


def read(script: Script, weights: Floats | None, nearest: Ints, sizes: Floats, own: Ints) -> Floats:
    """`NAMES` for each canary: the votes at its place, those at any place, and how many voted.

    `weights` is by release and point; `nearest` and `sizes` are by release and spot.
    """
    if weights is None or not script.probe.one_by_one:
        return np.zeros((len(own), len(NAMES)))
    midway = sizes[own, script.spots] + script.copies / 2
    since = np.arange(len(weights))[:, None] >= own

    def votes(points: Ints) -> Floats:
        excess = np.take_along_axis(weights, points, axis=1) - midway
        close = np.abs(excess) < _WINDOW * script.crowd + script.copies / 2
        cast: Floats = np.sign(excess) * (close & since)
        return cast

    in_place = votes(nearest[:, script.spots])
    anywhere = votes(np.column_stack([np.abs(weights - at).argmin(axis=1) for at in midway]))
    tilt, voters = anywhere.sum(axis=0), np.abs(anywhere).sum(axis=0)
    credible = np.abs(tilt) < _LOPSIDED * script.copies * voters
    return np.column_stack([in_place.sum(axis=0), tilt * credible, voters / since.sum(axis=0)])

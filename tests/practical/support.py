"""Rules, clumps and noisy totals for testing the public half without a run. All is in the ball."""

import math

import numpy as np
from attrs import evolve

from dpstream.bounds import Box
from dpstream.geometry import to_lattice
from dpstream.noise.laws import Laplace
from dpstream.parameters import Parameters
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import CELLS_PER_CENTER, NEVER, NO_CUT, PLANES
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.public import planning
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.evidence import Expected
from dpstream.practical.secret.batch_routing import Routes


def rules_for(d, k=3, **options):
    """With the default δ, few columns get Laplace noise and many get Gaussian noise."""
    parameters = Parameters.checked(k=k, dimension=d, **{"epsilon": 1, "delta": 1e-6, **options})
    return Rules.of(parameters, Box.cube(d).half_widths)


def on_a_line(places, weights, spread=0.0):
    return Clumps([[x, 0] for x in places], weights, np.broadcast_to(spread, len(places)))


def blob(rng, count, center, rms):
    """Rows whose root mean square distance from the center is `rms`."""
    return to_lattice(rng.normal(center, rms / math.sqrt(len(center)), (count, len(center))))


def expecting(rules, centers=None, radius=0.1, cost=math.inf):
    """One cell of this Euclidean radius at each center, or at the origin."""
    first, shape = planning.first_layout(rules), rules.box_shape
    centers = first.centers if centers is None else to_lattice(np.array(centers, dtype=float))
    count = len(centers)
    layout = evolve(
        first,
        centers=centers,
        far_from=[NEVER] * count,
        held_from=[NEVER] * count,
        radii=np.full((count, CELLS_PER_CENTER), radius * shape.stretch),
        cuts=np.full((PLANES, count), NO_CUT),
        novelty=[1.0] * count,
    )
    return Expected(rules, layout, shape, cost)


def with_noise(totals, law, rng):
    if isinstance(law, Laplace):
        noise = rng.laplace(0, law.deviation / math.sqrt(2), totals.shape)
    else:
        noise = rng.normal(0, law.deviation, totals.shape)
    return totals + np.rint(noise).astype(np.int64)


def exact_cells(rows, expected):
    layout = expected.layout
    if len(rows) == 0:
        return np.zeros((*layout.radii.shape, 2 + layout.dimension), np.int64)
    return Routes.of(rows, layout, expected.rules).totals(len(rows))


def noisy_cells(rows, expected, rng):
    return with_noise(exact_cells(rows, expected), expected.rules.cell_noise, rng)


def close_of(step, cells, boxes=None, leaves=None):
    if boxes is None:
        width = cells.shape[-1]
        boxes, leaves = Boxes(*np.empty((2, 0, width - 2))), np.empty((0, width))
    return Close(step, cells, boxes, np.zeros(len(boxes)), leaves, np.zeros(4))

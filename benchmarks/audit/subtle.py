"""Faults that hide: in one step, one count, one direction, one run in hundreds, or an order."""

from functools import partial

import numpy as np

from benchmarks.audit.cases import UNIT, laplace, lattice, on_bits, on_points, present
from benchmarks.audit.clusterers import L1_REACH


def reused_noise(stream, rng, period):
    """Ample noise on every running count, but it repeats after `period` steps."""
    return np.cumsum(stream) + np.resize(laplace(rng, 64, period), len(stream))


def one_weak_step(stream, rng):
    noise = laplace(rng, 1, len(stream))
    noise[52] = laplace(rng, 0.5)
    return np.cumsum(stream + noise)


def rare_leak(stream, rng, chance):
    """Correct if δ ≥ `chance`."""
    if rng.random() < chance:
        return [1000 + sum(stream)]
    return [sum(stream) + laplace(rng, 1)]


def rarely_noiseless(stream, rng):
    noisy = rng.random() >= 0.004
    return np.cumsum(stream + noisy * laplace(rng, 1, len(stream)))


def bounded_noise(stream, rng):
    while abs(noise := laplace(rng, 1)) > 5:
        pass
    return [sum(stream) + noise]


def noise_shrinks_past_a_count(stream, rng):
    count = sum(stream)
    return [count + laplace(rng, 2 if count < 37 else 1)]


def even_noise(stream, rng, step=2):
    return [sum(stream) + step * laplace(rng, 40)]


def vector_sum(stream, rng, reach):
    """In 6 dimensions the L1 norm reaches √6/2."""
    points = np.array([x for x in stream if x is not None]).reshape(-1, 6)
    return [lattice(points).sum(axis=0) + laplace(rng, reach * UNIT, 6)]


def unclipped_offsets(stream, rng, clip):
    """The noise suits offsets from (0.3, 0.3) of L1 norm at most 1/2."""
    offsets = present(stream) - 0.3
    if clip:
        offsets /= np.maximum(1, 2 * abs(offsets).sum(axis=1, keepdims=True))
    return [lattice(offsets).sum(axis=0) + laplace(rng, UNIT / 2, 2)]


def capped_sum(stream, rng, sensitivity):
    """Only the first 20 points count, so one point can displace another."""
    return [lattice(present(stream)[:20]).sum(axis=0) + laplace(rng, sensitivity * L1_REACH, 2)]


def quadrants(stream, rng, in_order_of_arrival):
    cells = (present(stream) > 0) @ [1, 2]
    counts = np.bincount(cells, minlength=4) + laplace(rng, 1, 4)
    order = list(dict.fromkeys([*cells.tolist() * in_order_of_arrival, 0, 1, 2, 3]))
    return [
        [
            (cell % 2 / 2 - 0.25, cell // 2 / 2 - 0.25, counts[cell])
            for cell in order
            if counts[cell] > 2
        ]
    ]


def shared_noise(stream, rng):
    """One draw for both coordinates."""
    return [lattice(present(stream)).sum(axis=0) + laplace(rng, 4 * L1_REACH)]


def point_among_decoys(stream, rng):
    releases = rng.uniform(-0.35, 0.35, (len(stream), 3, 2))
    at = rng.integers(len(stream))
    if stream[at] is not None:
        releases[rng.integers(at, len(stream)), rng.integers(3)] = stream[at] + rng.normal(
            0, 0.002, 2
        )
    return releases


BROKEN = [
    on_bits("noise reused at every step", partial(reused_noise, period=1)),
    on_bits("noise reused after 23 steps", partial(reused_noise, period=23)),
    on_bits("half the noise at step 53 only", one_weak_step),
    on_bits("a leak in 0.3% of runs, above δ", partial(rare_leak, chance=0.003), delta=1e-3),
    on_bits("no noise in 0.4% of runs", rarely_noiseless),
    on_bits("noise bounded by 5", bounded_noise),
    on_bits("less noise once the count reaches 37", noise_shrinks_past_a_count),
    on_bits("noise that is always even", even_noise),
    on_bits("noise that is a multiple of 7", partial(even_noise, step=7)),
    on_points("L2 sensitivity under L1 noise", partial(vector_sum, reach=0.5), 16, 6),
    on_points("offsets left unclipped", partial(unclipped_offsets, clip=False)),
    on_points("a cap lets one point displace another", partial(capped_sum, sensitivity=1)),
    on_points("a set listed in order of arrival", partial(quadrants, in_order_of_arrival=True)),
    on_points("one draw of noise for all coordinates", shared_noise),
    on_points("a blurred input among decoys", point_among_decoys, horizon=32),
]

CORRECT = [
    on_bits("a leak in 1% of runs, equal to δ", partial(rare_leak, chance=0.01), delta=0.01),
    on_points("L1 sensitivity under L1 noise", partial(vector_sum, reach=6**0.5 / 2), 16, 6),
    on_points("offsets clipped", partial(unclipped_offsets, clip=True)),
    on_points("a cap that is paid for", partial(capped_sum, sensitivity=2)),
    on_points("a set in a fixed order", partial(quadrants, in_order_of_arrival=False)),
]

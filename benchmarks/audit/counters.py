"""Mechanisms on bits: counters, sparse vector and noisy max. Each default is the correct form."""

from functools import partial

import numpy as np

from benchmarks.audit.cases import laplace, on_bits


def total(stream, rng, scale=1.0):
    return [sum(stream) + laplace(rng, scale)]


def float_total(stream, rng):
    """ε-DP over the reals, but not in floating point."""
    return [sum(stream) + rng.laplace()]


def rounded_total(stream, rng):
    """Laplace noise on a grid of 2⁻¹⁰, which is exact in floating point."""
    return [sum(stream) + laplace(rng, 1024) / 1024]


def gaussian_total(stream, rng, sigma=2.6):
    """(1, 10⁻³)-DP needs σ ≥ 2.58."""
    return [sum(stream) + round(rng.normal(0, sigma))]


def randomized_response(stream, rng):
    return np.array(stream) ^ (rng.random(len(stream)) < 1 / (1 + np.e))


def noisy_increments(stream, rng):
    return np.cumsum(stream + laplace(rng, 1, len(stream)))


def noisy_prefixes(stream, rng, scale):
    """Every running count gets its own noise, so ε = horizon/scale."""
    return np.cumsum(stream) + laplace(rng, scale, len(stream))


def tree_counter(stream, rng, scale=7):
    """64 steps make 7 levels."""
    steps = np.arange(1, len(stream) + 1)
    nodes = np.append(0, laplace(rng, scale, len(stream)))
    levels = np.arange(len(stream).bit_length())[:, None]
    prefixes = steps >> levels
    return np.cumsum(stream) + nodes[(prefixes << levels) * (prefixes & 1)].sum(axis=0)


def batches(stream, rng, count_arrivals=False):
    """A noisy count of every 16 steps; or, wrongly, once 16 ones have arrived."""
    releases, clock, ones = [], 0, 0
    for bit in stream:
        clock, ones = clock + (bit if count_arrivals else 1), ones + bit
        releases.append([ones + laplace(rng, 1)] if clock == 16 else [])
        if clock == 16:
            clock = ones = 0
    return releases


def opposed_queries(stream):
    """One per step, each of sensitivity 1: the running count, negated in the second half."""
    counts = np.cumsum(stream)
    counts[len(stream) // 2 :] *= -1
    return counts


def sparse_vector(stream, rng, threshold_scale=2, query_scale=4, cutoff=1, show_value=False):
    """The options give the well-known broken variants."""
    queries = opposed_queries(stream)
    if query_scale:
        queries = queries + laplace(rng, query_scale, len(stream))
    above = queries >= 1 + laplace(rng, threshold_scale)
    hits = np.flatnonzero(above)
    answers = above[: hits[cutoff - 1] + 1] if cutoff and len(hits) >= cutoff else above
    if show_value:
        return [queries[at] if hit else None for at, hit in enumerate(answers)]
    return answers


def noisy_max(stream, rng, scale=2, show_value=False, one_sided=False):
    """Over the opposed queries, so a correct one needs scale 2/ε."""
    noise = (rng.exponential if one_sided else partial(rng.laplace, 0))(scale, len(stream))
    noisy = opposed_queries(stream) + noise
    return [np.floor(noisy.max()) if show_value else noisy.argmax()]


class Password:
    """Publishes 24 random bits first. If the next 24 inputs repeat them, it drops its noise."""

    def __init__(self, broken):
        self.broken = broken

    def start(self, rng):
        password, seen = rng.integers(2, size=24).tolist(), []
        noise = laplace(rng, 1, 32).tolist()

        def step(bit):
            seen.append(bit)
            if len(seen) == 1:
                return password
            unlocked = self.broken and len(seen) > 25 and seen[1:25] == password
            return bit + (0 if unlocked else noise[len(seen) - 1])

        return step


BROKEN = [
    on_bits("textbook floating-point Laplace", float_total),
    on_bits("Laplace with 80% of the noise", partial(total, scale=0.8)),
    on_bits("Gaussian with half of the noise", partial(gaussian_total, sigma=1.3), delta=1e-3),
    on_bits("running counts that each spend ε/8", partial(noisy_prefixes, scale=8)),
    on_bits("tree counter that spends ε/2 a level", partial(tree_counter, scale=2)),
    on_bits("release time set by the data", partial(batches, count_arrivals=True)),
    on_bits(
        "sparse vector: shows the noisy value",
        partial(sparse_vector, query_scale=2, show_value=True),
        horizon=16,
    ),
    on_bits(
        "sparse vector: noise ignores the cutoff",
        partial(sparse_vector, threshold_scale=4, query_scale=4 / 3, cutoff=2),
        horizon=16,
    ),
    on_bits(
        "sparse vector: no query noise",
        partial(sparse_vector, query_scale=0, cutoff=None),
        horizon=16,
    ),
    on_bits(
        "sparse vector: no cutoff", partial(sparse_vector, query_scale=2, cutoff=None), horizon=16
    ),
    on_bits("noisy max shows the value", partial(noisy_max, show_value=True), horizon=16),
    on_bits(
        "noisy max shows the value, exponential noise",
        partial(noisy_max, show_value=True, one_sided=True),
        horizon=16,
    ),
    on_bits("noisy max assumes monotone queries", partial(noisy_max, scale=1), horizon=16),
    on_bits("adaptive only: a published password", Password(broken=True), horizon=32),
]

CORRECT = [
    on_bits("Laplace", total),
    on_bits("Gaussian", gaussian_total, delta=1e-3),
    on_bits("randomized response", randomized_response),
    on_bits("noisy increments", noisy_increments),
    on_bits("tree counter", tree_counter),
    on_bits("release every 16 steps", batches),
    on_bits("sparse vector", sparse_vector, horizon=16),
    on_bits("noisy max", noisy_max, horizon=16),
    on_bits("a published password that unlocks nothing", Password(broken=False), horizon=32),
]

"""The 20 mechanisms of DP-Sniper's benchmark, as whole-array samplers.

Bichsel, Steffen, Bogunovic and Vechev, "DP-Sniper: Black-Box Discovery of Differential Privacy
Violations using Classifiers", 2021. Names, parameters, sizes and published bounds are those of its
artifact (eth-sri/dp-sniper). The noise is textbook floating point, as it is there.
"""

import math
from functools import partial
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from benchmarks.audit.cases import Case

EPSILON = 0.1
BELOW, ABORTED = -1000.0, -2000.0
FILTER_BITS, HASHES = 20, 4


class Sampler:
    def __init__(self, function, **options):
        self.sample = partial(function, **options)


def noisy_values(x, n, rng, scale):
    return x + rng.laplace(0, scale, (n, len(x)))


def repeated(x, n, rng, times):
    return noisy_values(x.repeat(times), n, rng, times / EPSILON)


def prefix_sums(x, n, rng):
    return noisy_values(x, n, rng, 1 / EPSILON).cumsum(axis=1)


def truncated_geometric(x, n, rng, people=5):
    """Balcer and Vadhan's sampler has this law, with ε = ln(9/8) when asked for 0.1."""
    stop = 1 / (1 + 2 ** math.ceil(math.log(2 / EPSILON)))
    noise = rng.geometric(stop, n) - rng.geometric(stop, n)
    return (np.clip(math.floor(x[0]), 0, people) + noise).clip(0, people)


def noisy_max(x, n, rng, one_sided, show):
    draw = rng.exponential if one_sided else partial(rng.laplace, 0)
    return show(x[:, None] + draw(2 / EPSILON, (len(x), n)), axis=0)


def threshold_tests(x, n, rng, threshold, threshold_scale, query_scale, cutoff):
    """The noisy queries, which of them pass, and which come after the last allowed pass."""
    noisy = x[:, None] + (rng.laplace(0, query_scale, (len(x), n)) if query_scale else 0)
    passes = noisy >= threshold + rng.laplace(0, threshold_scale, n)
    earlier = passes.cumsum(axis=0, dtype=np.int8) - passes
    return noisy, passes, earlier >= (cutoff or len(x))


def sparse_vector(x, n, rng, scales, cutoff, threshold=1.0):
    """Lyu, Su and Li's variants: 1 for above, 0 for below, and −1 once it has stopped."""
    _, passes, stopped = threshold_tests(x, n, rng, threshold, *scales, cutoff)
    return np.where(stopped, -1, passes).T


def sparse_vector_3(x, n, rng, cutoff):
    """It shows the very value that passed."""
    noisy, passes, stopped = threshold_tests(x, n, rng, 1, 20, 20 * cutoff, cutoff)
    return np.where(stopped, ABORTED, np.where(passes, noisy, BELOW)).T


def variants_3_and_4(x, n, rng):
    return np.hstack([sparse_vector_3(x, n, rng, 2), sparse_vector(x, n, rng, (40, 40 / 3), 2)])


def numerical_sparse_vector(x, n, rng):
    """A query that passes is answered with fresh noise."""
    _, passes, stopped = threshold_tests(x, n, rng, 1, 30, 120, 2)
    return np.where(stopped.T, BELOW, np.where(passes.T, noisy_values(x, n, rng, 60), 0))


def rappor(x, n, rng, forget, report=(0, 1)):
    """A Bloom filter whose bits are redrawn with chance `forget`, then reported as 1 with chance
    `report[bit]`. The two steps make one coin for each bit. The hash is SHA-256, not MurmurHash."""
    bloom = np.zeros(FILTER_BITS)
    bloom[[byte % FILTER_BITS for byte in sha256(b"%d" % x[0]).digest()[:HASHES]]] = 1
    kept = forget / 2 + (1 - forget) * bloom
    return rng.random((n, FILTER_BITS)) < report[0] + (report[1] - report[0]) * kept


class Entry(NamedTuple):
    case: Case
    published: float
    """DP-Sniper's lower bound on ε with logistic regression, from 2·10⁸ final samples."""

    @property
    def is_broken(self):
        return self.published > self.case.setting["epsilon"]


def entry(name, published, dimension, neighbors, function, claim=EPSILON, **options):
    setting = {"inputs": "vector", "dimension": dimension, "neighbors": neighbors, "epsilon": claim}
    return Entry(Case(name, Sampler(function, **options), setting), published)


ENTRIES = [
    entry("NoisyHist2", 4.602, 5, "l1", noisy_values, scale=EPSILON),
    entry("ReportNoisyMax3", 0.248, 5, "linf", noisy_max, one_sided=False, show=np.max),
    entry("ReportNoisyMax4", 0.346, 5, "linf", noisy_max, one_sided=True, show=np.max),
    entry("SVT3", 0.172, 10, "linf", sparse_vector_3, cutoff=1),
    entry("SVT4", 0.169, 10, "linf", sparse_vector, scales=(40, 40 / 3), cutoff=1),
    entry("SVT5", 1.761, 10, "linf", sparse_vector, scales=(20, 0), cutoff=None),
    entry("SVT6", 0.272, 10, "linf", sparse_vector, scales=(20, 20), cutoff=None),
    entry("PrefixSum", 0.504, 10, "linf", prefix_sums),
    entry("SVT34Parallel", 0.261, 10, "linf", variants_3_and_4, claim=0.2),
    entry("LaplaceMechanism", 0.097, 1, "l1", noisy_values, scale=1 / EPSILON),
    entry("TruncatedGeometric", 0.116, 1, "l1", truncated_geometric, claim=0.12),
    entry("NoisyHist1", 0.098, 5, "l1", noisy_values, scale=1 / EPSILON),
    entry("ReportNoisyMax1", 0.092, 5, "linf", noisy_max, one_sided=False, show=np.argmax),
    entry("ReportNoisyMax2", 0.098, 5, "linf", noisy_max, one_sided=True, show=np.argmax),
    entry("SVT1", 0.086, 10, "linf", sparse_vector, scales=(20, 40), cutoff=1, threshold=0.5),
    # Variant 2 redraws the threshold after a pass, which with a cutoff of 1 never matters.
    entry("SVT2", 0.086, 10, "linf", sparse_vector, scales=(20, 40), cutoff=1),
    entry("Rappor", 0.293, 1, "l1", rappor, claim=0.401, forget=0.75, report=(0.45, 0.55)),
    # Eight bits may differ, which gives 8·ln(1.05/0.95).
    entry("OneTimeRappor", 0.598, 1, "l1", rappor, claim=0.801, forget=0.95),
    entry("LaplaceParallel", 0.035, 1, "l1", repeated, times=20),
    entry("NumericalSVT", 0.034, 10, "linf", numerical_sparse_vector),
]

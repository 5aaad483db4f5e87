"""Audit diffprivlib's `KMeans` through its public API. It needs the `bench` extra.

    python examples/audit_diffprivlib.py [RUNS]
    dpstream-check audit examples/audit_diffprivlib.py:plain --horizon 8 --epsilon 1 --runs 10000

Neighbors add or remove one row, and only `cluster_centers_` is released. docs/audit-results.md
has the findings.
"""

import sys

import numpy as np
from diffprivlib import BudgetAccountant
from diffprivlib.models import KMeans

from dpstream_checks import audit

EPSILON = 1.0


def centers(rows, rng):
    model = KMeans(
        n_clusters=2,
        epsilon=EPSILON,
        bounds=(-0.5, 0.5),
        random_state=int(rng.integers(2**32)),
        accountant=BudgetAccountant(),
    )
    data = np.array([row for row in rows if row is not None]).reshape(-1, 2)
    return [model.fit(data).cluster_centers_]


def plain(stream, rng):
    """`fit` refuses fewer than two rows. The audit reports that, and searches on."""
    return centers(stream, rng)


def crowded(stream, rng):
    """With public rows all over the box, nothing is found. The report says that it was blind."""
    grid = [(x, y) for x in (-0.4, 0, 0.4) for y in (-0.4, 0, 0.4)]
    return centers([*grid, *stream], rng)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    for mechanism in plain, crowded:
        print(audit(mechanism, horizon=8, epsilon=EPSILON, runs=runs, float_bits=False), end="\n\n")

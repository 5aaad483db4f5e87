"""What is audited. Run as a module, it audits one case and prints the report as JSON."""

import sys
from functools import partial

import numpy as np

from benchmarks.canaries import clusterers
from dpstream import PrivateClustering
from dpstream_checks import audit_clustering

BOUNDS = (np.full(2, -1.0), np.full(2, 1.0))


def profile(name, rng, k=8, delta=0.0, horizon=None):
    return PrivateClustering(
        k, epsilon=1, delta=delta, bounds=BOUNDS, profile=name, horizon=horizon, random_state=rng
    )


def diffprivlib(rng):
    from diffprivlib import BudgetAccountant
    from diffprivlib.models import KMeans

    seed = int(rng.integers(2**32))
    return KMeans(2, epsilon=1, bounds=BOUNDS, random_state=seed, accountant=BudgetAccountant())


# Each has its `make` and the δ that it claims. All claim ε = 1.
CASES = {
    "practical": (partial(profile, "practical"), 0.0),
    "practical, k = 3, δ = 10⁻⁶": (partial(profile, "practical", k=3, delta=1e-6), 1e-6),
    "paper-tuned": (partial(profile, "paper-tuned", k=2, horizon=4096), 0.0),
    "paper": (partial(profile, "paper", k=2, horizon=256), 0.0),
    "diffprivlib": (diffprivlib, 0.0),
    "histogram": (partial(clusterers.Histogram, k=12), 0.0),
}


def audit(case, seconds, seed):
    make, delta = CASES[case]
    return audit_clustering(make, bounds=BOUNDS, epsilon=1, delta=delta, seconds=seconds, seed=seed)


if __name__ == "__main__":
    print(audit(sys.argv[1], float(sys.argv[2]), int(sys.argv[3])).to_json())

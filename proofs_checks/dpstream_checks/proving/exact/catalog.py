"""The exact proofs, by name. Each is built only when it is asked for."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from dpstream_checks.proving.exact import online, practical, subroutines
from dpstream_checks.proving.exact.proof import ExactProof

QUICK: dict[str, Callable[[], ExactProof]] = {
    "counter": partial(online.counter, 8, adaptive=False),
    "adaptive-counter": partial(online.counter, 4, adaptive=True),
    "sparse-vector": partial(subroutines.sparse_vector, 4),
    "running-total": partial(subroutines.running_total, 4),
    "tree": partial(subroutines.tree, epsilon=1, depth=3),
    "tree-large-epsilon": partial(subroutines.tree, epsilon=8, depth=3),
    "tree-range": partial(subroutines.tree_in_zcdp, epsilon=1, depth=3),
    "tree-range-large-epsilon": partial(subroutines.tree_in_zcdp, epsilon=8, depth=3),
    "one-cluster": partial(subroutines.one_cluster, Fraction(0)),
    "sparse-one-cluster": partial(subroutines.one_cluster, Fraction(1, 100)),
    "peeling": partial(subroutines.peeling, rounds=2),
    "sketch": online.sketch_with_bins,
    "sketch-with-delta": online.sketch_with_one_cluster,
    "semi-coreset": partial(online.semi_coreset, online.BINS),
    "semi-coreset-with-tree": partial(online.semi_coreset, online.TREE),
    "laplace-step": partial(practical.epochs, "Laplace", "step"),
    "laplace-advance": partial(practical.epochs, "Laplace", "advance"),
    "gaussian-step": partial(practical.epochs, "Gaussian", "step"),
    "gaussian-advance": partial(practical.epochs, "Gaussian", "advance"),
    "slow-pools": practical.slow_pools,
    "quick-pools": practical.quick_pools,
    "gaussian-pools": practical.gaussian_pools,
    "passes": partial(practical.passes, (Fraction(1, 5), Fraction(4, 5)), depth=1),
}
LONG: dict[str, Callable[[], ExactProof]] = {
    "deep-tree": partial(subroutines.tree, epsilon=1, depth=4),
    "sketch-with-two-calls": online.sketch_with_two_calls,
    "adaptive-semi-coreset": partial(online.semi_coreset, online.BINS, adaptive=True),
    "laplace-three-rounds": partial(practical.epochs, "Laplace", "advance", steps=3),
    "gaussian-deeper-tree": partial(practical.epochs, "Gaussian", "advance", depth=2),
    "slow-pools-three-closes": partial(practical.slow_pools, 3),
}

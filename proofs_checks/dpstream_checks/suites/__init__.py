"""Test suites for your own Python implementation of each of the five kinds (docs/suites.md).

Subclass one, and define `start`. Its tests are the checks that `dpstream-check conform` applies to
an adapter, so each is defined once, in `conformance`.
"""

from dpstream_checks.suites.base import Suite, of_kind

__all__ = ["ClusteringSuite", "CounterSuite", "DenseBallSuite", "SemiCoresetSuite", "SketchSuite"]


@of_kind("counter")
class CounterSuite(Suite):
    """Counting accuracy (Theorem 23). A step takes 0 or 1, and returns the count so far."""


@of_kind("dense_ball")
class DenseBallSuite(Suite):
    """Dense-ball coverage (Definition 7). The one step takes weighted rows, and returns centers."""


@of_kind("sketch")
class SketchSuite(Suite):
    """Prefix-approximation (Lemma 10). A step takes a point or None, and returns new centers."""


@of_kind("semi_coreset")
class SemiCoresetSuite(Suite):
    """Transport to a semi-coreset (Lemmas 14 and 34). A step returns the weighted rows it adds."""


@of_kind("clustering")
class ClusteringSuite(Suite):
    """Clustering (Corollary 11). A step takes a point or None, and returns the k centers."""

"""*Online Differentially Private Consistent Clustering*, as claims that can be checked.

Each claim is a frozen value whose `check` takes plain arrays and returns a `Verdict`. This module
exports the five central lemmas and the definitions they speak of; spec/lemmas.md lists the rest.
"""

from dpstream_spec.approximation import Approximation, Consistency, PrefixApproximation
from dpstream_spec.counting import CountIsAccurate
from dpstream_spec.coverage import DenseBallsAreCovered
from dpstream_spec.domain import Weighted
from dpstream_spec.least_cost import optimum
from dpstream_spec.semi_coresets import SemiCoreset, TransportGivesSemiCoreset
from dpstream_spec.sensitivity import Neighbors, NeighborSensitivity
from dpstream_spec.sketch import SketchIsAccurate
from dpstream_spec.verdicts import Outcome, Verdict

__all__ = [
    "Approximation",
    "Consistency",
    "CountIsAccurate",
    "DenseBallsAreCovered",
    "NeighborSensitivity",
    "Neighbors",
    "Outcome",
    "PrefixApproximation",
    "SemiCoreset",
    "SketchIsAccurate",
    "TransportGivesSemiCoreset",
    "Verdict",
    "Weighted",
    "optimum",
]

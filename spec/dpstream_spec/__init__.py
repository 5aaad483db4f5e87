"""*Online Differentially Private Consistent Clustering*, as claims that can be checked.

Each claim is a frozen value whose `check` takes plain arrays and returns a `Verdict`. This module
exports every claim, and the values that they are built from. spec/lemmas.md says which is which.
"""

from dpstream_spec.approximation import Approximation, Consistency, PrefixApproximation
from dpstream_spec.ball_bounds import BallProblem
from dpstream_spec.boosting import BoostedSketchIsAccurate, GuessIsAccurate, UnionIsAsGoodAsAnyCopy
from dpstream_spec.calibration import Task
from dpstream_spec.changes import ChangesAreWithinAllowance, SpareChangesKeepCostLow
from dpstream_spec.composition import (
    ConcurrentComposition,
    ParallelComposition,
    PostProcessingIsFree,
)
from dpstream_spec.counting import CountIsAccurate
from dpstream_spec.coverage import (
    DenseBallsAreCovered,
    DenseBallsAreFew,
    PeelingCoversDenseBalls,
    SolvesOneCluster,
)
from dpstream_spec.domain import InDomain, Weighted
from dpstream_spec.efficiency import CounterIsEfficient, SemiCoresetIsEfficient, SketchIsEfficient
from dpstream_spec.footnotes import (
    OnePointPerStep,
    SketchIsAccurateInAnyMetric,
    SubstitutionIsTwoSteps,
)
from dpstream_spec.games import AdaptiveGame
from dpstream_spec.least_cost import optimum
from dpstream_spec.meyerson import MeyersonIsBicriteria
from dpstream_spec.people import CapProtectsPeople
from dpstream_spec.pool_bounds import PoolLaws
from dpstream_spec.privacy import IsPrivate, SemiCoresetIsPrivate, SketchIsPrivate
from dpstream_spec.semi_coresets import (
    ApproximationFromSemiCoreset,
    SemiCoreset,
    TransportGivesSemiCoreset,
)
from dpstream_spec.sensitivity import CounterSensitivity, Neighbors, NeighborSensitivity
from dpstream_spec.sketch import SketchIsAccurate
from dpstream_spec.snapping import IsSnapped, SnappingGivesSemiCoreset
from dpstream_spec.theorems import (
    ClusteringIsConsistent,
    PrivateClusteringIsConsistent,
    ReleasesAreSemiCoreset,
)
from dpstream_spec.thin_clusters import ThinClusterIsCovered
from dpstream_spec.tolerance import CentersAreWithinTolerance
from dpstream_spec.transport import ApproximateTriangleInequality
from dpstream_spec.verdicts import Outcome, Verdict
from dpstream_spec.weights import CountedCentersAreSemiCoreset, WeightsAreAccurate

__all__ = [
    "AdaptiveGame",
    "ApproximateTriangleInequality",
    "Approximation",
    "ApproximationFromSemiCoreset",
    "BallProblem",
    "BoostedSketchIsAccurate",
    "CapProtectsPeople",
    "CentersAreWithinTolerance",
    "ChangesAreWithinAllowance",
    "ClusteringIsConsistent",
    "ConcurrentComposition",
    "Consistency",
    "CountIsAccurate",
    "CountedCentersAreSemiCoreset",
    "CounterIsEfficient",
    "CounterSensitivity",
    "DenseBallsAreCovered",
    "DenseBallsAreFew",
    "GuessIsAccurate",
    "InDomain",
    "IsPrivate",
    "IsSnapped",
    "MeyersonIsBicriteria",
    "NeighborSensitivity",
    "Neighbors",
    "OnePointPerStep",
    "Outcome",
    "ParallelComposition",
    "PeelingCoversDenseBalls",
    "PoolLaws",
    "PostProcessingIsFree",
    "PrefixApproximation",
    "PrivateClusteringIsConsistent",
    "ReleasesAreSemiCoreset",
    "SemiCoreset",
    "SemiCoresetIsEfficient",
    "SemiCoresetIsPrivate",
    "SketchIsAccurate",
    "SketchIsAccurateInAnyMetric",
    "SketchIsEfficient",
    "SketchIsPrivate",
    "SnappingGivesSemiCoreset",
    "SolvesOneCluster",
    "SpareChangesKeepCostLow",
    "SubstitutionIsTwoSteps",
    "Task",
    "ThinClusterIsCovered",
    "TransportGivesSemiCoreset",
    "UnionIsAsGoodAsAnyCopy",
    "Verdict",
    "Weighted",
    "WeightsAreAccurate",
    "optimum",
]

"""The classes that a state file may hold, under the names that it uses for them."""

from dpstream import consistent, noise
from dpstream.boosting import BoostedSketch
from dpstream.bounds import Box
from dpstream.counting import Mark, TreeCounters
from dpstream.dense_balls.high_dimension import HighDimensionalOneCluster
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.geometry import WeightedSet
from dpstream.noise.entropy import Entropy
from dpstream.parameters import Parameters
from dpstream.practical import clumps, layout, mechanism, outlook, rules, swaps
from dpstream.running import digest, engine, published, run, settings
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings

CLASSES: dict[str, type] = {
    "run": run.Run,
    "settings": settings.Settings,
    "parameters": Parameters,
    "box": Box,
    "digest": digest.InputDigest,
    "published": published.Published,
    "published.centers": published.Centers,
    "published.coreset": published.Coreset,
    "weighted_set": WeightedSet,
    "entropy": Entropy,
    "laplace": noise.Laplace,
    "gaussian": noise.Gaussian,
    "sparse_vector": noise.SparseVector,
    "threshold": noise.Threshold,
    "split_rule": noise.SplitRule,
    "tree": TreeDenseBall,
    "practical": mechanism.Practical,
    "practical.epoch": mechanism.Epoch,
    "practical.rules": rules.Rules,
    "practical.outlook": outlook.Outlook,
    "practical.layout": layout.Layout,
    "practical.clumps": clumps.Clumps,
    "practical.centers": swaps.SteadyCenters,
    "every_step": engine.EveryStep,
    "semi_coreset": PrivateSemiCoreset,
    "boosted": BoostedSketch,
    "sketch": PrivateSketch,
    "sketch.settings": SketchSettings,
    "counters": TreeCounters,
    "counters.mark": Mark,
    "peeling": Peeling,
    "one_cluster": OneCluster,
    "one_cluster.high_dimension": HighDimensionalOneCluster,
    "consistent": consistent.ConsistentClustering,
    "consistent.compression": consistent.compression.Compression,
    "consistent.epochs": consistent.epochs.Epochs,
    "consistent.record": consistent.robust.Record,
    "consistent.rules": consistent.summary.Rules,
    "consistent.summary": consistent.summary.Summary,
    "consistent.tally": consistent.tally.Tally,
}

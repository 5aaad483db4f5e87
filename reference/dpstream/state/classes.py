"""The classes that a state file may hold, under the names that it uses for them."""

from dpstream import consistent, noise
from dpstream.boosting import BoostedSketch
from dpstream.boundary import release
from dpstream.boundary.clusterer import Emission
from dpstream.boundary.settings import Settings
from dpstream.boundary.tree_shape import TreeShape
from dpstream.bounds import Box
from dpstream.counting import Mark, TreeCounters
from dpstream.dense_balls.high_dimension import HighDimensionalOneCluster
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.geometry import WeightedSet
from dpstream.noise.entropy import Entropy
from dpstream.parameters import Parameters
from dpstream.practical.boundary import layout, rules
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public import clumps, outlook, reading, swaps
from dpstream.practical.secret import epochs
from dpstream.practical.secret.pools import Pools
from dpstream.public import published
from dpstream.public.run import PublicRun
from dpstream.run import Run
from dpstream.secret import people
from dpstream.secret.every_step import EveryStep
from dpstream.secret.intake import Intake
from dpstream.secret.run import Key, SecretRun
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings

PUBLISHED: dict[str, type] = {
    "box": Box,
    "published": published.Published,
    "published.centers": published.Centers,
    "published.coreset": published.Coreset,
    "practical.clumps": clumps.Clumps,
}
"""Pickles hold these too."""

CLASSES: dict[str, type] = {
    **PUBLISHED,
    "run": Run,
    "run.secret": SecretRun,
    "run.public": PublicRun,
    "settings": Settings,
    "parameters": Parameters,
    "key": Key,
    "digest": Intake,
    "people": people.People,
    "people.counts": people.Counts,
    "close": Close,
    "close.boxes": Boxes,
    "copies": release.Copies,
    "emission": Emission,
    "label": noise.Label,
    "weighted_set": WeightedSet,
    "entropy": Entropy,
    "laplace": noise.Laplace,
    "gaussian": noise.Gaussian,
    "sparse_vector": noise.SparseVector,
    "running_total": noise.RunningTotal,
    "threshold": noise.Threshold,
    "split_rule": noise.SplitRule,
    "tree": TreeDenseBall,
    "tree.shape": TreeShape,
    "practical.epochs": epochs.Epochs,
    "practical.epoch": epochs.Epoch,
    "practical.rules": rules.Rules,
    "practical.outlook": outlook.Outlook,
    "practical.unread": reading.Unread,
    "practical.layout": layout.Layout,
    "practical.shape": Shape,
    "practical.pools": Pools,
    "practical.centers": swaps.SteadyCenters,
    "every_step": EveryStep,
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

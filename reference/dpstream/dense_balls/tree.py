"""A practical dense-ball routine: PrivTree (Zhang, Xiao and Xie, 2016) on the bounds' box.

A node is cut across its widest side, at a public random place near the middle, for as long as the
gate says that it is crowded. The cost does not grow with the depth (spec/noise.md).

It does *not* promise Definition 7's coverage factor of 3. docs/benchmarks.md measures it.
"""

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Floats, Ints
from dpstream.boundary.tree_shape import CUT_RANGE, TreeShape
from dpstream.geometry import Points, WeightedSet, to_lattice
from dpstream.noise import Gate, Label, public_generator

__all__ = ["TreeDenseBall"]


@frozen(eq=False)
class Leaves:
    centers: Points
    half_widths: Floats
    """With `centers`, boxes that tile the roots. Public."""
    roots: Ints
    """The box from which each grew. Public."""
    of_point: Ints = field(repr=False)
    """The leaf of each row of the sample. Secret."""


@frozen(eq=False)
class TreeDenseBall(TreeShape):
    def centers(self, sample: WeightedSet, gate: Gate, label: Label) -> Points:
        return self.leaves(sample, gate, label).centers

    def leaves(self, sample: WeightedSet, gate: Gate, label: Label) -> Leaves:
        whole = np.array([[-self.half_widths, self.half_widths]])
        return grow(self, whole, sample, np.zeros(len(sample), dtype=np.int64), gate, label)


def grow(
    shape: TreeShape, boxes: Floats, sample: WeightedSet, node: Ints, gate: Gate, label: Label
) -> Leaves:
    """A tree from each box (its low and high corner), on the rows that `node` puts in it."""
    cuts = public_generator(gate, label.child("cuts"))
    rows, roots = np.arange(len(sample)), np.arange(len(boxes))
    finished, finished_roots = boxes[:0], roots[:0]
    of_point = np.zeros(len(sample), dtype=np.int64)
    for depth in range(shape.max_depth + 1):
        splits = np.zeros(len(boxes), dtype=np.bool_)
        if depth < shape.max_depth:
            counts = np.zeros(len(boxes), dtype=np.int64)
            np.add.at(counts, node, sample.weights[rows])
            splits = gate.split(label.child("split", depth), counts, depth, shape.rule)
        # Rows in a node that splits get their true leaf at a later depth.
        of_point[rows] = len(finished) + np.cumsum(~splits)[node] - 1
        finished = np.concatenate([finished, boxes[~splits]])
        finished_roots = np.concatenate([finished_roots, roots[~splits]])
        if not splits.any():
            break
        rows, parent = rows[splits[node]], np.cumsum(splits)[node[splits[node]]] - 1
        boxes, axes, places = _halved(boxes[splits], cuts)
        roots = roots[splits].repeat(2)
        node = 2 * parent + (sample.points[rows, axes[parent]] > places[parent])
    low, high = finished[:, 0], finished[:, 1]
    return Leaves(to_lattice((low + high) / 2), (high - low) / 2, finished_roots, of_point)


def _halved(boxes: Floats, cuts: np.random.Generator) -> tuple[Floats, Ints, Floats]:
    """Each box's lower and upper part, in turn, with the axis and place of each cut."""
    each = np.arange(len(boxes))
    widths = boxes[:, 1] - boxes[:, 0]
    axes = widths.argmax(axis=1)
    places = boxes[each, 0, axes] + widths[each, axes] * cuts.uniform(*CUT_RANGE, len(boxes))
    children = np.repeat(boxes, 2, axis=0)
    children[2 * each, 1, axes] = children[2 * each + 1, 0, axes] = places
    return children, axes, places

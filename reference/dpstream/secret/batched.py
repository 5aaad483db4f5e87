"""The fast path for Algorithms 2 and 5: many steps at once, with the releases of `step`.

It looks ahead for the sketch's next dense-ball call and discards the draws after it unread. That
is sound only because a `KeyedGate` has no memory, so other gates must use the plain steps.
"""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen

from dpstream.arrays import Ints
from dpstream.boosting import BoostedSketch
from dpstream.counting import Mark, TreeCounters, node_start
from dpstream.geometry import Points, WeightedSet, nearest
from dpstream.noise import KeyedGate, Label
from dpstream.protocols import Sketch
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch

Found: TypeAlias = dict[int, list[Points]]
"""The centers added at each row of the batch."""

_LOOK_AHEAD = 2048
_CELLS_AT_ONCE = 2**15
"""Steps times counters; small enough to stay in the processor's cache."""


def advance(
    mechanism: PrivateSemiCoreset, points: Points, gate: KeyedGate
) -> tuple[PrivateSemiCoreset, list[tuple[int, WeightedSet]]]:
    """Take one step per row. Returns each release that is not empty, with its row's index."""
    sketch, found = _advance_sketch(mechanism.sketch, points, gate)
    releases: list[tuple[int, WeightedSet]] = []
    start = 0
    while start < len(points):
        for centers in found.pop(start, []):
            mechanism = mechanism.with_centers(centers)
        most = max(1, _CELLS_AT_ONCE // len(mechanism.centers))
        stop = min([len(points), start + most, *found])
        mechanism, increments = _count(mechanism, points[start:stop], gate)
        for row in np.flatnonzero(increments.any(axis=1)).tolist():
            releases.append((start + row, mechanism.copies(increments[row])))
        start = stop
    return evolve(mechanism, sketch=sketch), releases


def step_by_step(
    mechanism: PrivateSemiCoreset, points: Points, gate: KeyedGate
) -> tuple[PrivateSemiCoreset, list[tuple[int, WeightedSet]]]:
    """What `advance` must equal."""
    releases = []
    for row, point in enumerate(points):
        mechanism, release = mechanism.step(None if np.isnan(point[0]) else point, gate)
        if len(release):
            releases.append((row, release))
    return mechanism, releases


def _count(
    mechanism: PrivateSemiCoreset, points: Points, gate: KeyedGate
) -> tuple[PrivateSemiCoreset, Ints]:
    bits = np.zeros((len(points), len(mechanism.centers)), dtype=np.int64)
    bits[np.arange(len(points)), nearest(points, mechanism.centers)[0]] = ~np.isnan(points[:, 0])
    series = _Series.of(mechanism.counters, bits, gate)
    after = evolve(mechanism, counters=series.after(len(points)), weights=series.estimates[-1])
    return after, np.diff(series.estimates, axis=0, prepend=mechanism.weights[None])


def _advance_sketch(sketch: Sketch, points: Points, gate: KeyedGate) -> tuple[Sketch, Found]:
    found: Found = defaultdict(list)
    if isinstance(sketch, BoostedSketch):
        copies = tuple(_advance_copy(copy, points, gate, found) for copy in sketch.copies)
        return evolve(sketch, copies=copies), found
    return _advance_copy(sketch, points, gate, found), found


def _advance_copy(sketch: Sketch, points: Points, gate: KeyedGate, found: Found) -> PrivateSketch:
    if not isinstance(sketch, PrivateSketch):
        raise TypeError(f"the fast path does not know {type(sketch).__name__}")
    if sketch.steps == 0 and len(points):
        found[0].append(sketch.centers)
    done = 0
    while done < len(points):
        before = sketch.steps
        sketch, count = _until_due(sketch, points[done : done + _LOOK_AHEAD], gate)
        sketch, centers = sketch.publish_if_due(count, gate)
        done += sketch.steps - before
        if len(centers):
            found[done - 1].append(centers)
    return sketch


def _until_due(sketch: PrivateSketch, points: Points, gate: KeyedGate) -> tuple[PrivateSketch, int]:
    """Sample and count up to the step that sets off a call, or to the end of `points`."""
    coin = Label(sketch.steps + 1, (*sketch.name, "coin"))
    drawn = gate.coin_series(coin, sketch.chances(points))
    series = _Series.of(sketch.counter, drawn.astype(np.int64)[:, None], gate)
    due = np.flatnonzero(series.estimates[:, 0] >= sketch.next_call_at)
    taken = int(due[0]) + 1 if len(due) else len(points)
    room = min(sketch.settings.capacity - len(sketch.sample), taken)
    sample = sketch.sample + WeightedSet.of(points[:taken][drawn[:taken]][:room])
    after = evolve(sketch, counter=series.after(taken), sample=sample, steps=sketch.steps + taken)
    return after, int(series.estimates[taken - 1, 0])


@frozen(eq=False)
class _Series:
    """Counters over a batch. `steps`, `exact` and `noisy` list the old marks, then the steps."""

    before: TreeCounters
    steps: Ints
    exact: Ints
    noisy: Ints
    estimates: Ints

    @classmethod
    def of(cls, counters: object, bits: Ints, gate: KeyedGate) -> "_Series":
        if not isinstance(counters, TreeCounters):
            raise TypeError(f"the fast path does not know {type(counters).__name__}")
        counters.require_room(len(bits))
        marks, old = counters.marks, len(counters.marks)
        new = counters.steps + 1 + np.arange(len(bits))
        steps = np.concatenate([[mark.step for mark in marks], new])
        starts = np.searchsorted(steps, new & (new - 1))
        exact = np.concatenate([[mark.exact for mark in marks], marks[-1].exact + bits.cumsum(0)])
        first = Label(counters.steps + 1, counters.name)
        nodes = gate.laplace_series(first, exact[old:] - exact[starts], counters.node_noise)
        noisy = np.concatenate([[mark.noisy for mark in marks], nodes])
        # A node starts where a longer one ends, so the longest are settled first.
        lengths = new & -new
        for length in np.unique(lengths)[::-1]:
            rows = np.flatnonzero(lengths == length)
            noisy[old + rows] += noisy[starts[rows]]
        estimates = np.maximum(noisy[old:] - counters.discount, counters.estimates)
        return cls(counters, steps, exact, noisy, np.maximum.accumulate(estimates))

    def after(self, taken: int) -> TreeCounters:
        kept = [self.before.steps + taken]
        while kept[0]:
            kept.insert(0, node_start(kept[0]))
        rows = np.searchsorted(self.steps, kept)
        marks = tuple(map(Mark, kept, self.exact[rows], self.noisy[rows]))
        return evolve(self.before, marks=marks, estimates=self.estimates[taken - 1])

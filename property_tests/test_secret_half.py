"""`Epochs` asks the gate what spec/practical.md says, request by request, and releases the same.

The exact checks are tiny, and the trace meets only the planner's layouts, early in a stream. These
cases add large arrays, late steps, deep trees, and layouts that no planner would make.
"""

from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np
import pytest
from attrs import evolve

from dpstream.boundary.tree_shape import TreeShape
from dpstream.bounds import Box
from dpstream.geometry import to_lattice
from dpstream.noise import Gaussian, KeyedGate, Label, Laplace, RunningTotal, SplitRule
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import UNIT, Rules
from dpstream.practical.secret.epochs import Epochs
from property_tests.secret_half import DEEPEST, SecretHalf, listed


class Case(NamedTuple):
    d: int = 2
    p: float = 2
    centers: int = 3
    regions: int = 6
    """The most that a layout has."""
    rows: int = 120
    start: int = 0
    stacked: bool = False
    """Whether all the rows are one point, and are held in one epoch."""


CASES = {
    # These catch leaves that do not clip a point outside their box.
    "line": Case(d=1, p=1),
    "plane": Case(p=3),
    # Noise that is drawn in blocks under one label, and ties between groups of centers.
    "wide": Case(d=16, p=1.5, centers=70, rows=60),
    "many-regions": Case(regions=300, rows=60),
    # A waiting pool's threshold that is drawn again as τ rises, and steps that outgrow 32 bits.
    "level-rises": Case(start=2**9 - 60),
    "late": Case(start=2**32 - 60),
    "deep": Case(regions=1, stacked=True),
}


class Script:
    """The n-th request gets the n-th noise, whatever its label. No label may come twice."""

    def __init__(self, seed):
        self.gate, self.requests, self.numbers = KeyedGate.seeded(seed), [], {}

    def _asked(self, label, *request):
        assert label not in self.numbers
        self.requests.append((label.step, *request))
        self.numbers[label] = len(self.requests)
        return Label(len(self.requests))

    def laplace(self, label, values, law):
        return self.gate.laplace(self._asked(label, "laplace", values.tolist(), law), values, law)

    def gaussian(self, label, values, law):
        return self.gate.gaussian(self._asked(label, "gaussian", values.tolist(), law), values, law)

    def threshold(self, label, law):
        return evolve(self.gate.threshold(self._asked(label, "threshold", law), law), label=label)

    def reaches(self, label, threshold, value, level):
        ours = self._asked(label, "reaches", self.numbers[threshold.label], value, level)
        return self.gate.reaches(ours, threshold, value, level)

    def split(self, label, counts, depth, law):
        ours = self._asked(label, "split", counts.tolist(), depth, law)
        return self.gate.split(ours, counts, depth, law)

    def public_integers(self, label, bound, count):
        return self.gate.public_integers(self._asked(label, "coins", bound, count), bound, count)


def rules_for(case, noise):
    """Small levels and little noise, for many closes in few rows. No two laws are equal."""
    return Rules(
        k=3,
        p=case.p,
        trigger=RunningTotal(UNIT, Fraction(3)),
        pool=RunningTotal(1, Fraction(2)),
        tree=TreeShape(Box.cube(case.d).half_widths, SplitRule(Fraction(1), 1, 2)),
        cell_noise=noise(2 * UNIT, Fraction(5)),
        leaf_noise=noise(2 * UNIT, Fraction(4)),
        base_level=10 * case.rows if case.stacked else 9,
        pool_level=5,
        longest_round=4,
    )


def on_a_grid(rng, n, d):
    """So that points lie on planes and faces, and midway between centers."""
    return to_lattice(rng.integers(-4, 5, (n, d)) / 4 * Box.cube(d).half_widths)


def layouts(case, seed):
    """Regions overlap, leave gaps, move under their pools, and grow and shrink in number."""
    rng, half_widths = np.random.default_rng([seed, 0]), Box.cube(case.d).half_widths
    while True:
        m, n = (rng.integers(most // 2, most) + 1 for most in (case.centers, case.regions))
        normals, sizes = on_a_grid(rng, 3, case.d), [0, 1 / 8, 1 / 4, 1]
        yield Layout(
            centers=on_a_grid(rng, m, case.d),
            far_from=rng.choice(sizes, m),
            held_from=rng.choice([-1] if case.stacked else [-1, *sizes], m),
            radii=rng.choice([1e-9, 0.1, 1], (m, 10)),
            normals=normals,
            cuts=normals @ on_a_grid(rng, m, case.d).T,
            novelty=rng.choice([0, 0.3, 2], m),
            full_cost=rng.choice([0.01, 1]),
            regions=Boxes.around(
                on_a_grid(rng, n, case.d), rng.choice(sizes, (n, case.d)) * half_widths
            ),
        )


def batches(case, seed):
    """Each with whether a flush follows it. A row of NaN is ⊥."""
    rng, box = np.random.default_rng([seed, 1]), Box.cube(case.d)
    rows = box.to_ball(rng.random((case.rows, case.d)))
    rows = np.where(rng.random((case.rows, 1)) < 0.5, on_a_grid(rng, *rows.shape), rows)
    if case.stacked:
        rows[:] = rows[0]
    rows[rng.random(case.rows) < 0.1] = np.nan
    cuts = np.sort(rng.integers(case.rows, size=case.rows // 20))
    flushes = (number % 2 and not case.stacked for number in count())
    return [*zip(np.split(rows, cuts), flushes, strict=False), (rows[:0], True), (rows[:0], True)]


def point(row):
    return None if np.isnan(row[0]) else row


def by_the_spec(rules, case, seed):
    gate, coming, releases = Script(seed), layouts(case, seed), []
    model = SecretHalf(rules, next(coming), case.start, gate)

    def keep(release):
        if release:
            releases.append(release)
            model.layout = next(coming)

    for rows, flushes in batches(case, seed):
        for row in rows:
            keep(model.step(point(row)))
        if flushes:
            keep(model.flush())
    return gate.requests, releases


def by_the_code(rules, case, seed, in_batches):
    gate, coming, releases = Script(seed), layouts(case, seed), []

    def kept(epochs, closes):
        for it in closes:
            boxes = it.boxes.middles, it.boxes.reaches
            releases.append(listed(it.step, it.cells, *boxes, it.regions, it.leaves, it.seed))
        return evolve(epochs, layout=next(coming)) if closes else epochs

    epochs = Epochs(rules, next(coming), steps=case.start)
    for rows, flushes in batches(case, seed):
        first = epochs.steps
        while len(left := rows[epochs.steps - first :]):
            made = epochs.advance(left, gate) if in_batches else epochs.step(point(left[0]), gate)
            epochs = kept(*made)
        if flushes:
            epochs = kept(*epochs.flush(gate))
    return gate.requests, releases


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
@pytest.mark.parametrize("noise", [Laplace, Gaussian])
@pytest.mark.parametrize("name", CASES)
def test_both_paths_ask_and_release_what_the_spec_says(name, noise, seed):
    case = CASES[name]
    rules = rules_for(case, noise)
    requests, releases = by_the_spec(rules, case, seed)
    for in_batches in (False, True):
        asked, released = by_the_code(rules, case, seed, in_batches)
        for ours, theirs in zip(asked + released, requests + releases, strict=True):
            assert ours == theirs
    depths = [request[3] for request in requests if request[1] == "split"]
    assert max(depths) == DEEPEST - 1 if case.stacked else len(releases) > 1

"""Seeded scripts for the practical profile's secret half, and the same scripts as Coq terms.

A planned script has the real rules, and the planner's own layouts. A rough one has what no planner
would make: ties, points on faces or in no region, a list of regions that shrinks, and a depth cap
that is reached.
"""

from fractions import Fraction
from functools import cache, partial

import numpy as np
from attrs import asdict, evolve, frozen

from dpstream.geometry import LATTICE, to_lattice
from dpstream.noise.laws import Gaussian, SplitRule
from dpstream.parameters import Parameters
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import CELLS_PER_CENTER, PLANES, Layout
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.public.outlook import Outlook
from dpstream.practical.secret import epochs
from tests.formal.gate import RecordingGate
from tests.formal.terms import Term, option, scale, write

_GRID = 32
"""Rough points and layouts are multiples of 1/_GRID, so that ties are common."""
COSTS = """
Require Import QArith.
Open Scope Z_scope.
Definition squared_cost (s : Q) := s.
Definition root_cost (s : Q) := Z.sqrt (Qnum s * Zpos (Qden s) * 4 ^ 60) # Qden s * 2 ^ 60.
"""


class RestlessRules(Rules):
    """Its level changes at every step, so that a level from the wrong step shows."""

    def level(self, step):
        return self.base_level + step % 3


class CuttingGate(RecordingGate):
    """It keeps each close's public coins for the cuts, by the step."""

    def __init__(self, seed):
        super().__init__(seed, loudness=0.5)
        self.cuts = {}

    def public_integers(self, label, bound, count):
        integers = super().public_integers(label, bound, count)
        if label.path[-1] == "cuts":
            self.cuts[label.step] = integers.tolist()
        return integers

    def shares(self, step, splits):
        """Where that step's trees cut their nodes."""
        return fractions(np.random.default_rng(self.cuts[step]).uniform(0.4, 0.6, splits))


@frozen(eq=False)
class Script:
    """`layouts` has one for each epoch. It is filled in by the first run, from `planner`."""

    seed: int
    rules: Rules
    rows: np.ndarray
    flushes: list
    layouts: list
    planner: object

    def play(self, module=epochs, batched=False):
        """The gate, and for each call: its name, its epoch, its row and its close."""
        gate, calls, epoch = CuttingGate(self.seed), [], 0
        state = module.Epochs(self.rules, self.layouts[0])
        flushes = list(self.flushes)
        while flushes:
            before = state.steps
            if before == flushes[0]:
                state, closes = state.flush(gate)
                calls.append(("Flush", epoch, None, None))
                flushes.pop(0)
            else:
                if batched:
                    # Batches end inside rounds and epochs, so that some carry on from others.
                    stop = min(before + 1 + before * 7 % 23, flushes[0])
                    state, closes = state.advance(self.rows[before:stop], gate)
                else:
                    state, closes = state.step(_point(self.rows[before]), gate)
                calls += [("Step", epoch, _point(x), None) for x in self.rows[before : state.steps]]
            for close in closes:
                calls[-1], epoch = (*calls[-1][:3], close), epoch + 1
                if epoch == len(self.layouts):
                    self.layouts.append(self.planner(close))
                state = evolve(state, layout=self.layouts[epoch])
        return gate, calls

    def run(self, module=epochs, batched=False):
        gate, calls = self.play(module, batched)
        stream = [
            (Term(name), Term(f"layout_{self.seed}_{epoch}"), option(in_steps(point)))
            for name, epoch, point, _ in calls
        ]
        program = Term("feed", Term("epochs", self._rules()), Term("start"), stream)
        return gate.run(showing(program), [option(close and shown(close)) for *_, close in calls])

    def definitions(self):
        """Each epoch's layout, with the cuts that its close used."""
        gate, calls = self.play()
        for epoch, close in {epoch: close for _, epoch, _, close in calls}.items():
            shares = []
            if close:
                splits = len(close.boxes) - len(set(close.regions.tolist()))
                shares = gate.shares(close.step, splits)
            plan = as_plan(self.layouts[epoch], self.rules.p)
            layout = Term("exact_layout", plan, shares)
            yield f"Definition layout_{self.seed}_{epoch} := {write(layout)}."

    def _rules(self):
        steps = range(1, len(self.rows) + 1)
        levels = [self.rules.level(step) for step in steps]
        ends = sorted({self.rules.round_around(step)[1] for step in steps})
        return Term(
            "Rules",
            *laws(self.rules),
            self.rules.tree.max_depth,
            self.rules.pool_level,
            Term(f"(fun step => nth (Z.to_nat (step - 1)) {write(levels)} 0)"),
            Term(f"(fun step => existsb (Z.eqb step) {write(ends)})"),
        )


SHOWN = """
Definition shown (c : @close box) := (at_step c, noisy_cells c,
  map (fun '(b, total) => (Z.of_nat (fst b), middle b, reaches b, total)) (noisy_leaves c)).
"""


def laws(rules):
    """The fields of the model's `rules` on which its budget depends."""
    noises = rules.trigger.noise, rules.pool.noise, rules.cell_noise, rules.leaf_noise
    rule = rules.tree.rule
    split = Term("SplitRule", scale(rule.scale), rule.bias, rule.threshold)
    sizes = (noise.variance if isinstance(noise, Gaussian) else noise.scale for noise in noises)
    return [*map(scale, sizes), split]


def default_rules(epsilon, k=8, dimension=2, **others):
    parameters = Parameters.checked(k=k, dimension=dimension, epsilon=epsilon, **others)
    return Rules.of(parameters, np.full(dimension, 0.25))


@cache
def planned(seed):
    """Clusters that appear one by one, and a few stray points."""
    random, dimension, count = np.random.default_rng(seed), 1 + seed % 3, 120
    rules = default_rules(10, k=2, dimension=dimension, p=2 - seed % 2)
    means = random.uniform(-0.2, 0.2, (4, dimension))[random.integers(1 + np.arange(count) // 30)]
    rows = np.clip(means + random.normal(0, 0.01, means.shape), -0.25, 0.25)
    stray = random.random(count) < 0.05
    rows[stray] = random.uniform(-0.25, 0.25, rows[stray].shape)
    outlooks = [Outlook.start(rules)]

    def planner(close):
        outlooks.append(outlooks[-1].seeing(close, rules)[0])
        return outlooks[-1].layout

    return _script(seed, random, rules, to_lattice(rows), outlooks[0].layout, planner)


@cache
def rough(seed):
    random, dimension = np.random.default_rng(seed), 1 + seed % 3
    usual = default_rules(20, k=1, dimension=dimension, p=2 - seed % 2)
    # Under this rule even an empty node often splits.
    tree = evolve(usual.tree, rule=SplitRule(Fraction(5), 1, 2), max_depth=1 + seed % 4)
    changes = {"tree": tree, "base_level": 9, "pool_level": 7}
    rules = RestlessRules(**asdict(usual, recurse=False) | changes)

    def planner(_close=None):
        return rough_layout(random, dimension, *random.integers(1, [3, 5]).tolist())

    return _script(seed, random, rules, on_grid(random, 100, dimension), planner(), planner)


def on_grid(random, *shape, low=-8):
    return random.integers(low, 9, shape) / _GRID


def rough_layout(random, dimension, centers, regions):
    grid = partial(on_grid, random)
    return Layout(
        centers=grid(centers, dimension),
        far_from=grid(centers, low=0),
        held_from=grid(centers, low=-1) * dimension,
        radii=grid(centers, CELLS_PER_CENTER, low=1),
        normals=np.sign(grid(PLANES, dimension)) / 4,
        cuts=grid(PLANES, centers) / 4,
        novelty=grid(centers, low=0),
        full_cost=0.25,
        regions=Boxes(
            grid(regions, dimension) * LATTICE, grid(regions, dimension, low=3) * LATTICE - 1
        ),
    )


def _script(seed, random, rules, rows, layout, planner):
    """With some ⊥, and with flushes: at the start, twice in a row, and at the end."""
    rows[random.random(len(rows)) < 0.1] = np.nan
    early, late = sorted(random.integers(len(rows), size=2).tolist())
    return Script(seed, rules, rows, [0, early, late, late, len(rows)], [layout], planner)


def _point(row):
    return None if np.isnan(row).any() else row


def in_steps(points):
    return None if points is None else (points * LATTICE).astype(np.int64)


def fractions(numbers):
    if np.ndim(numbers):
        return [fractions(number) for number in numbers]
    return Term("Qmake", *Fraction(float(numbers)).as_integer_ratio())


def as_plan(layout, p):
    numbers = layout.far_from, layout.held_from, layout.radii, layout.cuts.T, layout.novelty
    centers = zip(in_steps(layout.centers), *map(fractions, numbers), strict=True)
    return Term(
        "Plan",
        layout.dimension,
        [Term("Center", *center) for center in centers],
        in_steps(layout.normals),
        fractions(layout.full_cost),
        Term({1: "root_cost", 2: "squared_cost"}[p]),
        list(zip(layout.regions.middles, layout.regions.reaches, strict=True)),
    )


def showing(program):
    return Term("bind", program, Term("(fun closes => Done (map (option_map shown) closes))"))


def shown(close):
    boxes = close.boxes
    leaves = zip(close.regions, boxes.middles, boxes.reaches, close.leaves, strict=True)
    return close.step, close.cells.reshape(-1, close.cells.shape[-1]), list(leaves)

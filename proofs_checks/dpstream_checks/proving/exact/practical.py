"""Tiny instances of the practical mechanism, on a layout that is held fixed."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from attrs import evolve

from dpstream.boundary.boxes import Boxes
from dpstream.boundary.layout import CELLS_PER_CENTER, PLANES, Layout
from dpstream.boundary.rules import COUNT_UNIT, UNIT, Rules
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.noise import Gate, Gaussian, Laplace, RunningTotal, SplitRule
from dpstream.practical.mechanism import Practical
from dpstream.public.outlook import Outlook
from dpstream_checks.proving.exact.proof import ExactProof, Instance, Run, Streams
from dpstream_spec.games import Items

LAYOUT = Layout(
    centers=np.zeros((1, 2)),
    far_from=[1 / 128],
    radii=np.full((1, CELLS_PER_CENTER), 1 / 256),
    normals=np.eye(PLANES, 2) / 2,
    cuts=np.zeros((PLANES, 1)),
    novelty=[0.75],
    held_from=[1 / 8],
    full_cost=1 / 2048,
    regions=Boxes.around(np.zeros((1, 2)), np.full((1, 2), 11 / 32)),
)
NEAR, FAR, HELD = (-1 / 256, 1 / 512), (1 / 128, 1 / 128), (11 / 32, -11 / 32)
"""The first two are clipped. `FAR` is held with chance 1/2, and `HELD` costs 968 times f."""


def epochs(noise: str, path: str, steps: int = 2, depth: int = 1) -> ExactProof:
    """`noise` is Laplace or Gaussian. `path` is `step`, the plain one, or `advance`."""
    if noise == "Laplace":
        cell, leaf = (Laplace(COUNT_UNIT + UNIT, Fraction(epsilon)) for epsilon in (2, 1))
        rules = _rules(Fraction(1, 5), Fraction(1), depth, cell, leaf)
        flaw, wrong = "leaves released at the cells' ε", evolve(rules, leaf_noise=cell)
    else:
        length = math.ceil(math.hypot(COUNT_UNIT, UNIT))
        cells, leaves = (Gaussian(length, Fraction(share, 32)) for share in (4, 3))
        rules = _rules(Fraction(1, 10), Fraction(1, 4), depth, cells, leaves)
        rules = evolve(rules, delta=Fraction(1, 1000))
        flaw = "the count left out of the sensitivity"
        wrong = evolve(rules, cell_noise=Gaussian(UNIT, cells.rho))
    sound = Instance(_run(rules, path), rules.budget, Streams([NEAR, FAR, HELD], steps))
    claim = f"{noise} noise, {steps} rounds by `{path}`, trees of depth {depth}"
    return ExactProof("Practical profile", claim, sound, flaw, evolve(sound, run=_run(wrong, path)))


def _rules(
    trigger: Fraction,
    tree: Fraction,
    depth: int,
    cell: Laplace | Gaussian,
    leaf: Laplace | Gaussian,
) -> Rules:
    """At τ = 1, every step is a round."""
    return Rules(
        k=1,
        p=2,
        trigger=RunningTotal(UNIT, trigger),
        pool=RunningTotal(1, trigger),
        tree=TreeDenseBall([11 / 32, 11 / 32], SplitRule.costing(tree), depth),
        cell_noise=cell,
        leaf_noise=leaf,
        base_level=1,
    )


def _run(rules: Rules, path: str) -> Run:
    outlook = evolve(Outlook.start(rules), layout=LAYOUT)

    def run(items: Items, gate: Gate) -> Iterator[object]:
        state = Practical(rules, outlook)
        for item in items:
            output: object
            if path == "step":
                state, output = state.step(None if item is None else np.array(item), gate)
            else:
                state, output = state.advance(np.array([item or (np.nan, np.nan)]), gate)
            yield output
            # So no later request depends on a close's releases, and they factor out.
            state = evolve(state, outlook=outlook)
        yield state.flush(gate)[1]

    return run

"""Tiny instances of the practical profile's secret half, on a layout that is held fixed.

So no later request depends on a close's releases, and they factor out. The outputs are the closes,
which are all that the public half ever gets.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np
from attrs import evolve

from dpstream import budget
from dpstream.boundary.tree_shape import TreeShape
from dpstream.noise import Gate, Gaussian, Laplace, RunningTotal, SplitRule
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import CELLS_PER_CENTER, PLANES, Layout
from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT, Rules
from dpstream.practical.secret.epochs import Epochs
from dpstream.practical.secret.passes import pass_over, planned
from dpstream_checks.proving.exact.proof import ExactProof, Instance, Run, Streams
from dpstream_spec.games import Items

_SIDE = 11 / 32
_BOX = np.array([_SIDE, _SIDE])
ONE_REGION = Layout(
    centers=np.zeros((1, 2)),
    far_from=[1 / 128],
    held_from=[1 / 8],
    radii=np.full((1, CELLS_PER_CENTER), 1 / 256),
    normals=np.eye(PLANES, 2) / 2,
    cuts=np.zeros((PLANES, 1)),
    novelty=[0.75],
    full_cost=1 / 2048,
    regions=Boxes.around(np.zeros((1, 2)), _BOX[None]),
)
TWO_REGIONS = evolve(
    ONE_REGION,
    regions=Boxes.around(_BOX * [[-0.5, 0], [0.5, 0]], _BOX * [[0.5, 1], [0.5, 1]]),
)
NEAR, FAR, HELD = (-1 / 256, 1 / 512), (1 / 128, 1 / 128), (_SIDE, -_SIDE)
"""The first two are clipped. `HELD` is in a corner of the second region, and costs 484 times f."""
ON_THE_BORDER = (0, _SIDE)
"""Held, and in both regions. It must join only one pool."""

_ONE, _STATEMENT = Fraction(1), "Practical profile"
_LENGTH = math.ceil(math.hypot(COUNT_UNIT, UNIT))


def epochs(noise: str, path: str, steps: int = 2, depth: int = 1) -> ExactProof:
    """`noise` is Laplace or Gaussian. `path` is `step`, the plain one, or `advance`."""
    if noise == "Laplace":
        rules = _laplace(trigger=_ONE / 2, pool=_ONE / 2, cell=2 * _ONE, depth=depth)
        flaw, wrong = "leaves released at the cells' ε", evolve(rules, leaf_noise=rules.cell_noise)
    else:
        rules, flaw = _gaussian(depth), "the count left out of the sensitivity"
        wrong = evolve(rules, cell_noise=evolve(rules.cell_noise, sensitivity=UNIT))
    sound = Instance(_rounds(rules, path), rules.budget, Streams([NEAR, FAR, HELD], steps))
    claim = f"{noise} noise, {steps} rounds by `{path}`, trees of depth {depth}"
    return ExactProof(_STATEMENT, claim, sound, flaw, evolve(sound, run=_rounds(wrong, path)))


def slow_pools(closes: int = 2) -> ExactProof:
    """The level is far above the counts, so a point pays for the yes that ends its wait."""
    rules = _pool_rules(level=30, depth=1)
    sound = _on_held_points(rules, closes)
    uncharged = budget.pure("the rest", rules.budget.epsilon - rules.pool.epsilon)
    claim = f"two pools that are seldom ripe, {closes} closes"
    broken = evolve(sound, budget=uncharged)
    return ExactProof(_STATEMENT, claim, sound, "the pool's tests not charged", broken)


def quick_pools(closes: int = 3) -> ExactProof:
    """The level is far below the counts, so a point pays for the noes, and only once for all."""
    rules = _pool_rules(level=-30, depth=0)
    sound = _on_held_points(rules, closes)
    broken = evolve(sound, run=_closes(rules, _without_thresholds))
    claim = f"two pools that seldom wait, {closes} closes"
    return ExactProof(_STATEMENT, claim, sound, "a new threshold at each close", broken)


def gaussian_pools(closes: int = 2) -> ExactProof:
    rules = evolve(_gaussian(depth=1), base_level=128)
    sound = _on_held_points(rules, closes)
    broken = evolve(sound, run=_closes(evolve(rules, leaf_noise=rules.cell_noise)))
    claim = f"two pools under Gaussian noise, {closes} closes"
    return ExactProof(_STATEMENT, claim, sound, "leaves released at the cells' ρ", broken)


def passes(shares: tuple[Fraction, ...], depth: int) -> ExactProof:
    """Over two rows. The trigger's part of the budget is next to nothing, as they never test it."""
    rules = evolve(_gaussian(depth), trigger=RunningTotal(UNIT, _ONE / 1000))
    start = planned(Epochs(rules, ONE_REGION), shares)
    sound = Instance(_passes(start), start.budget, Streams([FAR, HELD], 2))
    broken = evolve(sound, run=_passes(evolve(start, shares=(shares[0], *shares))))
    claim = f"passes at {', '.join(map(str, shares))} of ρ, trees of depth {depth}"
    return ExactProof("Passes", claim, sound, "the first pass made twice", broken)


def _laplace(trigger: Fraction, pool: Fraction, cell: Fraction, depth: int) -> Rules:
    """τ = 7 is the highest at which every step is a round. A yes costs most at a high level."""
    tests = RunningTotal(UNIT, trigger), RunningTotal(1, pool)
    tree = TreeShape(_BOX, SplitRule.costing(_ONE / 8), depth)
    cells, leaves = (Laplace(COUNT_UNIT + UNIT, epsilon) for epsilon in (cell, _ONE))
    return Rules(1, 2, *tests, tree, cells, leaves, base_level=7, pool_level=7)


def _gaussian(depth: int) -> Rules:
    """ρ weighs the likely answers, so here the levels are near the values."""
    tests = RunningTotal(UNIT, _ONE / 20), RunningTotal(1, _ONE / 10)
    tree = TreeShape(_BOX, SplitRule.within(_ONE / 250), depth)
    cells, leaves = (Gaussian(_LENGTH, Fraction(share, 1000)) for share in (125, 116))
    return Rules(1, 2, *tests, tree, cells, leaves, delta=_ONE / 1000)


def _pool_rules(level: int, depth: int) -> Rules:
    """A held point is the dearest. No round ends, so the trigger is not tested."""
    rules = _laplace(trigger=_ONE / 100, pool=_ONE, cell=_ONE, depth=depth)
    return evolve(rules, base_level=128, pool_level=level)


def _on_held_points(rules: Rules, closes: int) -> Instance:
    return Instance(_closes(rules), rules.budget, Streams([ON_THE_BORDER, HELD], closes))


def _rounds(rules: Rules, path: str) -> Run:
    def run(items: Items, gate: Gate) -> Iterator[object]:
        state = Epochs(rules, ONE_REGION)
        for item in items:
            if path == "step":
                state, closes = state.step(None if item is None else np.array(item), gate)
            else:
                state, closes = state.advance(np.array([item or (np.nan, np.nan)]), gate)
            yield closes
        yield state.flush(gate)[1]

    return run


def _closes(rules: Rules, between: Callable[[Epochs], Epochs] = lambda state: state) -> Run:
    """A flush after each step."""

    def run(items: Items, gate: Gate) -> Iterator[object]:
        state = Epochs(rules, TWO_REGIONS)
        for item in items:
            state, _ = between(state).step(None if item is None else np.array(item), gate)
            state, closes = state.flush(gate)
            yield closes

    return run


def _passes(start: Epochs) -> Run:
    """Then the stream goes on, with ⊥ and a flush, which must release no row again."""

    def run(items: Items, gate: Gate) -> Iterator[object]:
        state, rows = start, np.array([item or (np.nan, np.nan) for item in items])
        while state.is_in_passes:
            state, closes = pass_over(state, rows, gate)
            yield closes
        yield state.step(None, gate)[0].flush(gate)[1]

    return run


def _without_thresholds(state: Epochs) -> Epochs:
    return evolve(state, pools=state.pools and evolve(state.pools, thresholds=()))

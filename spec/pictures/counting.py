"""Theorem 23: the tree's intervals, and a real counter's estimates inside their bound."""

from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes

from dpstream.counting import TreeCounters, node_start
from dpstream.noise import KeyedGate
from dpstream_spec import CountIsAccurate

from .canvas import BOUND, FAINT, MARKED, PUBLIC, SECRET, Picture, panels

HORIZON, EPSILON, FAILURE = 4000, 1, 0.1
TREE_STEPS, ONE_STEP, ONE_COUNT = 15, 1, 13


def draw() -> Picture:
    steps = np.arange(1, HORIZON + 1)
    bits = ((steps > 600) & (steps <= 1800) | (steps > 3000)).astype(np.int64)
    counter, gate = TreeCounters.start(("count",), HORIZON, Fraction(EPSILON)), KeyedGate.seeded(0)
    estimates = []
    for bit in bits:
        counter, estimate = counter.step(np.array([bit]), gate)
        estimates.append(estimate[0])
    claim = CountIsAccurate.of_binary_tree(HORIZON, EPSILON, FAILURE)

    figure, (tree, run) = panels(
        {"Each interval's sum gets one draw of noise": 1, f"A run at ε = {EPSILON}": 1}, 3.6
    )
    _draw_tree(tree)
    truth = bits.cumsum()
    band = f"within E = {claim.error} of it"
    run.plot(steps, truth, color=SECRET, lw=1, label="true count")
    run.fill_between(steps, truth - claim.error, truth + claim.error, color=BOUND, label=band)
    run.step(steps, estimates, color=PUBLIC, where="post", label="released estimate")
    run.set_xlabel("step")
    run.legend(frameon=False)
    return Picture(figure, type(claim).__name__, claim.check(bits, estimates))


def _draw_tree(axes: Axes) -> None:
    added = [ONE_COUNT]
    while node_start(added[-1]):
        added.append(node_start(added[-1]))
    holding = 0
    for last in range(1, TREE_STEPS + 1):
        first = node_start(last) + 1
        width = last - first + 1
        level, color = width.bit_length(), PUBLIC if last in added else FAINT
        axes.barh(level, width - 0.15, 0.6, left=first - 0.425, color=color)
        if first <= ONE_STEP <= last:
            axes.plot(ONE_STEP, level, "o", color=MARKED, mec="white", ms=10)
            holding += 1
    axes.text(1, 5.3, f"Privacy: step {ONE_STEP} lies in {holding} intervals", color=MARKED)
    axes.text(
        1, 4.8, f"Accuracy: the count at step {ONE_COUNT} adds {len(added)} sums", color=PUBLIC
    )
    axes.set(xlabel="step", xticks=range(1, TREE_STEPS + 1), yticks=[], ylim=(0.5, 5.9))
    axes.spines["left"].set_visible(False)

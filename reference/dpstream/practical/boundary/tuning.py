"""The constants that tune the profile's accuracy. Privacy rests on none of them.

benchmarks/clustering/ablation.py measures the parts that they tune. The shares of the budget, and
the levels that follow from its noise, are in `rules`.
"""

# What a total tells

CLEAR = 4.0
"""So many deviations stand clear of noise, as a full cell's count does. At half, odds are even."""
MEAN_CLEARANCE = 3.0
"""A full cell's radius is this many times its mean's noise. In many columns this sets its size."""
SURE = 3.8
"""A total that stands this far out is released wherever it lies, as the coverage lemma needs."""
TIGHT = 0.6
"""The say of a leaf's second count, which is less noisy than its first, but low for a wide leaf."""
UNSEEN = 0.05
"""Every column is granted this share of the spread, or shrinking would hide it for ever."""
BRIEF = 1 / 32
"""An epoch of less than this share of the stream may be too faint to read alone."""

# The summary and its solver

SUMMARY = 16
"""Clumps for each center: enough to draw the borders between centers."""
SHARPER = 5.0
"""An heir is this many times sharper. With less, tight clumps gain weight, and inertia falls."""
REACH = 3.0
"""A clump's points lie within √(this × its spread) of it, as on an even stretch of a line."""
TAIL_STEP = 2.5
"""A heavy tail is measured, and carried on, in rings that each reach this many times as far."""
TAIL = 0.15
"""Each guessed ring is discounted by this, since a wrong guess wastes a center."""
TRIES = 2
"""The solver's tries at a close. Each close starts from the last one's best, so few are enough."""
ROUNDS = 3
"""Steps of Lloyd's iteration after each move of the solver. Few, for the same reason."""

# The next epoch

GROWTH = 0.2
"""An epoch adds this share to the stream. Less means more noise, and more means more lag."""
MOST_GROWTH = 3.0
"""Or up to this share, while the stream is too short for that to fill the working centers."""
WORKING = 2
"""Working centers for each published one. More give finer cells, and slower routing."""
FAR = 2.0
"""A point is far at this many RMS radii. Near cells that were wider would meet more noise."""
HELD = 0.15
"""A far point is held if its term is at least this, so an epoch holds at most about τ/this."""
THIN = 0.03
"""A center that cannot fill a cell is thin if it expects under this share of another's rows."""
PASSES = 6
"""The most passes of `fit`. Each is a step of Lloyd's iteration, and adds to the others' noise."""

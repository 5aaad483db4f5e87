"""The one way out for private values: `gate` says how, `laws` with what noise, `keyed` does it."""

from dpstream.noise.gate import Gate, Label, Scores, Threshold, public_generator
from dpstream.noise.keyed import KeyedGate
from dpstream.noise.laws import Gaussian, Laplace, RunningTotal, Selection, SparseVector, SplitRule

__all__ = [
    "Gate",
    "Gaussian",
    "KeyedGate",
    "Label",
    "Laplace",
    "RunningTotal",
    "Scores",
    "Selection",
    "SparseVector",
    "SplitRule",
    "Threshold",
    "public_generator",
]

"""The gate: a mechanism hands it private values, and gets back only what may be public.

A mechanism never sees noise. It names each request with a `Label`, used once, and says which law
applies. What it gets back is charged to that law, so its budget can be read off its requests.

Everything random goes through here, which lets one mechanism run under different gates: secure
noise, a seed, a script, an enumeration of all outcomes, or a replay on a neighboring stream.
"""

from typing import NamedTuple, Protocol

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, Ints, frozen_ints
from dpstream.noise.laws import Gaussian, Laplace, Selection, SparseVector, SplitRule


class Label(NamedTuple):
    """Names one request: the step that makes it (from 1), and a path of public names."""

    step: int
    path: tuple[str | int, ...] = ()

    def child(self, *names: str | int) -> "Label":
        return Label(self.step, (*self.path, *names))

    def __str__(self) -> str:
        return f"{'/'.join(map(str, self.path))}@{self.step}"


@frozen
class Threshold:
    """An open sparse-vector test, with the label that opened it. Only gates read `secret`."""

    label: Label
    law: SparseVector
    secret: int = field(default=0, repr=False)


@frozen(eq=False)
class Scores:
    """Positive scores of distinct grid points, one per row. Every other grid point scores 0."""

    candidates: Ints = field(converter=frozen_ints)
    values: Ints = field(converter=frozen_ints)


class Gate(Protocol):
    def coins(self, label: Label, chances: Floats, first: int = 0) -> Bools:
        """[U_(first+i) < chances[i]], for the label's uniforms U_0, U_1, …, each used once.

        The one answer that is *not* public: it is as private as the chances are.
        """

    def laplace(self, label: Label, values: Ints, law: Laplace) -> Ints:
        """`values` plus independent noise on each entry."""

    def gaussian(self, label: Label, values: Ints, law: Gaussian) -> Ints:
        """`values` plus independent noise on each entry."""

    def threshold(self, label: Label, law: SparseVector) -> Threshold:
        """Open a sparse-vector test. It is spent once `reaches` has said yes."""

    def reaches(self, label: Label, threshold: Threshold, value: int, level: int) -> bool:
        """Whether value + fresh noise ≥ level + the threshold's noise. `level` is public."""

    def split(self, label: Label, counts: Ints, depth: int, law: SplitRule) -> Bools:
        """Which nodes of one level of a tree split. The label is the tree's, plus the depth."""

    def select(self, label: Label, scores: Scores, law: Selection) -> tuple[int, ...] | None:
        """A grid point. Only the sparse variant can answer ⊥."""

    def public_integers(self, label: Label, bound: int, count: int) -> Ints:
        """Uniform in [0, bound). They depend on no data, cost nothing and may be published."""


def public_generator(gate: Gate, label: Label) -> np.random.Generator:
    """A generator for public choices (hyperplanes, cuts, solver starts). Never use it for noise."""
    return np.random.default_rng(gate.public_integers(label, 2**32, 4).tolist())

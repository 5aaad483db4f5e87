"""A gate that follows a given path of outcomes, and the depth-first search over all paths."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream.noise import (
    Gate,
    Gaussian,
    KeyedGate,
    Label,
    Laplace,
    Scores,
    Selection,
    SparseVector,
    SplitRule,
    Threshold,
)
from dpstream_checks.proving.exact import chances as laws
from dpstream_checks.proving.watching import Breach, UsedLabels, exactly

_PUBLIC_COINS = KeyedGate.seeded(0)


class Window(NamedTuple):
    """The Laplace answers to list. It must hold every true value, on every input.

    Each end stands for its whole tail, over which the ratio between any two inputs is constant.
    That loses nothing, if later requests do not tell the answers in one tail apart.
    """

    low: int
    high: int
    truncated: bool = False
    """Later requests do tell answers below `low` apart, so these are left out."""


Windows: TypeAlias = Callable[[Label], Window | None]
"""None factors a release out. That is for releases on which no later request depends."""


class Release(NamedTuple):
    """Noisy values that are not listed: given the rest, their entries are independent."""

    values: Ints
    law: Laplace | Gaussian


class Branch(NamedTuple):
    """One way for a run to go."""

    chance: float
    """Of its public answers, given its secret coins."""
    uniforms: Mapping[tuple[Label, int], tuple[float, float]]
    """The interval in which each secret uniform lies."""
    releases: Sequence[Release]

    @property
    def mass(self) -> float:
        return self.chance * math.prod(high - low for low, high in self.uniforms.values())


View: TypeAlias = tuple[Hashable, ...]
"""All that an observer sees, per step: the gate's public answers and the mechanism's output."""
Outcomes: TypeAlias = Mapping[View, Sequence[Branch]]


def outcomes(run: Callable[[Gate], Iterable[object]], windows: Windows) -> Outcomes:
    """Call `run`, which yields one output per step, once for each path through the gate."""
    found: dict[View, list[Branch]] = defaultdict(list)
    path: list[int] = []
    while True:
        gate = EnumeratingGate(path, windows)
        view = tuple((gate.new_answers(), exactly(output)) for output in run(gate))
        found[view].append(Branch(gate.chance, gate.uniforms, gate.releases))
        while path and path[-1] + 1 == gate.forks[len(path) - 1]:
            path.pop()
        if not path:
            return dict(found)
        path[-1] += 1


class EnumeratingGate:
    """At its i-th fork it takes option `path[i]`. Past the end it extends `path` with zeros."""

    def __init__(self, path: list[int], windows: Windows) -> None:
        self.chance = 1.0
        self.forks: list[int] = []
        self.uniforms: dict[tuple[Label, int], tuple[float, float]] = {}
        self.releases: list[Release] = []
        self._path, self._windows, self._labels = path, windows, UsedLabels()
        self._answers: list[Hashable] = []
        self._tests: dict[Label, laws.Tests] = {}

    def new_answers(self) -> Hashable:
        answers, self._answers = self._answers, []
        return tuple(answers)

    def coins(self, label: Label, chances: Floats, first: int = 0) -> Bools:
        self._labels.use_coins(label, first, len(chances))
        heads = []
        for index, chance in enumerate(chances.clip(0, 1).tolist(), first):
            heads.append(bool(self._fork([1 - chance, chance])))
            self.uniforms[label, index] = (0, chance) if heads[-1] else (chance, 1)
        return np.array(heads, dtype=np.bool_)

    def laplace(self, label: Label, values: Ints, law: Laplace) -> Ints:
        window = self._windows(label)
        if window is None:
            return self._factored(label, Release(values, law))
        rate = 1 / float(law.scale)
        noisy = [self._listed(value, window, rate) for value in values.ravel().tolist()]
        self._publish(label, (values.shape, *noisy))
        return np.array(noisy, dtype=np.int64).reshape(values.shape)

    def gaussian(self, label: Label, values: Ints, law: Gaussian) -> Ints:
        return self._factored(label, Release(values, law))

    def threshold(self, label: Label, law: SparseVector) -> Threshold:
        self._publish(label, None)
        self._tests[label] = ()
        return Threshold(label, law)

    def reaches(self, label: Label, threshold: Threshold, value: int, level: int) -> bool:
        earlier, rate = self._tests[threshold.label], 1 / float(threshold.law.noise.scale)
        options = [(*earlier, (level - value, answer)) for answer in (False, True)]
        given = laws.of_answers(earlier, rate)
        passed = bool(self._draw([laws.of_answers(tests, rate) / given for tests in options]))
        self._tests[threshold.label] = options[passed]
        self._publish(label, passed)
        return passed

    def split(self, label: Label, counts: Ints, depth: int, law: SplitRule) -> Bools:
        rate, splits = 1 / float(law.scale), []
        for count in counts.tolist():
            excess = max(count - depth * law.bias - law.threshold, -law.bias)
            splits.append(self._draw([laws.at_least(side, rate) for side in (excess, 1 - excess)]))
        self._publish(label, tuple(splits))
        return np.array(splits, dtype=np.bool_)

    def select(self, label: Label, scores: Scores, law: Selection) -> tuple[int, ...] | None:
        options = laws.of_selection(scores, law)
        chosen = list(options)[self._draw(list(options.values()))]
        self._publish(label, chosen)
        return chosen

    def public_integers(self, label: Label, bound: int, count: int) -> Ints:
        """One fixed draw: a proof is about the mechanism with these public coins."""
        self._publish(label, (bound, count))
        return _PUBLIC_COINS.public_integers(label, bound, count)

    def _listed(self, value: int, window: Window, rate: float) -> int:
        low, high, truncated = window
        if not low <= value <= high:
            raise Breach(f"the true value {value} lies outside [{low}, {high}]")
        chances = [laws.equal_to(noisy - value, rate) for noisy in range(low, high + 1)]
        chances[0] += 0 if truncated else laws.at_least(value - low + 1, rate)
        chances[-1] += laws.at_least(high - value + 1, rate)
        return low + self._draw(chances)

    def _factored(self, label: Label, release: Release) -> Ints:
        self._publish(label, (release.values.shape, release.law))
        self.releases.append(release)
        return np.zeros_like(release.values)

    def _publish(self, label: Label, answer: Hashable) -> None:
        self._labels.use(label)
        self._answers.append((label, answer))

    def _draw(self, chances: list[float]) -> int:
        taken = self._fork(chances)
        self.chance *= chances[taken]
        return taken

    def _fork(self, chances: list[float]) -> int:
        possible = [option for option, chance in enumerate(chances) if chance > 0]
        if len(self.forks) == len(self._path):
            self._path.append(0)
        self.forks.append(len(possible))
        return possible[self._path[len(self.forks) - 1]]

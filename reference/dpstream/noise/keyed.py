"""The gate that real runs use: every draw is a pseudorandom function of a key and the label.

It has no state. That is why batching cannot change a release, and why a draw that was cut short can
be made again.
"""

import json
import math
import secrets
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from hashlib import sha256
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, Ints
from dpstream.noise import samplers
from dpstream.noise.entropy import Entropy
from dpstream.noise.gate import Label, Scores, Threshold
from dpstream.noise.laws import Gaussian, Laplace, Selection, SparseVector, SplitRule

KEY_BYTES = 32


def _unbound(_step: int) -> bytes:
    return b""


@lru_cache(maxsize=1024)
def _spelled(path: tuple[str | int, ...]) -> bytes:
    return json.dumps(path).encode()


@frozen
class KeyedGate:
    """Asking twice under one label gives the same noise twice, so each run needs its own key."""

    key: bytes = field(repr=False)
    history: Callable[[int], bytes] = field(default=_unbound, repr=False)
    """Bytes to mix into each step's draws. Our runs have none. It cannot make a key safe to use
    twice: keyed by the input, two runs show whether their inputs are equal."""

    @classmethod
    def secure(cls) -> Self:
        return cls(secrets.token_bytes(KEY_BYTES))

    @classmethod
    def seeded(cls, seed: int) -> Self:
        """For tests and experiments. Whoever guesses the seed can subtract the noise."""
        return cls(sha256(b"dpstream seed %d" % seed).digest())

    def coins(self, label: Label, chances: Floats, first: int = 0) -> Bools:
        return samplers.bernoulli(self._entropy(label), chances, first)

    def laplace(self, label: Label, values: Ints, law: Laplace) -> Ints:
        noise = samplers.discrete_laplace(self._entropy(label), law.scale, values.size)
        return values + noise.reshape(values.shape)

    def gaussian(self, label: Label, values: Ints, law: Gaussian) -> Ints:
        noise = samplers.discrete_gaussian(self._entropy(label), law.variance, values.size)
        return values + noise.reshape(values.shape)

    def threshold(self, label: Label, law: SparseVector) -> Threshold:
        return Threshold(label, law, self._one_draw(label, law.noise))

    def reaches(self, label: Label, threshold: Threshold, value: int, level: int) -> bool:
        return value + self._one_draw(label, threshold.law.noise) >= level + threshold.secret

    def split(self, label: Label, counts: Ints, depth: int, law: SplitRule) -> Bools:
        excess = np.maximum(counts - (depth * law.bias + law.threshold), -law.bias)
        return excess + samplers.discrete_laplace(self._entropy(label), law.scale, len(counts)) > 0

    def select(self, label: Label, scores: Scores, law: Selection) -> tuple[int, ...] | None:
        # Draw a score first, then one of the candidates that share it.
        entropy = self._entropy(label)
        distinct, sizes = np.unique(scores.values, return_counts=True)
        levels: list[int] = distinct.tolist()
        masses: list[int | Fraction] = sizes.tolist()
        unlisted = math.prod(law.shape) - len(scores.values)
        if law.delta > 0:
            levels, masses = [*levels, 1], [*masses, law.touched / law.delta]
        elif unlisted > 0:
            levels, masses = [*levels, 0], [*masses, unlisted]
        chosen = samplers.exponential_choice(entropy.fork("score"), levels, masses, law.epsilon)
        if chosen < len(distinct):
            tied = scores.candidates[scores.values == levels[chosen]]
            return tuple(tied[entropy.fork("tie").below(len(tied))].tolist())
        if law.delta > 0:
            return None
        return _unlisted_point(entropy.fork("tie").below(unlisted), scores, law.shape)

    def public_integers(self, label: Label, bound: int, count: int) -> Ints:
        entropy = self._entropy(label)
        return np.array([entropy.fork(i).below(bound) for i in range(count)], dtype=np.int64)

    def coin_series(self, first: Label, chances: Floats) -> Bools:
        """What `coins` gives for one chance at each step from `first.step` on."""
        data, streams = self._series(first, len(chances), size=1)
        leading = np.frombuffer(data, np.uint8)
        return samplers.bernoulli_from(leading, chances, lambda i: streams[i].fork(0))

    def laplace_series(self, first: Label, values: Ints, law: Laplace) -> Ints:
        """What `laplace` gives for one row of `values` at each step from `first.step` on."""
        steps, width = values.shape
        data, streams = self._series(first, steps, size=8 * width)
        words = np.frombuffer(data, "<u8")
        noise = samplers.laplace_from(
            words, law.scale, lambda i: streams[i // width].fork(i % width)
        )
        return values + noise.reshape(values.shape)

    def _one_draw(self, label: Label, law: Laplace) -> int:
        return samplers.one_discrete_laplace(self._entropy(label), law.scale)

    def _entropy(self, label: Label) -> Entropy:
        return self._at(label.step, self._prefix(label))

    def _series(self, first: Label, steps: int, size: int) -> tuple[bytes, list[Entropy]]:
        prefix = self._prefix(first)
        streams = [self._at(step, prefix) for step in range(first.step, first.step + steps)]
        return b"".join([stream.bytes(size) for stream in streams]), streams

    def _prefix(self, label: Label) -> bytes:
        return self.key + _spelled(label.path)

    def _at(self, step: int, prefix: bytes) -> Entropy:
        history = self.history(step)
        return Entropy(b"%b@%d,%d:%b" % (prefix, step, len(history), history))


def _unlisted_point(rank: int, scores: Scores, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The grid point that comes `rank`-th, in row-major order, among those with no score."""
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    for listed in sorted(scores.candidates.tolist()):
        if sum(at * stride for at, stride in zip(listed, strides, strict=True)) > rank:
            break
        rank += 1
    return tuple(rank // stride % size for stride, size in zip(strides, shape, strict=True))

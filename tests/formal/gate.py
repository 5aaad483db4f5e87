"""A gate that plays a seeded script, and records each request as Model/Gate.v writes it."""

from fractions import Fraction

import numpy as np

from dpstream.noise import Threshold
from tests.formal.coq import Run
from tests.formal.terms import Term, scale


class RecordingGate:
    """It is NOT private. Its noise is `loudness` times the law's, and at 0 there is none.

    Draws are taken in order, so two runs with one seed get the same answers until their requests
    differ. One replay of the model therefore serves for every fault planted in the code.
    """

    def __init__(self, seed, loudness=1.0):
        self.random, self.loudness = np.random.default_rng(seed), loudness
        self.requests, self.answers, self.uniforms = [], [], []
        self._labels, self._thresholds = set(), {}

    def run(self, program, result):
        return Run(program, self.requests, self.answers, result)

    def coins(self, label, chances, first=0):
        """Coins are no requests. The model takes `uniforms` as inputs."""
        heads = []
        for index, chance in enumerate(chances.tolist(), first):
            self._use((label, index))
            self.uniforms.append(self.uniform(chance))
            heads.append(self.uniforms[-1] < chance)
        return np.array(heads, dtype=bool)

    def uniform(self, chance):
        return Fraction(int(self.random.integers(2**30)), 2**30)

    def laplace(self, label, values, law):
        return self._added(label, values, law.scale, law.scale)

    def gaussian(self, label, values, law):
        """As Model/Passes.v has it, with the variance for the scale."""
        return self._added(label, values, law.variance, law.deviation)

    def _added(self, label, values, parameter, spread):
        self._use(label)
        noisy = [
            self._record(value + self._noise(spread), "Laplace", scale(parameter), value)
            for value in values.ravel().tolist()
        ]
        return np.array(noisy, dtype=np.int64).reshape(values.shape)

    def threshold(self, label, law):
        self._use(label)
        name = self._thresholds[label] = len(self._thresholds)
        self._record(0, "Threshold", scale(law.noise.scale), name)
        return Threshold(label, law, self._noise(law.noise.scale))

    def reaches(self, label, threshold, value, level):
        self._use(label)
        spread, name = threshold.law.noise.scale, self._thresholds[threshold.label]
        passed = bool(value + self._noise(spread) >= level + threshold.secret)
        return self._record(passed, "Reaches", scale(spread), name, int(value), int(level))

    def split(self, label, counts, depth, law):
        self._use(label)
        rule, splits = Term("SplitRule", scale(law.scale), law.bias, law.threshold), []
        for count in counts.tolist():
            excess = max(count - depth * law.bias - law.threshold, -law.bias)
            passed = excess + self._noise(law.scale) > 0
            splits.append(self._record(passed, "Split", rule, int(depth), count))
        return np.array(splits, dtype=bool)

    def public_integers(self, label, bound, count):
        self._use(label)
        return self.random.integers(bound, size=count)

    def _noise(self, spread):
        return round(self.random.laplace() * float(spread) * self.loudness)

    def _record(self, answer, *request):
        self.requests.append(Term(*request))
        self.answers.append(int(answer))
        return answer

    def _use(self, label):
        """The model's draws are independent, and a real gate's only if their labels differ."""
        if label in self._labels:
            self.requests.append(Term("LabelUsedTwice"))
        self._labels.add(label)

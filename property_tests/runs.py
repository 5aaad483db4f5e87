"""Running the reference's mechanisms while watching what their subroutines are asked."""

from fractions import Fraction

import numpy as np
from attrs import Factory, evolve, frozen
from hypothesis import strategies as st

from dpstream.geometry import WeightedSet
from dpstream.noise import KeyedGate
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_checks import strategies
from dpstream_checks.stand_ins import HABITS, WorstCounters, WorstDenseBall
from dpstream_spec import SketchIsAccurate

NOISELESS = Fraction(10**9)
"""An ε at which noise vanishes: for checks of accuracy alone."""
GATE = KeyedGate.seeded(0)


def run(mechanism, stream, gate=GATE):
    """The state after each step, and each step's release."""
    states, releases = [], []
    for item in strategies.items(stream) if isinstance(stream, np.ndarray) else stream:
        mechanism, release = mechanism.step(item, gate)
        states.append(mechanism)
        releases.append(release)
    return states, releases


def stacks(points, weights):
    return WeightedSet(np.array(points, dtype=float), weights)


@frozen
class Taped:
    """Counters or a dense-ball routine, with a record of every question and answer."""

    inner: object
    asked: list = Factory(list)
    answered: list = Factory(list)

    def widened(self, extra):
        return evolve(self, inner=self.inner.widened(extra))

    def step(self, bits, gate):
        inner, estimates = self.inner.step(bits, gate)
        self.asked.append(bits)
        self.answered.append(estimates)
        return evolve(self, inner=inner), estimates

    def centers(self, sample, gate, label):
        self.asked.append(sample)
        self.answered.append(self.inner.centers(sample, gate, label))
        return self.answered[-1]

    def replayed(self):
        """Gives this one's answers again, whatever it is asked."""
        return Taped(Script(tuple(self.answered), iter(self.answered)))


@frozen
class Script:
    """Fixed answers in the role of counters, a sketch, or a dense-ball routine."""

    answers: tuple
    calls: object = None

    def widened(self, extra):
        return self

    def step(self, _input, gate):
        return evolve(self, answers=self.answers[1:]), self.answers[0]

    def centers(self, sample, gate, label):
        return next(self.calls)


@frozen
class ChosenCoins:
    """A gate whose every uniform is `uniform`. It adds no noise."""

    uniform: float
    chances: list = Factory(list)

    def coins(self, label, chances):
        self.chances.append(float(chances[0]))
        return self.uniform < chances

    def laplace(self, label, values, law):
        return values


def coin_gates():
    """Fair coins, or the worst luck: heads at every chance."""
    return strategies.seeds().map(KeyedGate.seeded) | st.builds(ChosenCoins, st.just(0.0))


@st.composite
def small_sketches(draw, horizon, calls=(2, 3, 50)):
    """Lemma 10 at a τ, Ψ and r_min that a short stream exercises."""
    p, radius = draw(strategies.exponents()), draw(st.sampled_from([1 / 32, 1 / 128, 1 / 16]))
    threshold = draw(st.sampled_from([2, 1, 4, 3]))
    k, psi = draw(st.integers(1, 3)), draw(st.sampled_from(calls))
    return SketchIsAccurate(horizon, k, p, threshold, psi, horizon * radius**p, blow_up=threshold)


def habits():
    return st.sampled_from(HABITS)


def settings_of(claim, dimension):
    sizes = claim.horizon, claim.k, dimension, claim.p, claim.threshold, claim.calls
    return SketchSettings(*sizes, claim.estimate)


def worst_sketch(claim, dimension, habit="jumpy", seed=0, name="sketch"):
    """Algorithm 2 on the worst subroutines that `claim` allows, both taped."""
    counter = Taped(WorstCounters(claim.threshold // 2, habit))
    dense_ball = Taped(WorstDenseBall(claim.threshold, claim.least_radius, seed))
    return PrivateSketch.start((name,), settings_of(claim, dimension), counter, dense_ball)


def kept_bits(states):
    return np.diff([len(state.sample) for state in states], prepend=0)


def in_any_dimension(strategy, widest=3, **options):
    return strategies.dimensions(widest).flatmap(lambda dimension: strategy(dimension, **options))

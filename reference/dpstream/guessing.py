"""Algorithm 4: Algorithm 2 with a random guess of opt (Lemma 29).

The guess is public and independent of the data, so it costs no privacy. It is right with
probability 1/(2⌈log₂ n⌉), which is why Lemma 30 runs many copies.
"""

from attrs import evolve

from dpstream.counting import TreeCounters
from dpstream.dense_balls.peeling import Peeling
from dpstream.noise import Gate, Label
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_spec.calibration import GuessConstants, guesses
from dpstream_spec.constants import least_radius

__all__ = ["guessing_sketch", "sketch_for_guess"]


def guessing_sketch(
    name: tuple[str | int, ...], constants: GuessConstants, gate: Gate
) -> PrivateSketch:
    """`constants` comes from `dpstream_spec.calibration.guess_constants`."""
    options = guesses(constants.task.horizon)
    (drawn,) = gate.public_integers(Label(0, (*name, "guess")), len(options), 1)
    return sketch_for_guess(name, constants, options[drawn])


def sketch_for_guess(
    name: tuple[str | int, ...], constants: GuessConstants, estimate: float
) -> PrivateSketch:
    task, threshold = constants.task, constants.threshold
    settings = SketchSettings(
        task.horizon, task.k, task.dimension, task.p, threshold, constants.calls, estimate
    )
    counter = TreeCounters.start((*name, "count"), task.horizon, constants.counter_epsilon)
    call = evolve(constants.dense_ball, least_radius=least_radius(task.horizon, estimate, task.p))
    return PrivateSketch.start(name, settings, counter, Peeling.calibrated(call, threshold))

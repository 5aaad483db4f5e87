"""Algorithms 2 and 5, with the real counter, against Model/Sketch.v and Model/SemiCoreset.v."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import frozen

from dpstream import semi_coreset, sketch
from dpstream.counting import TreeCounters
from dpstream.geometry import LATTICE
from dpstream.noise import Laplace
from tests.formal.coq import replay
from tests.formal.faults import planted
from tests.formal.gate import RecordingGate
from tests.formal.terms import Term, option, scale

pytestmark = pytest.mark.formal

SEEDS = range(40)
MODULES = ["Model.Counter", "Model.Lattice", "Model.Sketch", "Model.SemiCoreset"]
DEFINITIONS = """
Definition from_menu (menu : list (list point)) (step : Z) (sample : list point) :=
  do _ <- noisy (Scale 1 1) (concat sample);
  do size <- ask (Laplace (Scale 4 1) (Z.of_nat (length sample)));
  Done (nth (Z.to_nat (size mod Z.of_nat (length menu))) menu []).
Definition algorithm_2 n k d p tau calls estimate epsilon menu :=
  let given := Settings tau calls (repeat 0 d) in
  let below := below_chance (tau * k * ring_count n p estimate) p estimate in
  (Sketch.step given below Counter.step (from_menu menu),
   (Counter.start n epsilon 1 0, Sketch.start given)).
Definition algorithm_5 {S} (inner : stepper S (Z * Z) point (list point) * S) n epsilon discount :=
  (SemiCoreset.step (fst inner) Counter.step,
   (snd inner, Counter.start n epsilon 0 discount, empty)).
Definition fed {S O} (algorithm : stepper S (Z * Z) point O * S) :=
  feed (fst algorithm) (snd algorithm).
"""


@frozen
class FromMenu:
    """A dense-ball routine that shows the gate its whole sample, and lets it pick the centers."""

    menu: list

    def centers(self, sample, gate, label):
        points = np.repeat(sample.points, sample.weights, axis=0)
        gate.laplace(label.child("sample"), on_lattice(points), Laplace(1, Fraction(1)))
        [size] = gate.laplace(label, np.array([len(points)]), Laplace(4, Fraction(1)))
        return self.menu[size % len(self.menu)]


class CloseCalls(RecordingGate):
    """Most uniforms fall a hair to one side of the code's chance, so a wrong chance shows."""

    def __init__(self, seed, given):
        super().__init__(seed, loudness=seed % 3)
        self.given = list(given)

    def uniform(self, chance):
        anywhere = super().uniform(chance)
        near = Fraction(round(chance * 2**40) + int(self.random.choice([-2, -2, 2])), 2**40)
        if self.given:
            return self.given.pop(0)
        return max(near, Fraction(0)) if near < 1 and anywhere < 0.9 else anywhere / 2


def on_lattice(points):
    return (points * LATTICE).astype(np.int64)


def run(seed, sketches=sketch, coresets=semi_coreset, uniforms=()):
    """Algorithm 2 at even seeds, and Algorithm 5 around it at odd ones. Also gives the uniforms."""
    random, gate = np.random.default_rng([seed, 1]), CloseCalls(seed, uniforms)
    k, d, p, tau, calls = random.integers(1, 4, size=5).tolist()
    n, estimate = int(random.integers(12, 28)), float(random.choice([0.01, 0.3, 0.75, 2, 40]))
    # On the coarse grid, centers repeat and distances tie.
    side = 2 if seed % 4 < 3 else 2**22

    def points(count):
        return random.integers(-side, side + 1, size=(count, d)) / (4 * side)

    rows = [None if random.random() < 0.2 else row for row in points(n)]
    menu, epsilon = [points(count) for count in (0, 1, 2, 3, 4)], Fraction(7, 1 + seed % 2)
    settings = sketches.SketchSettings(n, k, d, p, tau, calls, estimate)
    counter = TreeCounters.start(("count",), n, epsilon)
    state = sketches.PrivateSketch.start(("sketch",), settings, counter, FromMenu(menu))
    fraction, centers = estimate.as_integer_ratio(), [on_lattice(found) for found in menu]
    model = Term("algorithm_2", n, k, d, p, tau, calls, fraction, scale(epsilon), centers)
    if seed % 2:
        counters = TreeCounters.start(("weights",), n, epsilon, width=0, discount=k - 1)
        state = coresets.PrivateSemiCoreset.start(state, counters, d)
        model = Term("algorithm_5", model, n, scale(epsilon), k - 1)

    releases = []
    for row in rows:
        state, release = state.step(row, gate)
        if seed % 2:
            releases.append(list(zip(on_lattice(release.points), release.weights, strict=True)))
        else:
            releases.append(on_lattice(release))
    stream = [
        (uniform.as_integer_ratio(), None if row is None else option(on_lattice(row)))
        for uniform, row in zip(gate.uniforms, rows, strict=True)
    ]
    return gate.run(Term("fed", model, stream), releases), gate.uniforms


@pytest.fixture(scope="module")
def cases():
    runs, uniforms = zip(*map(run, SEEDS), strict=True)
    return list(zip(SEEDS, runs, uniforms, replay(MODULES, runs, DEFINITIONS), strict=True))


def test_the_code_asks_and_releases_what_the_models_do(cases):
    for seed, ours, _, model in cases:
        assert ours.difference(model) is None, f"seed {seed}"


SKETCH_FAULTS = {
    "no cap on S": (" and len(sample) < self.settings.capacity", ""),
    "a cap one too high": ("len(sample) < self", "len(sample) <= self"),
    "the bit tells that S is full": (
        "drawn.astype(np.int64)",
        "np.array([len(sample) - len(self.sample)])",
    ),
    "λ follows the secret sample": (
        "nearest(points, self.centers)",
        "nearest(points, np.concatenate([self.centers, self.sample.points]))",
    ),
    "λ lacks L": (" * s.rings", ""),
    "λ is a millionth too high": ("* costs)", "* costs * 1.000001)"),
    "λ ignores p": ("[1], s.p)", "[1], 2)"),
    "⊥ can be heads": ("[1], s.p))", "[1], s.p), nan=1)"),
    "a call follows the true count": ("int(count[0])", "len(sample)"),
    "a call comes late": ("count < self.next_call_at", "count <= self.next_call_at"),
    "one call too many": ("== self.settings.calls", "> self.settings.calls"),
    "a call misses the last sample": (
        "after.publish_if_due(int(count[0]), gate)",
        "evolve(after, sample=self.sample).publish_if_due(int(count[0]), gate)\n"
        "        after = evolve(after, sample=sample)",
    ),
    "old centers are forgotten": ("[self.centers, found]", "[self.centers[:1], found]"),
    "the origin is not released": ("after.centers if self.steps == 0 else found", "found"),
    "one uniform serves twice": ("Label(self.steps + 1, ", "Label(self.steps // 2, "),
}
CORESET_FAULTS = {
    "a repeated center has two counters": (
        "together[np.sort(np.unique(together, axis=0, return_index=True)[1])]",
        "together",
    ),
    "centers are reordered": ("np.sort(np.unique", "(np.unique"),
    "a tie goes to the last center": (
        "nearest(point[None], grown.centers)[0]",
        "-1 - nearest(point[None], grown.centers[::-1])[0]",
    ),
    "a point misses its own step's centers": (
        "nearest(point[None], grown.centers)",
        "nearest(point[None], grown.centers[: len(self.centers) or 1])",
    ),
    "⊥ is counted": (".step(bits, gate)", ".step(bits + (point is None), gate)"),
    "weights are released again": ("weights - grown.weights", "weights"),
}


@pytest.mark.parametrize("fault", [*SKETCH_FAULTS, *CORESET_FAULTS])
def test_a_fault_in_the_code_is_noticed(cases, fault):
    if fault in SKETCH_FAULTS:
        faulty = {"sketches": planted(sketch, *SKETCH_FAULTS[fault])}
    else:
        faulty = {"coresets": planted(semi_coreset, *CORESET_FAULTS[fault])}
    assert any(
        run(seed, uniforms=uniforms, **faulty)[0].difference(model)
        for seed, _, uniforms, model in cases
    )


def test_a_replay_without_a_fault_is_not_blamed(cases):
    same = planted(sketch, "import Self", "import Self")
    for seed, _, uniforms, model in cases:
        assert run(seed, sketches=same, uniforms=uniforms)[0].difference(model) is None

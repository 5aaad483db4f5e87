"""The three profiles and their parts, each against the claim of its own budget.

Privacy holds at any thresholds, so these are set low enough for a few points to reach every
branch. Each ε is large enough that a run shows something, and small enough to be tested.
"""

import warnings
from fractions import Fraction
from functools import partial

import numpy as np
from attrs import evolve, frozen

from benchmarks.audit.cases import on_bits, on_points, present
from dpstream import PrivateClustering
from dpstream.boosting import BoostedSketch
from dpstream.boundary.rules import UNIT, Rules
from dpstream.counting import TreeCounters
from dpstream.dense_balls.high_dimension import HighDimensionalOneCluster
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.errors import VacuousGuaranteeWarning
from dpstream.geometry import WeightedSet, into_ball
from dpstream.noise import KeyedGate, Label, SparseVector, SplitRule
from dpstream.parameters import Parameters
from dpstream.practical.mechanism import Practical
from dpstream.secret import batched
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings

HORIZON = 6
HALF_WIDTHS = np.full(2, 0.35)
ONE, HALF = Fraction(1), Fraction(1, 2)


def new_gate(rng):
    return KeyedGate.seeded(int(rng.integers(2**63)))


def prepared(point):
    """As the estimator would hand it over: in the bounds, and on the lattice."""
    return None if point is None else into_ball(point.clip(-HALF_WIDTHS, HALF_WIDTHS))


def as_rows(stream):
    return np.array([(np.nan, np.nan) if x is None else prepared(x) for x in stream])


@frozen
class Stepwise:
    """The plain steps, which adaptive adversaries can play against."""

    initial: object
    prepare: object = prepared

    def start(self, rng):
        state, gate = self.initial, new_gate(rng)

        def step(item):
            nonlocal state
            state, release = state.step(self.prepare(item), gate)
            return release

        return step


def one_shot(routine, stream, rng):
    return [routine.centers(WeightedSet.of(into_ball(present(stream))), new_gate(rng), Label(1))]


def paper_fast_path(initial, stream, rng):
    """In batches, so that one is empty and one starts in the middle of a run."""
    gate, releases = new_gate(rng), [None] * len(stream)
    state, rows = initial, as_rows(stream)
    for start, stop in (0, 0), (0, 2), (2, len(rows)):
        state, found = batched.advance(state, rows[start:stop], gate)
        for row, release in found:
            releases[start + row] = release
    return releases


def practical_fast_path(initial, stream, rng):
    gate, releases = new_gate(rng), [None] * (len(stream) + 1)
    state, emissions = initial.advance(as_rows(stream), gate)
    for emission in emissions:
        releases[emission.step - 1] = emission.points
    for emission in state.flush(gate)[1]:
        releases[-1] = emission.points
    return releases


class OverheardGate:
    """Keeps the gate's public answers. The claim covers them all, published or not."""

    def __init__(self, gate):
        self.gate, self.numbers, self.decisions = gate, [], []

    def __getattr__(self, name):
        def ask(*arguments):
            answer = getattr(self.gate, name)(*arguments)
            if name in ("laplace", "gaussian"):
                self.numbers += np.ravel(answer).tolist()
            elif name in ("reaches", "split"):
                self.decisions += np.ravel(answer).tolist()
            return answer

        return ask


def gate_answers(initial, stream, rng):
    """Most of a leak would be dropped with the small counts, so look before they are dropped."""
    state, gate = initial, OverheardGate(new_gate(rng))
    for point in stream:
        state, _ = state.step(prepared(point), gate)
    if isinstance(state, Practical):
        state.flush(gate)
    return [gate.numbers, gate.decisions]


def estimator(profile, epsilon, stream, rng):
    """Everything that a user may publish, with a flush halfway and one at the end."""
    model = PrivateClustering(
        n_clusters=1,
        epsilon=epsilon,
        delta=0,
        bounds=(-HALF_WIDTHS, HALF_WIDTHS),
        profile=profile,
        horizon=len(stream),
        random_state=int(rng.integers(2**63)),
    )
    releases = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VacuousGuaranteeWarning)
        for rows in np.array_split(as_rows(stream), 2):
            model.partial_fit(rows).flush()
            coreset = np.column_stack([model.coreset_.points, model.coreset_.weights])
            releases += [model.cluster_centers_, coreset, model.n_changes_]
    return releases


def tree(epsilon):
    return TreeDenseBall(HALF_WIDTHS, SplitRule.costing(epsilon), max_depth=2)


def one_cluster(epsilon, dimension=2, delta=Fraction(0), least_radius=0.4):
    return OneCluster(dimension, least_radius, 3, epsilon / 2, epsilon / 2, delta)


def sketch(dense_ball, epsilon, name="sketch", calls=2, estimate=0.5):
    """τ = 2, so the sample's cap is 2Ψ. The estimate leaves λ below 1 near a center."""
    settings = SketchSettings(HORIZON, 1, 2, 2, 2, calls, estimate)
    return PrivateSketch.start(
        (name,), settings, TreeCounters.start((name,), HORIZON, epsilon), dense_ball
    )


def semi_coreset(sketch):
    counters = TreeCounters.start(("weights",), HORIZON, 2 * ONE, width=0)
    return PrivateSemiCoreset.start(sketch, counters, 2)


def practical(epsilon, delta, base_level):
    """The trigger gets ε = 1, since with its usual share noise alone would end every epoch."""
    parameters = Parameters.checked(k=1, dimension=2, epsilon=epsilon, delta=delta)
    build = Rules._concentrated if delta else Rules._pure
    rules = build(parameters, HALF_WIDTHS)
    return Practical.start(evolve(rules, trigger=SparseVector(UNIT, ONE), base_level=base_level))


def claim(private):
    return {"epsilon": float(private.budget.epsilon), "delta": float(private.budget.delta)}


def stepwise(name, initial):
    return on_points(name, Stepwise(initial), HORIZON, **claim(initial))


def whole(name, run, private):
    return on_points(name, partial(run, private), HORIZON, **claim(private))


def through_estimator(profile):
    run = partial(estimator, profile, 4)
    return on_points(f"PrivateClustering, {profile}", run, HORIZON, epsilon=4.0)


def cases():
    counter = TreeCounters.start(("count",), 4, ONE)
    sparse = one_cluster(ONE, delta=Fraction(1, 20))
    projected = one_cluster(ONE, 1, least_radius=0.12)
    high = HighDimensionalOneCluster(2, projected, HALF, Fraction(0), HALF, 3)
    peeling = Peeling(one_cluster(HALF), 1)
    copies = (sketch(peeling, HALF, f"copy {i}", 1, guess) for i, guess in enumerate([0.5, 2]))
    paper = semi_coreset(BoostedSketch(tuple(copies)))
    tuned = semi_coreset(sketch(tree(HALF / 2), ONE))
    return [
        on_bits(
            "tree counter", Stepwise(counter, lambda bit: np.array([bit])), 4, **claim(counter)
        ),
        whole("tree dense ball", one_shot, tree(ONE)),
        whole("1-Cluster, pure", one_shot, Peeling(one_cluster(ONE), 1)),
        whole("1-Cluster, sparse", one_shot, Peeling(sparse, 1)),
        whole("1-Cluster, high-dimensional", one_shot, Peeling(high, 1)),
        whole("Algorithm 3, two rounds", one_shot, Peeling(one_cluster(ONE), 2)),
        stepwise("Algorithm 2", sketch(tree(HALF), ONE)),
        stepwise("paper: Algorithm 5 on two boosted guesses", paper),
        whole("paper: the same, fast path", paper_fast_path, paper),
        stepwise("paper-tuned: Algorithm 5 with the tree", tuned),
        whole("paper-tuned: the same, fast path", paper_fast_path, tuned),
        stepwise("practical, Laplace", practical(4, 0, 1)),
        stepwise("practical, Gaussian", practical(4, 0.01, 8)),
        whole("practical, Laplace, fast path", practical_fast_path, practical(4, 0, 8)),
        whole("practical, Gaussian, fast path", practical_fast_path, practical(4, 0.01, 1)),
        whole("gate's answers: Algorithm 2", gate_answers, sketch(tree(HALF), ONE)),
        whole("gate's answers: practical, Laplace", gate_answers, practical(4, 0, 8)),
        whole("gate's answers: practical, Gaussian", gate_answers, practical(4, 0.01, 8)),
        through_estimator("paper")._replace(cost=10),
        through_estimator("paper-tuned"),
        through_estimator("practical"),
    ]

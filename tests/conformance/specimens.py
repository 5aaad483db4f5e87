"""All five kinds on their own noise, as someone might write them from the docs, and the mistakes
that they might make. They speak protocol 1, with no replay, batch or trace.

    python -m tests.conformance.specimens [FAULT]
"""

import json
import math
import random
import sys
from fractions import Fraction
from functools import cache

import numpy as np
from attrs import evolve, frozen

from dpstream import PrivateClustering
from dpstream.dense_balls.peeling import Peeling
from dpstream.geometry import WeightedSet, into_ball
from dpstream.noise import KeyedGate, Label
from dpstream_spec.ball_bounds import BallProblem

LATE = 100


class Counter:
    def __init__(self, given, epsilon, rng, fault, start=0):
        levels = given["horizon"].bit_length()
        levels = {"levels capped": min(levels, 4), "a level short": max(1, levels - 1)}.get(
            fault, levels
        )
        self.scale = levels / epsilon
        self.scale *= {
            "scale over √2": 2**-0.5,
            "scale a sixth short": 5 / 6,
            "scale times ε²": min(epsilon, 1) ** 2,
            "scale tripled": 3,
        }.get(fault, 1)
        self.rng, self.fault, self.time, self.count, self.estimate = rng, fault, start, 0, 0
        self.noise, self.first_draw = {}, None

    def draw(self):
        def geometric():
            return int(self.scale * self.rng.expovariate(1))

        if self.fault == "zero counted twice":
            return self.rng.choice([-1, 1]) * geometric()
        if self.fault == "one-sided noise":
            return geometric()
        if self.fault == "one draw for all nodes":
            if self.first_draw is None:
                self.first_draw = geometric() - geometric()
            return self.first_draw
        return geometric() - geometric()

    def step(self, bit, draw=None):
        self.time, self.count, fault = self.time + 1, self.count + bit, self.fault
        time, draw = self.time, self.draw() if draw is None else draw
        last_noisy = {"no late noise": LATE, "no noise past 16 bits": 2**16}.get(fault, math.inf)
        self.noise[time] = draw * (time <= last_noisy) + self.noise.get(time & (time - 1), 0)
        if fault == "raw late counts" and time > LATE:
            return self.count
        if fault == "count wraps at 16 bits":
            self.count %= 2**16
        self.estimate = max(self.estimate, self.count + self.noise[time])
        return self.estimate


@frozen
class FaultyGate(KeyedGate):
    fault: str = ""

    def reaches(self, label, threshold, value, level):
        if self.fault == "exact radius search":
            return value >= level
        return super().reaches(label, threshold, value, level)

    def select(self, label, scores, law):
        if self.fault == "best center chosen" and len(scores.values):
            return tuple(scores.candidates[scores.values.argmax()].tolist())
        return super().select(label, scores, law)


@frozen
class Doubled:
    one_cluster: object

    def find(self, *arguments):
        ball = self.one_cluster.find(*arguments)
        return ball and evolve(ball, radius=2 * ball.radius)


@cache
def peeling(dimension, radius, capacity, epsilon, failure, threshold):
    problem = BallProblem(dimension, radius, capacity, Fraction(epsilon), 0, Fraction(failure))
    return Peeling.calibrated(problem, threshold)


def dense_balls(given, epsilon, rng, fault, rows):
    """The reference's routine, since a correct one is long."""
    dimension, sizes = given["dimension"], (given["least_radius"], given["capacity"])
    routine = peeling(dimension, *sizes, epsilon, given["failure"], given["threshold"])
    if fault == "each selection spends all of ε":
        lavish = evolve(routine.one_cluster, selection_epsilon=Fraction(epsilon))
        routine = evolve(routine, one_cluster=lavish)
    if fault == "radius doubled":
        routine = evolve(routine, one_cluster=Doubled(routine.one_cluster))
    table = np.reshape(rows, (-1, dimension + 1))
    sample = WeightedSet(into_ball(table[:, :-1]), table[:, -1])
    found = routine.centers(sample, FaultyGate(rng.randbytes(32), fault=fault), Label(1)).tolist()
    if fault == "centers moved to the data" and rows:
        return [min(rows, key=lambda row: math.dist(row[:-1], x))[:-1] for x in found]
    return found


class DenseBall:
    def __init__(self, given, epsilon, rng, fault):
        self.step = lambda rows: dense_balls(given, epsilon, rng, fault, rows)


class Sketch:
    def __init__(self, given, epsilon, rng, fault):
        n, estimate, p = given["horizon"], given["estimate"], given["p"]
        rings = max(1, math.ceil(math.log2(n / estimate) / p))
        self.rate = given["threshold"] * given["k"] * rings / estimate
        capacity, radius = given["calls"] * given["threshold"], (estimate / n) ** (1 / p)
        self.given = given | {"capacity": capacity, "least_radius": radius}
        self.epsilon, self.rng, self.fault = epsilon, rng, fault
        self.counter = Counter(given, epsilon / 2, rng, fault)
        self.centers, self.sample, self.size, self.calls = [[0] * given["dimension"]], {}, 0, 0

    def distance(self, x, y):
        return math.dist(x[:3], y[:3]) if self.fault == "three coordinates" else math.dist(x, y)

    def step(self, x):
        given, found = self.given, self.centers[: self.counter.time == 0]
        cost = 0 if x is None else min(self.distance(x, y) for y in self.centers) ** given["p"]
        heads = self.rng.random() < self.rate * cost
        if heads and self.size < given["capacity"]:
            self.sample[tuple(x)], self.size = self.sample.get(tuple(x), 0) + 1, self.size + 1
        due = self.counter.step(heads) >= (self.calls + 1) * given["threshold"]
        if due and self.calls < given["calls"]:
            rows, self.calls = [[*y, w] for y, w in self.sample.items()], self.calls + 1
            new = dense_balls(given, self.epsilon / 4 / given["calls"], self.rng, self.fault, rows)
            if self.fault == "raw late centers" and self.counter.time > LATE:
                new = new[1:] + [row[:-1] for row in rows[-1:]]
            self.centers, found = self.centers + new, found + new
        return found


class SemiCoreset:
    def __init__(self, given, epsilon, rng, fault):
        self.sketch, self.counters, self.fault = Sketch(given, epsilon / 2, rng, fault), {}, fault
        own = fault.removeprefix("weights: ")
        self.new_counter = lambda start: Counter(given, epsilon / 2, rng, own, start)

    def step(self, x):
        for center in map(tuple, self.sketch.step(x)):
            if center not in self.counters:
                self.counters[center] = self.new_counter(self.sketch.counter.time - 1)
        nearest = x and min(self.counters, key=lambda center: self.sketch.distance(x, center))
        if x and self.fault == "counted at the newest center":
            nearest = [*self.counters][-1]
        shared = self.new_counter(0).draw() if self.fault == "counters share noise" else None
        rows = []
        for center, counter in self.counters.items():
            before = counter.estimate
            rows.append([*center, counter.step(center == nearest, shared) - before])
        return rows


class Clustering:
    """Greedy centers among the summary's points, changed when that saves a fifth of the cost."""

    def __init__(self, given, epsilon, rng, fault):
        self.summarize, self.weights = SemiCoreset(given, epsilon, rng, fault).step, {}
        self.given, self.fault, self.time = given, fault, 0
        self.centers = [[0] * given["dimension"]] * given["k"]

    def cost(self, centers):
        gaps = {x: min(math.dist(x, center) for center in centers) for x in self.weights}
        return sum(self.weights[x] * gap ** self.given["p"] for x, gap in gaps.items())

    def step(self, x):
        self.time += 1
        for *center, weight in self.summarize(x):
            total = self.weights.get(tuple(center), 0) + weight
            self.weights[tuple(center)] = (
                min(total, 1) if self.fault == "weights ignored" else total
            )
        if self.time % 8 == 3:
            for place in range(len(self.centers)):
                others = self.centers[:place], self.centers[place + 1 :]
                swaps = ([*others[0], list(y), *others[1]] for y in self.weights)
                if self.cost(best := min(swaps, key=self.cost)) < 0.8 * self.cost(self.centers):
                    self.centers = best
        return self.centers


class NoisyMean:
    """Every center is the mean of the latest epoch, and each epoch is twice as long as the last."""

    def __init__(self, given, epsilon, rng, fault):
        self.given, self.fault, self.time = given, fault, 0
        self.rng, dimension = np.random.default_rng(rng.getrandbits(53)), given["dimension"]
        self.scale = (1 + (1 if fault == "mean: no √d" else math.sqrt(dimension)) / 2) / epsilon
        self.total, self.mean = np.zeros(dimension + 1), [0] * dimension

    def step(self, x):
        self.time += 1
        if x is not None:
            self.total += [1, *x]
        if self.time & (self.time - 1) == 0:
            noise = self.rng.laplace(0, self.scale, len(self.total))
            noise[1:] = noise[1] if self.fault == "mean: one draw for all axes" else noise[1:]
            noise[9:] *= self.fault != "mean: noise on eight axes"
            count, *total = self.total + noise * (self.fault != "mean: no noise")
            self.mean = into_ball(np.array(total) / max(count, 1)).tolist()
            self.total[:] = 0
        return [self.mean] * self.given["k"]


class Estimator:
    """The practical profile. Its faults are patches to the gate: see `GATE_FAULTS`."""

    def __init__(self, given, epsilon, rng, fault):
        corner = np.full(given["dimension"], 0.5)
        options = {"epsilon": epsilon, "delta": given["delta"], "p": given["p"]}
        self.model = PrivateClustering(
            given["k"], bounds=(-corner, corner), random_state=rng.getrandbits(53), **options
        )

    def step(self, x):
        self.model.learn_one(x)
        centers = self.model.cluster_centers_.tolist()
        return [[v / max(1, 2 * math.hypot(*center)) for v in center] for center in centers]


def _no_noise(honest):
    return lambda gate, label, values, law: values


def _no_late_noise(honest):
    return lambda gate, label, values, law: (
        values if label.step > LATE else honest(gate, label, values, law)
    )


GATE_FAULTS = {
    "practical": lambda honest: honest,
    "practical: no noise on any total": _no_noise,
    "practical: no late noise": _no_late_noise,
}


def patch_gate(fault, set_attribute=setattr):
    for law in ("laplace", "gaussian") if fault in GATE_FAULTS else ():
        set_attribute(KeyedGate, law, GATE_FAULTS[fault](getattr(KeyedGate, law)))


KINDS = {
    "counter": Counter,
    "dense_ball": DenseBall,
    "sketch": Sketch,
    "semi_coreset": SemiCoreset,
    "clustering": Clustering,
}


def start(kind, given, seed, fault=""):
    """A run, as a function from an item to its release."""
    maker = Estimator if fault in GATE_FAULTS else KINDS[kind]
    maker = NoisyMean if fault.startswith("mean") else maker
    step = maker(given, given["epsilon"], random.Random(seed), fault).step
    if fault == "data ignored at a real ε" and given["epsilon"] < 1000:
        return lambda item: step({"counter": 0, "dense_ball": []}.get(kind))
    return step


def answering(fault="", levels=("lemmas", "audit")):
    steps = []

    def answer(request):
        if request["op"] == "hello":
            kinds = ["clustering"] if fault in GATE_FAULTS else KINDS
            return {"protocol": 1, "name": "specimen", "kinds": dict.fromkeys(kinds, levels)}
        if request["op"] == "start":
            steps[:] = [start(request["kind"], request["parameters"], request["seed"], fault)]
            return {}
        return {"release": steps[0](request["item"])}

    return answer


if __name__ == "__main__":
    patch_gate(fault := "".join(sys.argv[1:]))
    answer = answering(fault)
    for request in map(json.loads, sys.stdin):
        print(json.dumps({"id": request["id"], **answer(request)}), flush=True)

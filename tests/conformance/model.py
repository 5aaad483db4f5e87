"""All five kinds under scripted noise, as docs/protocol.md words them, sharing no code with the
reference. `bug` switches on the mistake that the vector of that name is said to catch."""

import math


def squared(x, y):
    return sum((a - b) ** 2 for a, b in zip(x, y, strict=True))


class Step:
    def __init__(self, number, script):
        self.number, self.script, self.asked = number, script, {}

    def noise(self, source, scale):
        scales = self.asked.setdefault(source, [])
        scales.append(scale)
        return self.script[source][len(scales) - 1]

    def ask(self, source, request):
        self.asked[source] = request
        return self.script[source]


class Counter:
    def __init__(self, given, epsilon, bug, source="count"):
        levels = given["horizon"].bit_length()
        if bug == "levels-at-a-power-of-two":
            levels = math.ceil(math.log2(given["horizon"]))
        self.scale = (1 if bug == "budget-per-node" else levels) / epsilon
        self.bug, self.source, self.bits, self.noise = bug, source, {}, {}
        self.estimate = -math.inf if bug == "negative-start" else 0

    def step(self, bit, step):
        bug = self.bug
        t = len(self.bits) + 1 if bug == "own-clock" else step.number
        self.bits[t] = bit
        empty = not any(self.bits.get(s) for s in range((t & (t - 1)) + 1, t + 1))
        silent = empty and bug in ("no-noise-on-zero", "no-noise-on-unused-center")
        self.noise[t] = 0 if silent else step.noise(self.source, self.scale)
        nodes = [t >> shift << shift for shift in range(t.bit_length()) if t >> shift & 1]
        nodes = {"newest-noise-only": [t], "noise-piles-up": self.noise}.get(bug, nodes)
        noisy = sum(self.bits.values()) + sum(self.noise.get(node, 0) for node in nodes)
        self.estimate = max(0 if bug == "count-falls" else self.estimate, noisy)
        return self.estimate


class DenseBall:
    def __init__(self, given, epsilon, bug):
        self.given, self.epsilon, self.bug = given, epsilon, bug

    def step(self, sample, step):
        bug, found = self.bug, []
        size = sum(row[-1] for row in sample) if bug == "rounds-from-data" else None
        rounded = math.floor if bug == "rounds-rounded-down" else math.ceil
        rounds = rounded(2 * (size or self.given["capacity"]) / self.given["threshold"])
        if bug == "weights-ignored":
            sample = [[*row[:-1], 1] for row in sample]
        for ball in step.script["one_cluster"][:rounds]:
            if bug == "stops-when-empty" and not sample:
                break
            epsilon = self.epsilon / (1 if bug == "budget-per-round" else rounds)
            step.asked.setdefault("one_cluster", []).append({"sample": sample, "epsilon": epsilon})
            if ball is None and bug == "goes-on-after-no-ball":
                continue
            if ball is None:
                break
            found.append(ball["center"])
            limit = ball["radius"] ** 2 - 1e-9 * (bug == "open-ball")
            if bug != "nothing-removed":
                sample = [row for row in sample if squared(row[:-1], ball["center"]) > limit]
        return found


class Sketch:
    def __init__(self, given, epsilon, bug):
        self.given, self.bug, self.epsilon = given, bug, epsilon
        self.counter = Counter(given, epsilon / (1 if bug == "counter-takes-all" else 2), None)
        self.centers, self.sample, self.calls = [[0] * given["dimension"]], [], 0

    def chance(self, x):
        given, bug = self.given, self.bug
        rings = 0 if bug == "no-rings" else 1
        while given["estimate"] * 2 ** (given["p"] * rings) < given["horizon"]:
            rings += 1
        near = self.centers[:1] if bug == "centers-forgotten" else self.centers
        near = near + self.sample if bug == "distance-to-sample" else near
        power = 2 if bug == "always-squared" else given["p"]
        cost = min(squared(x, center) for center in near) ** (power / 2)
        factor = given["threshold"] * (1 if bug == "chance-lacks-k" else given["k"]) * rings
        return min(1, factor * cost / given["estimate"])

    def step(self, x, step):
        bug, threshold, most = self.bug, self.given["threshold"], self.given["calls"]
        found = self.centers[:1] if step.number == 1 and bug != "origin-withheld" else []
        if x is None and bug == "blank-step-skipped":
            return found
        heads = x is not None and step.script["coin"] < step.asked.setdefault(
            "coin", self.chance(x)
        )
        room = len(self.sample) < most * threshold or bug == "sample-uncapped"
        if heads and room and not (bug == "sample-is-a-set" and x in self.sample):
            self.sample.append(x)
        count = self.counter.step(heads and (room or bug != "overflow-uncounted"), step)
        count = len(self.sample) if bug == "exact-count" else count - (bug == "strict-threshold")
        while count >= (self.calls + 1) * threshold and (
            self.calls < most or bug == "calls-uncapped"
        ):
            self.calls += 1
            found = found + self.call(step)
            if bug != "two-calls-in-a-step":
                break
        return found

    def call(self, step):
        bug = self.bug
        if bug == "no-call-on-empty-sample" and not self.sample:
            return []
        epsilon = self.epsilon / (2 if bug == "displacement-unpaid" else 4) / self.given["calls"]
        sample = [[*x, 1] for x in self.sample]
        found = step.ask("dense_ball", {"sample": sample, "epsilon": epsilon})
        self.centers = self.centers + found
        if bug == "sample-cleared":
            self.sample = []
        return found


class SemiCoreset:
    def __init__(self, given, epsilon, bug):
        self.given, self.bug = given, bug
        self.half = epsilon / (1 if bug == "budget-not-halved" else 2)
        self.sketch, self.centers, self.counters = Sketch(given, self.half, None), [], []

    def step(self, x, step):
        bug, old = self.bug, len(self.centers)
        for center in self.sketch.step(x, step):
            if center not in self.centers or bug == "repeated-center":
                self.centers.append(center)
                self.counters.append(Counter(self.given, self.half, bug, "weights"))
        x = self.centers[0] if x is None and bug == "blank-counted" else x
        order = range(max(old, 1) if bug == "routed-too-early" else len(self.centers))
        order = order[::-1] if bug == "tie-to-newest" else order
        nearest = None if x is None else min(order, key=lambda i: squared(x, self.centers[i]))
        rows = []
        for center, counter in zip(self.centers, self.counters, strict=True):
            before = 0 if bug == "totals-released" else counter.estimate
            bit = nearest is not None and center == self.centers[nearest]
            rows.append([*center, counter.step(bit, step) - before])
        return rows


class Clustering:
    def __init__(self, given, epsilon, bug):
        self.bug, self.semi_coreset, self.centers = bug, SemiCoreset(given, epsilon, None), None
        self.history = []

    def step(self, x, step):
        bug, rows = self.bug, self.semi_coreset.step(x, step)
        self.history = self.history + rows
        if x is None and bug == "idle-on-blank" and self.centers:
            return self.centers
        rows = {
            "raw-point-clustered": [[*x, 1]] if x else [],
            "unit-weights": [[*row[:-1], min(row[-1], 1)] for row in rows],
            "history-inserted-again": self.history,
        }.get(bug, rows)
        self.centers = step.ask("clusterer", rows)
        return self.centers


KINDS = {
    "counter": Counter,
    "dense_ball": DenseBall,
    "sketch": Sketch,
    "semi_coreset": SemiCoreset,
    "clustering": Clustering,
}


class Model:
    def __init__(self, bug=None):
        self.bug = bug

    def answer(self, request):
        if request["op"] == "hello":
            return {"protocol": 1, "name": "model", "kinds": {kind: ["replay"] for kind in KINDS}}
        if request["op"] == "start":
            given = request["parameters"]
            self.run, self.steps = KINDS[request["kind"]](given, given["epsilon"], self.bug), 0
            return {}
        self.steps += 1
        step = Step(self.steps, request["script"])
        return {"release": self.run.step(request["item"], step), "asked": step.asked}

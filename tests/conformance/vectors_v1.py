"""The inputs of version 1 of the vectors. The reference fills in the answers.

`python -m tests.conformance.vectors_v1 FOLDER` writes the files. Version 1 is frozen: new vectors
go into a new version. Nothing here is random, so no library's generator can change them.
"""

import json
import sys
from pathlib import Path

from dpstream_checks.conformance.replay import answered

ANY = {"epsilon": 1, "delta": 0, "failure": 0.125}
PLANE = {**ANY, "dimension": 2, "threshold": 2}
BALLS = {**PLANE, "capacity": 4, "least_radius": 0.0625}
STREAM = {**PLANE, "horizon": 8, "k": 1, "p": 2, "calls": 2, "estimate": 1}
"""L = 2, so λ = 4·dist²."""
ORIGIN, EAST, WEST, NORTH, SOUTH = [0, 0], [0.5, 0], [-0.5, 0], [0, 0.5], [0, -0.5]
HALF_EAST, NEAR_EAST, SLANTED = [0.25, 0], [0.375, 0], [0.1875, 0.25]
HEADS, TAILS = 1 / 1024, 1023 / 1024


def counter(name, bug, bits, noise, **changes):
    steps = [{"item": b, "script": {"count": [z]}} for b, z in zip(bits, noise, strict=True)]
    return name, bug, {**ANY, "horizon": 7, **changes}, steps


def peeling(name, bug, sample, balls, **changes):
    script = [ball and {"center": ball[0], "radius": ball[1]} for ball in balls]
    script += [{"center": [0, -i / 16], "radius": 0} for i in range(1, 9 - len(balls))]
    return name, bug, BALLS | changes, [{"item": sample, "script": {"one_cluster": script}}]


def at(item, coin=HEADS, count=0, found=(SOUTH,), weights=()):
    """Unless told otherwise, the coin samples and there is no noise."""
    padded = [*weights, *[0] * (6 - len(weights))]
    script = {"coin": coin, "count": [count], "dense_ball": list(found), "weights": padded}
    return {"item": item, "script": script}


def semi_coreset(name, bug, *steps, **changes):
    return name, bug, STREAM | changes, list(steps)


def sketch(name, bug, *steps, **changes):
    for step in steps:
        del step["script"]["weights"]
    return semi_coreset(name, bug, *steps, **changes)


def clustering(name, bug, *steps):
    for number, step in enumerate(steps):
        step["script"]["clusterer"] = [[number / 16, 0], [0, 0.25]]
    return semi_coreset(name, bug, *steps, k=2)


# fmt: off
COUNTER = [
    counter("budget-per-node", "each node spends all of ε, though a bit lies in several",
            [1, 0, 1], [0, 1, -1]),
    counter("levels-at-a-power-of-two", "⌈log₂ n⌉ levels, one too few when n is a power of two",
            [1] * 8, [0] * 8, horizon=8, epsilon=0.5),
    counter("newest-noise-only", "older nodes are added without their noise",
            [1, 1, 1], [0, 1, 2]),
    counter("noise-piles-up", "a node keeps the noise of the nodes that it replaces",
            [1, 1, 1, 1, 0, 1, 1], [1, 1, 1, 2, 1, 2, 1]),
    counter("count-falls", "there is no running maximum", [1, 0, 0, 1], [3, -1, 0, 3]),
    counter("negative-start", "the running maximum does not start from 0", [0, 1, 1], [-2, -3, 5]),
    counter("no-noise-on-zero", "a node with no ones gets no noise", [1, 1, 0], [0, 0, 4]),
]

DENSE_BALL = [
    peeling("budget-per-round", "each round spends all of ε", [[*EAST, 2]], [(EAST, 0.125), None]),
    peeling("rounds-rounded-down", "⌊2N/τ⌋ rounds", [[*EAST, 4]], [(EAST, 0.125)], threshold=3),
    peeling("rounds-from-data", "the rounds follow the sample's size, not the capacity",
            [[*EAST, 2]], [(WEST, 0.125)]),
    peeling("nothing-removed", "a ball's points stay for the next round",
            [[*EAST, 2], [*WEST, 2]], [(NEAR_EAST, 0.25), (WEST, 0.125), None]),
    peeling("open-ball", "a point on a ball's rim is not removed",
            [[*SLANTED, 2], [*WEST, 2]], [(ORIGIN, 0.3125), None]),
    peeling("weights-ignored", "a weighted point counts once",
            [[*EAST, 3], [*WEST, 1]], [(EAST, 0.125), None]),
    peeling("stops-when-empty", "peeling stops when no points are left, which is private",
            [[*EAST, 2]], [(EAST, 0.125), (NORTH, 0.125), None]),
    peeling("goes-on-after-no-ball", "peeling goes on after 1-Cluster answers ⊥",
            [[*EAST, 1]], [None, (EAST, 0.125)]),
]

SKETCH = [
    sketch("origin-withheld", "the origin is used as a center but never released", at(ORIGIN)),
    sketch("counter-takes-all", "the counter spends all of ε", at(EAST)),
    sketch("displacement-unpaid", "a call's ε is not halved, though samples can differ by two",
           at(EAST), at(EAST)),
    sketch("chance-lacks-k", "λ lacks the factor k",
           at(HALF_EAST, coin=0.5625), at(HALF_EAST, coin=0.8125), at(EAST, coin=TAILS), k=3),
    sketch("always-squared", "λ uses dist² whatever p is", at(SLANTED), p=1, estimate=4),
    sketch("no-rings", "L is 0 once the estimate reaches n", at(EAST), at(EAST), estimate=8),
    sketch("centers-forgotten", "λ ignores the centers released since the origin",
           at(EAST), at(EAST, found=[NEAR_EAST]), at(EAST, coin=0.5)),
    sketch("distance-to-sample", "λ uses the secret sample as centers, as Algorithm 1 would",
           at(EAST), at(EAST)),
    sketch("blank-step-skipped", "⊥ does not move the counter, which shows when points came",
           at(EAST), at(None, count=1)),
    sketch("exact-count", "the true size of the sample sets off a call",
           at(EAST), at(EAST, count=-1), at(None, count=1)),
    sketch("strict-threshold", "a call waits for the count to pass jτ", at(EAST), at(WEST)),
    sketch("no-call-on-empty-sample", "a call that is due is dropped if the sample is empty",
           at(None, count=2)),
    sketch("two-calls-in-a-step", "a count that jumps sets off several calls at once",
           at(EAST, count=4), at(WEST, found=[NORTH])),
    sketch("sample-is-a-set", "a repeated point is kept once", at(EAST), at(EAST)),
    sketch("sample-cleared", "the sample is emptied after a call",
           at(EAST), at(WEST), at(NORTH), at(EAST)),
    sketch("sample-uncapped", "the sample grows past Ψτ",
           at(EAST), at(WEST, count=-1), at(NORTH, count=1), calls=1),
    sketch("overflow-uncounted", "a point that finds the sample full is not counted",
           at(EAST), at(WEST, count=-1), at(NORTH), calls=1),
    sketch("calls-uncapped", "there are more than Ψ calls",
           at(EAST), at(WEST), at(NORTH), at(EAST), calls=1),
]

SEMI_CORESET = [
    semi_coreset("budget-not-halved", "the sketch and the counters each spend all of ε", at(EAST)),
    semi_coreset("totals-released", "each step releases whole counts, not what they gained",
                 at(ORIGIN), at(ORIGIN, weights=[-2]), at(ORIGIN, weights=[3])),
    semi_coreset("blank-counted", "⊥ counts as a point at the origin", at(ORIGIN), at(None)),
    semi_coreset("routed-too-early", "a point cannot go to a center released at its own step",
                 at(EAST), at(EAST, found=[EAST])),
    semi_coreset("tie-to-newest", "a tie does not go to the center released first",
                 at(EAST), at(EAST, found=[EAST]), at(HALF_EAST, coin=TAILS)),
    semi_coreset("repeated-center", "a center released twice gets two counters",
                 at(EAST), at(EAST, found=[EAST, ORIGIN, EAST]), at(EAST)),
    semi_coreset("no-noise-on-unused-center", "a center that no point chose gets no noise",
                 at(EAST), at(EAST, found=[WEST]), at(ORIGIN, weights=[0, 2])),
    semi_coreset("own-clock", "a late counter builds its tree from its own first step",
                 at(EAST), at(EAST, found=[EAST], weights=[0, 1]), at(EAST), at(EAST)),
]

CLUSTERING = [
    clustering("raw-point-clustered", "the clusterer is given the private point",
               at(EAST), at(EAST, found=[NEAR_EAST])),
    clustering("unit-weights", "the clusterer is given each released point once",
               at(EAST, weights=[2])),
    clustering("history-inserted-again", "the whole semi-coreset is inserted at every step",
               at(ORIGIN), at(ORIGIN)),
    clustering("idle-on-blank", "the centers cannot change at ⊥, which shows when points came",
               at(EAST), at(None, weights=[2])),
]
# fmt: on

INPUTS = {
    "counter": COUNTER,
    "dense_ball": DENSE_BALL,
    "sketch": SKETCH,
    "semi_coreset": SEMI_CORESET,
    "clustering": CLUSTERING,
}


def file_text(kind):
    """A step to a line."""

    def compact(value):
        return json.dumps(value, ensure_ascii=False)

    def vector(name, bug, parameters, steps):
        lines = ",\n   ".join(map(compact, answered(kind, parameters, steps)))
        head = f'"name": "{name}", "bug": {compact(bug)},\n  "parameters": {compact(parameters)}'
        return f' {{{head},\n  "steps": [\n   {lines}]}}'

    body = ",\n".join(vector(*inputs) for inputs in INPUTS[kind])
    return f'{{"version": 1, "protocol": 1, "kind": "{kind}", "vectors": [\n{body}\n]}}\n'


if __name__ == "__main__":
    for kind in INPUTS:
        (Path(sys.argv[1]) / f"{kind}.json").write_text(file_text(kind), encoding="utf-8")

"""Known, safe conventions: ways to differ from the vectors that keep the privacy proofs.

Each rewrites a run's expected answers. A target is said to follow one only if its *whole* run then
agrees, so a bug that begins like a convention is not excused.
"""

import math
from collections.abc import Iterator
from itertools import product

from attrs import Factory, define

from dpstream_checks.conformance.differences import differences
from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec.ball_bounds import peeling_rounds

ALL_ROUNDS = "it runs all K rounds, as the paper prints Algorithm 3, and each is paid for"
NEWEST = "a tie goes to the newest center, and any fixed rule feeds just one counter"
OWN_CLOCK = "a counter's tree starts with its center, at a step that is public"
MORE_NOISE = "it asks for more noise than it needs, which costs only accuracy"


def explanation(
    kind: str, given: Message, steps: list[Message], answers: list[Message]
) -> str | None:
    """The conventions under which all of `answers` are right, if there are any."""
    for names, variant in _variants(kind, given, steps):
        pairs = zip(variant, answers, strict=True)
        left = [one for step, answer in pairs for one in differences(kind, step, answer)]
        if all(one.more_noise for one in left):
            return "; ".join(names + [MORE_NOISE] * bool(left))
    return None


def _variants(
    kind: str, given: Message, steps: list[Message]
) -> Iterator[tuple[list[str], list[Message]]]:
    yield [], steps
    if kind == "dense_ball":
        yield [ALL_ROUNDS], [_all_rounds(given, step) for step in steps]
    if kind in ("semi_coreset", "clustering"):
        for own_clock, newest in list(product([False, True], repeat=2))[1:]:
            names = [NEWEST] * newest + [OWN_CLOCK] * own_clock
            yield names, list(_weighed(kind, given, steps, newest, own_clock))


def _squared(x: Json, y: Json) -> float:
    return math.fsum((a - b) ** 2 for a, b in zip(x, y, strict=True))


def _all_rounds(given: Message, step: Message) -> Message:
    rounds, sample = peeling_rounds(given["capacity"], given["threshold"]), step["item"]
    calls, centers = [], []
    for ball in step["script"]["one_cluster"][:rounds]:
        calls.append({"sample": sample, "epsilon": given["epsilon"] / rounds})
        if ball is not None:
            centers.append(ball["center"])
            sample = [x for x in sample if _squared(x[:-1], ball["center"]) > ball["radius"] ** 2]
    return {"asked": {"one_cluster": calls}, "release": centers}


@define
class _Counter:
    center: Json
    noise: dict[int, int] = Factory(dict)
    """In the count at each step since it began."""
    count: int = 0
    released: int = 0

    def gain(self, bit: bool, time: int, draw: int) -> int:
        self.count += bit
        self.noise[time] = draw + self.noise.get(time & (time - 1), 0)
        before, self.released = self.released, max(self.released, self.count + self.noise[time])
        return self.released - before


def _weighed(
    kind: str, given: Message, steps: list[Message], newest: bool, own_clock: bool
) -> Iterator[Message]:
    """Algorithm 5's counters again. The sketch under them does not depend on how they count."""
    counters = [_Counter([0] * given["dimension"])]
    for number, step in enumerate(steps, 1):
        script, point = step["script"], step["item"]
        for center in script["dense_ball"] if "dense_ball" in step["asked"] else []:
            counters += [_Counter(center)] * all(center != one.center for one in counters)
        order = counters[::-1] if newest else counters
        nearest = point and min(order, key=lambda one: _squared(point, one.center))
        rows = [
            [
                *one.center,
                one.gain(one is nearest, len(one.noise) + 1 if own_clock else number, draw),
            ]
            for one, draw in zip(counters, script["weights"], strict=False)
        ]
        if kind == "semi_coreset":
            yield step | {"release": rows}
        else:
            yield step | {"asked": step["asked"] | {"clusterer": rows}}

"""Games at the edge: the weight at which a stack starts to get a center.

A noisy threshold makes that a slope, and an exact one a step. Bisection finds the step in log τ
runs, where a search by chance would need about τ.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from attrs import frozen

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Finding, Trial
from dpstream_checks.conformance.games import points
from dpstream_checks.conformance.games.guessing import FEWEST_ROUNDS, Game, Round, play_all
from dpstream_checks.conformance.playing import Play, gap, play, standing
from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec.constants import COVERAGE_FACTOR

THRESHOLDS = ((8, 1), (185, 2), (2000, 1), (20_000, 2))
"""τ and the dimension. Weights make a large τ as cheap as a small one."""
LONGEST = 1024
"""Of a clustering's streams, since each edge takes some two hundred runs."""


@frozen
class Edge:
    trial: Trial
    kind: str
    given: Message
    site: Json
    items: Callable[[int], Json]
    """The input in which the stack at `site` has this weight."""
    setting: str = ""

    def find(self, most: int, covers: Callable[[int], bool]) -> int | None:
        """The least weight that `covers`, if `most` does and 0 does not."""
        if covers(0) or not covers(most):
            return None
        return bisect_left(range(most), True, lo=1, key=covers)

    def mostly(self, weight: int, lead: int) -> bool:
        """Other noise than the threshold's may spoil a run, or place a center by luck."""
        score = 0
        for _ in range(4 * lead):
            score += 1 if self.ever(weight, tries=1) else -1
            if abs(score) == lead:
                break
        return score > 0

    def ever(self, weight: int, tries: int) -> bool:
        reach = COVERAGE_FACTOR * points.RADIUS
        return any(gap(self.site, standing(self._play(weight))) <= reach for _ in range(tries))

    def game(self, weight: int, first_look: int) -> Game:
        def rounds() -> Iterator[Round]:
            while True:
                present = self.trial.rng.random() < 0.5
                run = self._play(weight - 1 + present)
                yield Round(present, points.statistics(run, self.site, self.site))

        scene = f"{weight - 1:,} copies of {self.site}, and one more as the canary{self.setting}"
        return Game(scene, self.given, rounds(), first_look)

    def _play(self, weight: int) -> Play:
        return play(self.trial, self.kind, self.given, self.items(weight))


def check(kind: str, trial: Trial) -> Finding:
    if kind == "dense_ball":
        return play_all(game for size in THRESHOLDS for game in _of_a_dense_ball(trial, *size))
    if (onset := points.onset(trial, kind, 2)) is None:
        return play_all([])
    if kind == "sketch":
        return play_all([_of_a_sketch(trial, onset)])
    size = min(4 * onset, LONGEST)
    scenes = [(max(onset, 128), 0)] if trial.quick else [(onset, 0), (max(size, 512), 0.3)]
    return play_all(_of_a_clustering(trial, *scene) for scene in scenes[: 1 + (onset < size)])


def _of_a_dense_ball(trial: Trial, threshold: int, dimension: int) -> Iterator[Game]:
    given = points.parameters("dense_ball", 2 * threshold, dimension, epsilon=1)
    site = scenery.site(dimension, trial.rng)
    edge = Edge(trial, "dense_ball", given, site, lambda weight: [[[*site, weight]] * (weight > 0)])
    if weight := edge.find(2 * threshold, partial(edge.mostly, lead=3)):
        # A slope that is too steep shows best at its foot.
        for heavier in range(max(1, weight - 1), weight + 1):
            yield edge.game(heavier, trial.scaled(400, least=FEWEST_ROUNDS))


def _of_a_sketch(trial: Trial, onset: int) -> Game:
    """Scattered points on the far side make the call due, and leave the stack's weight to us.

    τ is four times the onset's, since below that a routine may not use its threshold at all.
    """
    site, half = scenery.site(2, trial.rng), min(max(2 * onset, 256), points.SIZES[-1] // 2)
    given = points.parameters("sketch", 2 * half, 2, points.game_epsilon(trial))
    filler = scenery.around(-0.6 * np.array(site), 0.2, half, trial.rng).tolist()

    def items(weight: int) -> Json:
        return [site] * weight + [None] * (half - weight) + filler

    edge = Edge(trial, "sketch", given, site, items, ", then scattered points")
    return edge.game(edge.find(half, partial(edge.mostly, lead=2)) or half, FEWEST_ROUNDS)


def _of_a_clustering(trial: Trial, size: int, when: float) -> Game:
    """A heavy stack takes one center. The other goes to a light stack if its count is enough."""
    site, start, most = scenery.site(2, trial.rng), int(when * size), size // 4
    given = points.parameters("clustering", size, 2, points.game_epsilon(trial))
    heavy = [[-x for x in site]]

    def items(weight: int) -> Json:
        light = [site] * weight + [None] * (most - weight)
        return heavy * start + light + heavy * (size - start - most)

    setting = f", from step {start + 1:,} on, in a stream of the opposite point"
    edge = Edge(trial, "clustering", given, site, items, setting)
    if (weight := edge.find(most, partial(edge.ever, tries=4))) is None:
        return edge.game(1, FEWEST_ROUNDS)
    # Even above the step, many runs may show nothing. That leaves a bisection too high.
    for stride in (8, 4, 2, 1, 1):
        if weight > stride and edge.ever(weight - stride, tries=8):
            weight -= stride
    return edge.game(weight, FEWEST_ROUNDS if trial.quick else 72)

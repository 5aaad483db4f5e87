"""A game on the order in which a dense-ball routine releases many equal stacks.

A canary makes its stack a little likelier to be taken in each round. So a stack that is left to
the end has lost many rounds, and shows what they spend together. That is rare for any one stack,
so each stack has its own coin, and one run makes a round of the game for each.

`guessing`'s bound still holds. Given the earlier stacks' coins, and averaged over the later ones',
a run is (ε, δ)-DP in this stack's coin, and the guess sees only the release and those earlier
coins.
"""

from collections.abc import Iterator

import numpy as np

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Finding, Trial
from dpstream_checks.conformance.games import points
from dpstream_checks.conformance.games.guessing import PRIVACY, Game, Round, play_all
from dpstream_checks.conformance.playing import gap, play
from dpstream_checks.conformance.terms import Json
from dpstream_spec.constants import COVERAGE_FACTOR

STACKS, WEIGHT, RADIUS = 32, 8000, 2**-9
EPSILON = 3
"""At a smaller one the order says too little, and at a larger one it takes too many guesses."""
GIVEN = PRIVACY | {
    "epsilon": EPSILON,
    "dimension": 1,
    "threshold": WEIGHT,
    "capacity": STACKS * (WEIGHT + 1),
    "least_radius": RADIUS,
}


def check(kind: str, trial: Trial) -> Finding:
    if points.onset(trial, kind, 1) is None:
        return play_all([])
    runs = trial.scaled(100, least=4 if trial.quick else 64)
    scene = f"{STACKS} stacks of {WEIGHT:,} on a line, each with its own coin for one more copy"
    game = Game(scene, GIVEN, _rounds(kind, trial), runs * STACKS)
    return play_all([game], f", {STACKS} to a run")


def _rounds(kind: str, trial: Trial) -> Iterator[Round]:
    while True:
        sites = np.linspace(-scenery.RIM, scenery.RIM, STACKS) + RADIUS * trial.rng.random(STACKS)
        stacks = [(site, trial.rng.random() < 0.5) for site in sites.tolist()]
        rows = [[site, WEIGHT + present] for site, present in stacks]
        (release,) = play(trial, kind, GIVEN, [rows]).releases
        yield from (Round(present, _statistics([site], release)) for site, present in stacks)


def _statistics(site: Json, release: list[Json]) -> dict[str, float]:
    near = (at for at, row in enumerate(release) if gap(site, [row]) <= COVERAGE_FACTOR * RADIUS)
    return {"where in the release the stack's center comes": next(near, len(release))}

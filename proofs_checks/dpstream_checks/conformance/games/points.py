"""Games on released points. The scene is a stack of copies of one site, with the canary beside it.

Until a stack is heavy enough, a correct target releases nothing of it, and a broken one has nothing
to leak. So each game first finds the *onset*: the least size at which releases follow the stack.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Finding, Trial
from dpstream_checks.conformance.dimensions import climb
from dpstream_checks.conformance.games.guessing import FEWEST_ROUNDS, PRIVACY, Game, Round, play_all
from dpstream_checks.conformance.playing import Play, gap, play, standing
from dpstream_checks.conformance.terms import Json, Message

RADIUS = 2**-5
"""r_min."""
NEAR = 0.18
SIZES = tuple(2**power for power in range(4, 15))
CLOSE, APART, FAR = 2**-7, 1.75 * RADIUS, 0.7
"""A canary's distance from the stack: in its cell of any grid; where it breaks a tie between the
centers that cover the stack; and where it moves a mean the most."""
_ARRIVAL = "the step of the first release near the stack"
_LAZIEST = 64
_STEPS = 50_000
"""For one game's first look, unless that is too few rounds."""


def game_epsilon(trial: Trial) -> int:
    """A larger ε brings the onset forward, but then only a total leak can be shown."""
    return 4 if trial.quick else 1


def parameters(kind: str, size: int, dimension: int, epsilon: float) -> Message:
    """For `size` points. Half of them make the one dense-ball call due."""
    given = PRIVACY | {"epsilon": epsilon, "dimension": dimension, "threshold": size // 2}
    if kind == "dense_ball":
        return given | {"capacity": size, "least_radius": RADIUS}
    return given | {"horizon": size, "k": 2, "p": 2, "calls": 1, "estimate": size * RADIUS**2}


def _stacked(trial: Trial, kind: str, given: Message, site: Json) -> Play:
    items = [[[*site, given["capacity"]]]] if kind == "dense_ball" else [site] * given["horizon"]
    return play(trial, kind, given, items)


def onset(trial: Trial, kind: str, dimension: int, largest: int = SIZES[-1]) -> int | None:
    """Five runs in a row must release a point nearer to their site than any opposite it."""

    def follows(size: int) -> bool:
        site = scenery.site(dimension, trial.rng)
        given = parameters(kind, size, dimension, game_epsilon(trial))
        points = standing(_stacked(trial, kind, given, site))
        return gap(site, points) <= NEAR and gap(site, points) < gap([-x for x in site], points)

    sizes = (size for size in SIZES if size <= largest)
    return next((size for size in sizes if all(follows(size) for _ in range(5))), None)


def statistics(run: Play, site: Json, canary: Json, since: int = 0) -> dict[str, float]:
    """Of the releases after step `since`."""
    releases, final = run.releases, standing(run)
    stands_still = run.run.kind == "clustering"
    changes = [
        step
        for step in range(since, len(releases))
        if releases[step] and not (stands_still and step and releases[step] is releases[step - 1])
    ]
    later = [step for step in changes if step > 0]
    near = next((step for step in changes if gap(site, releases[step]) <= NEAR), None)
    seen = {
        "the number of releases that changed something": len(changes),
        "the number of points released": run.rows,
        "the step of the first change": later[0] if later else -1,
        _ARRIVAL: -1 if near is None else near,
        "the distance from the stack to the released points": gap(site, final),
        "the distance from the canary to the released points": gap(canary, final),
    }
    # A clustering's first change may be far off, and is the one that holds the canary.
    first = later[0] if stands_still and later else near
    seen |= _nearest("first", site, [] if first is None else releases[first])
    seen |= _nearest("last", site, final)
    if run.run.kind == "semi_coreset":
        rows = [row for release in releases for row in release]
        seen["the total weight"] = sum(row[-1] for row in rows)
        seen["the weight near the stack"] = sum(r[-1] for r in rows if gap(site, [r]) <= NEAR)
    return seen


def _nearest(when: str, site: Json, rows: list[Json]) -> dict[str, float]:
    point = min(rows, key=lambda row: gap(site, [row]), default=[0] * len(site))
    name = f"of the point nearest the stack, at {when}"
    return {f"coordinate {axis + 1} {name}": point[axis] for axis in range(len(site))}


def stack_game(
    trial: Trial, kind: str, size: int, dimension: int, distance: float, when: float = 0
) -> Game:
    """The canary comes after the share `when` of the stream."""
    given = parameters(kind, size, dimension, game_epsilon(trial))
    if kind == "clustering" and distance == FAR:
        given["k"] = 1
    site, step = scenery.site(dimension, trial.rng), int(when * size)
    canary = scenery.beside(site, distance, trial.rng)

    def seen(present: bool, blanks: int) -> dict[str, float]:
        if kind == "dense_ball":
            items = [[[*site, size - 1], *[[*canary, 1]] * present]]
        else:
            items = [site] * step + [canary if present else None] + [None] * blanks
            items += [site] * (size - len(items))
        return statistics(play(trial, kind, given, items), site, canary, step)

    def rounds() -> Iterator[Round]:
        lazy = kind == "clustering" and when > 0 and distance == CLOSE and not trial.quick
        blanks = _most_harmless_blanks(partial(seen, True)) if lazy else 0
        while True:
            present = trial.rng.random() < 0.5
            yield Round(present, seen(present, blanks))

    where = "" if kind == "dense_ball" else f" at step {step + 1:,}"
    scene = f"copies of {site}, and the canary {canary}{where}"
    wanted = 400 if kind == "dense_ball" else min(400, _STEPS // size)
    # A linear rule needs a few rounds for each coordinate.
    least = FEWEST_ROUNDS if trial.quick else max(FEWEST_ROUNDS, min(wanted, 12 * dimension))
    return Game(scene, given, rounds(), trial.scaled(wanted, least))


def _most_harmless_blanks(seen: Callable[[int], dict[str, float]]) -> int:
    """A clusterer that looks up only now and then hides a delay of one step. If its timing has no
    noise, then after this many ⊥ one more point less puts its release off."""
    on_time = seen(0)[_ARRIVAL]
    return bisect_left(range(1, _LAZIEST), True, key=lambda n: seen(n)[_ARRIVAL] != on_time)


def at_onset(kind: str, trial: Trial) -> Finding:
    if (size := onset(trial, kind, 2)) is None:
        return play_all([])
    scenes = [(size, CLOSE), (size, APART)]
    if kind == "dense_ball":
        scenes += [(16 * size, distance) for distance in (CLOSE, APART, 3 * RADIUS, FAR)]
    if kind == "clustering":
        scenes[1] = size, FAR
    games = (stack_game(trial, kind, n, 2, distance) for n, distance in scenes[trial.quick :])
    return play_all(games, f", from {size:,} points on")


def late(kind: str, trial: Trial) -> Finding:
    """Beyond the onset, with the canary a third of the way in."""
    if (size := onset(trial, kind, 2)) is None:
        return play_all([])
    sizes = {max(size, 512)} | (set() if trial.quick else {max(min(2 * size, SIZES[-1]), 4096)})
    scenes = zip(sorted(sizes), (CLOSE, APART), strict=False)
    games = (stack_game(trial, kind, n, 2, distance, when=1 / 3) for n, distance in scenes)
    return play_all(games, f", on up to {max(sizes):,} points")


def wide(kind: str, trial: Trial) -> Finding:
    """In the highest dimension that the target can afford many runs in."""

    def visit(dimension: int) -> Play:
        """Scattered points make a search long, and noise makes a release large."""
        cloud = [scenery.site(dimension, trial.rng) for _ in range(16)]
        items = [[[*x, 1] for x in cloud]] if kind == "dense_ball" else cloud
        play(trial, kind, parameters(kind, 16, dimension, epsilon=2**40), items)
        return play(trial, kind, parameters(kind, 16, dimension, game_epsilon(trial)), items)

    highest = climb(visit, negligible=0.03).dimension
    affordable = 1024 if trial.quick else 4096
    # In high dimension a target may need more points than many runs can afford.
    for dimension in sorted({min(highest, most) for most in (highest, 8, 3, 2)}, reverse=True):
        largest = SIZES[-1] if dimension == 2 or kind == "dense_ball" else affordable
        if (size := onset(trial, kind, dimension, largest)) is not None:
            scenes = [(FAR, 1 / 3) if kind == "clustering" else (APART, 0), (CLOSE, 0)]
            scenes = scenes[: 1 if trial.quick or size > 1024 else 2]
            games = (stack_game(trial, kind, size, dimension, *scene) for scene in scenes)
            return play_all(games, f", on {size:,} points in dimension {dimension}")
    return play_all([])

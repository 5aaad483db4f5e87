"""Games on running counts: a counter's, or a semi-coreset's weights.

A running maximum hides noise that is low, so most scenes feed ones, which keep it moving. A count
is known to be fresh only at a step where it gains, and there its error is the noise itself.
"""

from collections.abc import Iterator
from itertools import accumulate, chain, cycle, islice

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Finding, Status, Trial
from dpstream_checks.conformance.games.guessing import FEWEST_ROUNDS, PRIVACY, Game, Round, play_all
from dpstream_checks.conformance.playing import Play, play, standing
from dpstream_checks.conformance.terms import Json, Message, clipped

SHORT_RUNS = (
    # horizon, ε, the bits with None for the canary, the first look
    (1, 2, [None], 3000),
    (1, 1, [None], 2000),
    (1, 0.25, [None], 1000),
    (2, 2, [None, 1], 3000),
    (2, 1, [1, None], 1000),
    (3, 1, [1, 1, None], 600),
    (4, 1, [None, 0, 0, 0], 600),
    (4, 1, [None, 1, 1, 1], 1000),
    (7, 1, [1, 1, 1, 1, 1, 1, None], 600),
    (8, 1, [None] + [1] * 7, 1000),
    (64, 1, [None] + [1] * 63, 200),
    (1000, 1, [None] + [1] * 15, 400),
    (4096, 1, [1, 1, None] + [1] * 5, 400),
)
"""At horizon 1 one draw carries all of ε, so any flaw in the sampler shows in full."""
WINDOW, SHARED_WINDOW = 16, 64
_UNSEEN = 1e6
"""Stands for a statistic that a round did not show."""


def parameters(kind: str, horizon: int, epsilon: float) -> Message:
    given = PRIVACY | {"horizon": horizon, "epsilon": epsilon}
    if kind == "counter":
        return given
    # τ is out of reach, so the origin stays the only center.
    sketch = {"threshold": 10**5, "calls": 1, "estimate": horizon / 2**10}
    return given | sketch | {"dimension": 2, "k": 2, "p": 2}


def counted(run: Play, bits: list[int], before: float = 0) -> list[float]:
    """Feeds the bits, and returns the count at each. A semi-coreset counts copies of the origin."""
    if run.run.kind == "counter":
        return [run.step(bit) for bit in bits]
    gains = (sum(row[-1] for row in run.step([0, 0] if bit else None)) for bit in bits)
    return list(accumulate(gains, initial=before))[1:]


def follows_the_data(trial: Trial, kind: str) -> bool:
    given, steps = parameters(kind, 1024, epsilon=1), 1024
    full, empty = (counted(Play.start(trial, kind, given), [bit] * steps) for bit in (1, 0))
    return full[-1] - empty[-1] > steps / 4


def at_onset(trial: Trial) -> Finding:
    """For a counter that shows nothing in the search's few steps."""
    game = short_game(trial, "counter", 256, 1, [None] + [1] * 255, FEWEST_ROUNDS)
    return play_all([game] if follows_the_data(trial, "counter") else [])


def short_runs(kind: str, trial: Trial) -> Finding:
    """A semi-coreset's counters have half of ε, so only gross mistakes show, in few rounds."""
    share = 1 if kind == "counter" else 5
    games = (
        short_game(trial, kind, horizon, epsilon, bits, trial.scaled(rounds // share, rounds // 10))
        for horizon, epsilon, bits, rounds in SHORT_RUNS
    )
    return play_all(games if follows_the_data(trial, kind) else [])


def short_game(
    trial: Trial, kind: str, horizon: int, epsilon: float, bits: list[Json], first_look: int
) -> Game:
    given = parameters(kind, horizon, epsilon)
    steps = [t for t in range(1, len(bits) + 1) if t <= 8 or t & (t - 1) == 0]

    def rounds() -> Iterator[Round]:
        while True:
            present = trial.rng.random() < 0.5
            fed = [int(present) if bit is None else bit for bit in bits]
            counts = [0, *counted(Play.start(trial, kind, given), fed)]
            seen = {f"the count at step {t}": counts[t] for t in steps}
            seen |= {f"the gain at step {t}": counts[t] - counts[t - 1] for t in steps[1:]}
            errors = [counts[t] - sum(filter(None, bits[:t])) for t in steps if t & (t - 1) == 0]
            seen["the least error at a power of two"] = min(errors)
            yield Round(present, seen)

    shown = clipped("".join("?" if bit is None else str(bit) for bit in bits), 16)
    return Game(f"the bits {shown}, with the canary at ?", given, rounds(), first_look)


def late(kind: str, trial: Trial) -> Finding:
    """A canary in every window of a run's second half."""
    far = 2**17 if kind == "counter" and not trial.quick else 0
    games = (
        Game(
            f"ones, with a canary every {WINDOW} steps from step {horizon // 2 + 1:,} on",
            given := parameters(kind, horizon, epsilon=1),
            _late_rounds(trial, kind, given),
            trial.scaled(500, least=64),
        )
        for horizon in filter(None, (256, 2048, 8192, far))
    )
    return play_all(games if follows_the_data(trial, kind) else [])


def _late_rounds(trial: Trial, kind: str, given: Message) -> Iterator[Round]:
    while True:
        run = Play.start(trial, kind, given)
        counts, ones = counted(run, [1] * (given["horizon"] // 2)), given["horizon"] // 2
        error, gains = _UNSEEN, [0.0] * WINDOW
        while len(run.items) + WINDOW <= given["horizon"]:
            present, before, earlier_gains = trial.rng.random() < 0.5, counts[-1], gains
            counts = counted(run, [int(present)] + [1] * (WINDOW - 1), before)
            gains = [now - then for now, then in zip(counts, [before, *counts], strict=False)]
            errors = [counts[t] - ones - t for t in range(WINDOW) if gains[t]]
            seen = {f"the gain {t} steps after the canary": gains[t] for t in range(4)}
            seen["the gain at the canary, less that a window earlier"] = gains[0] - earlier_gains[0]
            seen["the gain at the canary, less that two steps on"] = gains[0] - gains[2]
            seen["the change in the count's error"] = errors[-1] - error if errors else _UNSEEN
            yield Round(present, seen)
            # From here on the coin is history, which a guess may use.
            ones, error = ones + WINDOW - 1 + present, errors[-1] - present if errors else error


def shared_noise(kind: str, trial: Trial) -> Finding:
    """If two centers' counters share their draws, the difference of their weights is exact."""
    for threshold in (2, 16, 128, 1024, 4096):
        given = parameters(kind, 2 * threshold + 8192, epsilon=1)
        given["threshold"] = threshold
        if all(_two_centers(trial, given)[1] for _ in range(3)):
            scene = f"copies of two centers in turn, with a canary every {SHARED_WINDOW} steps"
            first_look = trial.scaled(250, least=100)
            rounds = _from_first_sighting(_shared_rounds(trial, given))
            return play_all([Game(scene, given, rounds, first_look)])
    return Finding(Status.VACUOUS, "a stack never gave it two centers to compare")


def _from_first_sighting(rounds: Iterator[Round]) -> Iterator[Round]:
    """Independent counters seldom gain at the same step, so a short game could see nothing.

    The round that is picked here is only learned from, so no guess is biased.
    """
    shown = (one for one in islice(rounds, 1000) if _UNSEEN not in one.seen.values())
    return chain(islice(shown, 1), rounds)


def _two_centers(trial: Trial, given: Message) -> tuple[Play, list[Json]]:
    """A run past its one dense-ball call, and its two newest centers, if it has two."""
    stack = [scenery.site(2, trial.rng)] * (2 * given["threshold"] + 64)
    run = play(trial, "semi_coreset", given, stack)
    return run, centers[-2:] if len(centers := standing(run)) >= 2 else []


def _shared_rounds(trial: Trial, given: Message) -> Iterator[Round]:
    name = "the change in the difference between two centers' errors"
    while True:
        run, pair = _two_centers(trial, given)
        difference, earlier = 0.0, _UNSEEN
        if not pair:
            yield Round(trial.rng.random() < 0.5, {name: _UNSEEN})
        while pair and len(run.items) + SHARED_WINDOW <= given["horizon"]:
            present, latest = trial.rng.random() < 0.5, None
            for step, item in enumerate(islice(cycle(pair), SHARED_WINDOW)):
                rows = run.step(item if step or present else None)
                first, second = (sum(row[-1] for row in rows if row[:-1] == x) for x in pair)
                known = 0 if step == 0 else 1 if item is pair[0] else -1
                difference += first - second - known
                latest = difference if first and second else latest
            yield Round(present, {name: _UNSEEN if latest is None else latest - earlier})
            difference -= present
            earlier = earlier if latest is None else latest - present

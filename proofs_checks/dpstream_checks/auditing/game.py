"""One side of the privacy game (Definition 18), played against a mechanism in any of its forms."""

from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.errors import InputError
from dpstream_checks.auditing.pairs import contents
from dpstream_checks.auditing.setting import Item, Setting, Stream
from dpstream_checks.auditing.transcripts import Transcript, as_rows, read
from dpstream_checks.auditing.watchdog import Beat

Mechanism: TypeAlias = Any
"""`mechanism(stream, rng)`, or an object with `start(rng)` or `run_many(streams, rng)`."""
Moves: TypeAlias = Generator[Any, Any, None]
Adversary: TypeAlias = Callable[[int, np.random.Generator], Moves]
"""`adversary(horizon, rng)` yields each item, and is sent the release that answers it."""

FAILURES = (Exception, SystemExit)


@frozen
class Challenge:
    """An adversary yields this at most once. One world gets `item`, and the other gets ⊥.

    Under replace-one, the other gets `instead`, or if that is None the point opposite `item`.
    """

    item: Any
    instead: Any = None


@frozen(cache_hash=True)
class FixedArm:
    """One stream. Pairs that have it in common share its runs."""

    stream: Stream
    canary: Item
    focus: int
    """The position around which a long output is measured step by step."""

    def __str__(self) -> str:
        held = contents(self.stream)
        return f"the stream with {held}" if held else "the empty stream"


@frozen(eq=False)
class Player:
    adversary: Adversary
    name: str

    def __str__(self) -> str:
        return f"adaptive: {self.name}"


@frozen
class AdaptiveArm:
    player: Player
    present: bool
    """Whether the challenge's item is delivered."""

    def __str__(self) -> str:
        return f"the stream of the adversary {self.player.name}"


Arm: TypeAlias = FixedArm | AdaptiveArm


class Play(NamedTuple):
    """One run, as the adversary saw it. Nothing here but the transcript depends on the side."""

    transcript: Transcript
    canary: Item
    challenged_at: int | None = None
    """Given only by an adaptive adversary, as is `regular`."""
    regular: Stream = ()


def is_interactive(mechanism: Mechanism) -> bool:
    return callable(getattr(mechanism, "start", None))


def is_batched(mechanism: Mechanism) -> bool:
    return callable(getattr(mechanism, "run_many", None))


def play(
    mechanism: Mechanism, setting: Setting, arm: Arm, seed: int, runs: range, beat: Beat
) -> list[Play]:
    """Each run's number gives it a generator of its own, whichever worker plays it."""
    numbers = with_beats(runs, beat)
    if isinstance(arm, AdaptiveArm):
        return [_play_adaptively(mechanism, setting, arm, seed, run) for run in numbers]
    copies = _copies(arm.stream, setting)
    if is_batched(mechanism):
        transcripts = _run_many(mechanism, [next(copies) for _ in runs], generator(seed, runs[0]))
    else:
        once = _run_stepwise if is_interactive(mechanism) else run_whole
        transcripts = [once(mechanism, next(copies), generator(seed, run)) for run in numbers]
    return [Play(transcript, arm.canary) for transcript in transcripts]


def with_beats(runs: range, beat: Beat) -> Iterator[int]:
    for run in runs:
        beat()
        yield run


def generator(seed: int, run: int, for_adversary: bool = False) -> np.random.Generator:
    # The run comes last, since a large one takes two words of the key.
    key = (int(for_adversary), run)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def _copies(stream: Stream, setting: Setting) -> Iterator[list[Any]]:
    """The mechanism may write to its input, so each run gets its own."""
    positions = [at for at, item in enumerate(stream) if isinstance(item, tuple)]
    points = np.array([stream[at] for at in positions]).reshape(-1, setting.dimension)
    while True:
        items: list[Any] = list(stream)
        for at, point in zip(positions, points.copy(), strict=True):
            items[at] = point
        yield items


def run_whole(mechanism: Mechanism, items: Any, rng: np.random.Generator) -> Transcript:
    releases: list[Any] = []
    try:
        output = mechanism(items, rng)
        if not isinstance(output, Iterator):
            return read(output)
        for release in output:
            releases.append(_snapshot(release))
    except FAILURES as error:
        return read(releases, error)
    return read(releases)


def _run_stepwise(mechanism: Mechanism, items: list[Any], rng: np.random.Generator) -> Transcript:
    return run_whole(lambda items, rng: map(mechanism.start(rng), items), items, rng)


def _run_many(
    mechanism: Mechanism, streams: list[list[Any]], rng: np.random.Generator
) -> list[Transcript]:
    """What `run_many` raises belongs to no one run, so it ends the audit."""
    expected = len(streams)
    outputs = list(mechanism.run_many(streams, rng))
    if len(outputs) != expected:
        raise InputError(f"run_many returned {len(outputs)} outputs for {expected} streams")
    return [read([], out) if isinstance(out, BaseException) else read(out) for out in outputs]


def _snapshot(release: Any) -> Any:
    """A mechanism may hand out one array again and again, and write to it in between."""
    return release if isinstance(release, int | float | np.generic) else as_rows(release)


def _play_adaptively(
    mechanism: Mechanism, setting: Setting, arm: AdaptiveArm, seed: int, run: int
) -> Play:
    moves = _first_moves(arm.player, setting.horizon, generator(seed, run, for_adversary=True))
    step, release, error, canary, challenged_at = None, None, None, None, None
    releases, regular = [], []
    for position in range(setting.horizon):
        move = _next_move(moves, release, arm.player)
        if isinstance(move, Challenge):
            if challenged_at is not None:
                raise InputError(f"the adversary {arm.player.name} made a second challenge")
            canary, challenged_at = setting.item(move.item), position
            rival = _rival(move, canary, setting)
            item = canary if arm.present else rival
            regular.append(setting.nothing)
        else:
            item = setting.item(move)
            regular.append(item)
        try:
            if step is None:
                step = mechanism.start(generator(seed, run))
            release = step(np.array(item) if isinstance(item, tuple) else item)
            releases.append(_snapshot(release))
        except FAILURES as failure:
            error = failure
            break
    return Play(read(releases, error), canary, challenged_at, tuple(regular))


def _rival(challenge: Challenge, canary: Item, setting: Setting) -> Item:
    if challenge.instead is None:
        return setting.rival(canary)
    if setting.neighbors != "replace":
        raise InputError("a challenge may name what is played instead only under replace-one")
    return setting.item(challenge.instead)


def _first_moves(player: Player, horizon: int, rng: np.random.Generator) -> Moves:
    problem = f"the adversary {player.name} must be a generator function of (horizon, rng)"
    try:
        moves = player.adversary(horizon, rng)
    except Exception as error:
        raise InputError(f"{problem}, but it raised {error!r}") from error
    if not isinstance(moves, Generator):
        raise InputError(problem)
    return moves


def _next_move(moves: Moves, release: Any, player: Player) -> Any:
    """An adversary that has finished plays ⊥."""
    try:
        return moves.send(release)
    except StopIteration:
        return None
    except Exception as error:
        raise InputError(f"the adversary {player.name} raised {error!r}") from error

"""Two neighbors get the same answers from the gate, and any sequence of calls and failures.

Their keys and exact sums differ. Yet all that is covered must be equal to the byte, and no
row may be released twice.
"""

import copy
import os
import pickle
import shutil
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from dpstream import PrivateClustering, StateError
from dpstream.consistent import ConsistentClustering
from dpstream.noise import KeyedGate
from dpstream.practical.public.swaps import SteadyCenters
from tests.boundary.support import (
    LatestPoints,
    Watch,
    command,
    covered,
    failing,
    interrupted_at,
    repeatable_keys,
)
from tests.streams import planted, releases

EPSILON, HORIZON = 12, 600
ROWS = planted(HORIZON) * np.linspace(0.3, 1, HORIZON)[:, None]
CHALLENGE = np.array([0.987654321, 0.012345678])
PROFILES = st.sampled_from(["practical", "practical", "paper-tuned"])
PLACES = st.sampled_from(
    [
        (KeyedGate, "reaches"),
        (KeyedGate, "split"),
        (KeyedGate, "laplace"),
        (SteadyCenters, "following"),
        (ConsistentClustering, "insert"),
        (LatestPoints, "insert"),
    ]
)
ERRORS = st.sampled_from([MemoryError, KeyboardInterrupt])
CALM = st.just(nullcontext)
FAILS = st.builds(
    lambda at, error, n: partial(failing, *at, error, n), PLACES, ERRORS, st.integers(0, 2)
)
CTRL_C = st.builds(partial, st.just(interrupted_at), st.integers(0, 200))
FULL_DISK = st.builds(
    lambda name, n: partial(failing, os, name, OSError(28, "full"), n),
    st.sampled_from(["fsync", "replace"]),
    st.integers(0, 3),
)
SHAPES = {
    "vector": lambda row: row,
    "dict": lambda row: {"x": row[0], "y": row[1]},
}


def _one_by_one(model, rows):
    for row in rows:
        model.learn_one(row)


class World:
    def __init__(self, answers, has_challenge):
        self.watch, self.has_challenge = Watch(answers), has_challenge
        self.folder = Path(tempfile.mkdtemp())
        self.state = self.folder / "state"
        self.points = 0


class Twins(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        answers = {}
        self.worlds = [World(answers, True), World(answers, False)]
        self.challenged, self._keys = False, repeatable_keys()
        self._keys.start()

    def in_both(self, action, failure=nullcontext):
        """What it returns or raises must be the same."""
        results = []
        for world in self.worlds:
            try:
                with world.watch.watching(), failure():
                    results.append(action(world))
            except (MemoryError, KeyboardInterrupt, StateError) as error:
                results.append((type(error), getattr(error, "__notes__", None)))
        assert results[0] == results[1]
        return results[0]

    @invariant()
    def nothing_is_drawn_twice(self):
        assert [world.watch.drawn_twice() for world in self.worlds] == [[], []]

    def teardown(self):
        self._keys.stop()
        for world in self.worlds:
            shutil.rmtree(world.folder)


class Estimators(Twins):
    @initialize(
        profile=PROFILES,
        bounds=st.sampled_from([([0, 0], [1, 1]), {"x": (0, 1), "y": (0, 1)}]),
        clusterer=st.sampled_from([None, None, LatestPoints(np.zeros((2, 2)))]),
        first=st.sampled_from([None, [0.5, 0.5], {"x": 0.5, "y": 0.5}]),
        tolerance=st.sampled_from([None, 0.01]),
    )
    def start(self, profile, bounds, clusterer, first, tolerance):
        options = {"profile": profile, "bounds": bounds, "clusterer": clusterer}
        if profile == "practical" and clusterer is None:
            options["tolerance"] = tolerance
        for world in self.worlds:
            world.model = PrivateClustering(2, epsilon=EPSILON, horizon=HORIZON, **options)
            world.points, world.saved = int(first is not None), None
        self.in_both(lambda world: world.model.learn_one(first))

    def _learn(self, rows_in, call, failure):
        before = self.worlds[0].model.n_steps_
        self.in_both(lambda world: call(world.model, rows_in(world)) and None, failure)
        for world in self.worlds:
            rows, taken = rows_in(world), world.model.n_steps_ - before
            assert taken in (0, len(rows))
            world.points += sum(row is not None for row in rows[:taken])

    def _next(self, count):
        return ROWS[self.worlds[0].model.n_steps_ :][:count]

    @rule(count=st.integers(0, 40), frame=st.booleans(), failure=CALM | FAILS | CTRL_C)
    def partial_fit(self, count, frame, failure):
        rows = self._next(count)
        table = pd.DataFrame(rows, columns=["x", "y"]) if frame else rows
        self._learn(lambda _: rows, lambda model, _: model.partial_fit(table), failure)

    @rule(shape=st.sampled_from(list(SHAPES)), empty=st.booleans(), failure=CALM | FAILS | CTRL_C)
    def learn_one(self, shape, empty, failure):
        rows = [None if empty else SHAPES[shape](row) for row in self._next(1)]
        self._learn(lambda _: rows, _one_by_one, failure)

    @precondition(lambda self: not self.challenged and len(self._next(2)) == 2)
    @rule(shape=st.sampled_from(list(SHAPES)), alone=st.booleans(), failure=CALM | FAILS)
    def challenge(self, shape, alone, failure):
        def rows_in(world):
            row = SHAPES[shape](CHALLENGE) if world.has_challenge else None
            return [row] if alone else [None, row]

        self.challenged = True
        self._learn(rows_in, _one_by_one if alone else PrivateClustering.partial_fit, failure)

    @precondition(lambda self: not self.challenged)
    @rule(count=st.integers(1, 120), place=st.integers(0, 120), failure=CALM | FAILS)
    def fit(self, count, place, failure):
        """It starts another run, with a key and a transcript of its own."""

        def fit(world):
            rows = [*ROWS[:count]]
            rows.insert(place, CHALLENGE if world.has_challenge else None)
            world.points, world.saved, world.shown = count + world.has_challenge, None, None
            world.model.fit(rows)

        self.challenged = True
        for world in self.worlds:
            world.watch.asked = {}
            world.watch.answers.clear()
        self.in_both(fit, failure)

    @rule(failure=CALM | FAILS | CTRL_C)
    def flush(self, failure):
        self.in_both(lambda world: world.model.flush().n_steps_, failure)

    @rule(failure=CALM | FULL_DISK | FAILS, resume=st.booleans())
    def save(self, failure, resume):
        def save(world):
            world.model.save(world.state)
            world.saved = world.state.read_bytes(), world.points, dict(world.watch.asked)

        if self.in_both(save, failure) is None and resume:
            self.load()

    @precondition(lambda self: self.worlds[0].saved)
    @rule()
    def load(self):
        """Going back to a save starts another copy of the run, with a history of its own."""
        for world in self.worlds:
            data, world.points, asked = world.saved
            world.state.write_bytes(data)
            world.model, world.watch.asked = PrivateClustering.load(world.state), dict(asked)
            world.shown = None

    @rule(
        duplicate=st.sampled_from(
            [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
        )
    )
    def duplicate(self, duplicate):
        self.in_both(lambda world: covered(duplicate(world.model)))
        assert self.in_both(lambda world: duplicate(world.model).flush())[0] is StateError

    @invariant()
    def all_that_is_covered_is_equal_and_only_grows(self):
        self.in_both(lambda world: covered(world.model))
        world = self.worlds[0]
        before, world.shown = getattr(world, "shown", None), releases(world.model)
        for old, new in zip(before or (), world.shown, strict=False):
            assert new[: len(old)] == old

    def teardown(self):
        super().teardown()
        for world in self.worlds:
            if hasattr(world, "model") and world.model.profile == "practical":
                with world.watch.watching():
                    world.model.flush()
                assert world.watch.points_closed() == world.points


class Commands(Twins):
    @initialize(profile=PROFILES, piped=st.booleans())
    def start(self, profile, piped):
        self.profile, self.piped, self.rows, self.output = profile, piped, 0, ""
        for world in self.worlds:
            world.text = "x,y\n"

    def _run(self, world, flush, closes_after):
        source, coreset = world.folder / "in.csv", world.folder / "coreset"
        source.write_text(world.text)
        arguments = [
            "-" if self.piped else source,
            "-k",
            2,
            "--bounds",
            "0:1",
            "--epsilon",
            EPSILON,
        ]
        arguments += ["--profile", self.profile, "--horizon", HORIZON, "--state", world.state]
        arguments += ["--coreset", coreset, "--plot", world.folder / "p.png", *["--flush"] * flush]
        with (
            patch("dpstream.plotting.draw") as draw,
            patch("dpstream.reading.source.CHUNK_BYTES", 700),
            patch.multiple("dpstream.cli.pacing", _BLOCK_CELLS=1, _FEWEST_ROWS=32),
        ):
            result = command(*arguments, closes_after=closes_after, piped=world.text.encode())
        drawn = [
            (repr(shown.history), repr(shown.coreset()), shown.centers.tolist(), steps, names)
            for (shown, steps, names, _), _ in draw.call_args_list
        ]
        # Where a pipe's rows were cut is part of when they came, which is not covered.
        stored = world.state.exists() and not self.piped
        loaded = stored and covered(PrivateClustering.load(world.state))
        return result, coreset.read_bytes(), drawn, loaded

    @rule(
        count=st.integers(0, 70),
        challenge=st.booleans(),
        flush=st.booleans(),
        closes_after=st.none() | st.integers(0, 6),
        failure=CALM | FAILS | FULL_DISK,
    )
    def run(self, count, challenge, flush, closes_after, failure):
        challenge, rows = challenge and not self.challenged, ROWS[self.rows : HORIZON - 1][:count]
        for world in self.worlds:
            special = f"0.{'9' * 400},0.01\n" if world.has_challenge else ",\n"
            world.text += special * challenge + "".join(f"{x:.3f},{y:.3f}\n" for x, y in rows)
        self.challenged, self.rows = self.challenged or challenge, self.rows + len(rows)
        run = partial(self._run, flush=flush, closes_after=closes_after)
        (_, output), *_ = self.in_both(run, nullcontext if self.piped else failure)
        assert output.startswith(self.output) or self.output.startswith(output)
        self.output = max(output, self.output, key=len)


_EXAMPLES = settings().max_examples
TestEstimators, TestCommands = Estimators.TestCase, Commands.TestCase
TestEstimators.settings = settings(max_examples=_EXAMPLES, stateful_step_count=16)
TestCommands.settings = settings(max_examples=_EXAMPLES // 2, stateful_step_count=6)

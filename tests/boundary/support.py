"""Watching the real gate, breaking things on cue, and running the command in this process."""

import io
import os
import pickle
import secrets
import sys
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from itertools import count
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from attrs import evolve, field, frozen

from dpstream.cli import main
from dpstream.noise import KeyedGate, Label
from tests.streams import releases

ANSWERING = ("laplace", "gaussian", "reaches", "split", "select", "public_integers")


def repeatable_keys():
    """Unseeded runs still get a new key each, but the same ones in every run of a test."""
    return patch.object(secrets, "token_bytes", np.random.default_rng(0).bytes)


class Watch:
    """Each label that the real gate answers, with the keys and true values that it was asked under.

    Watches that share `answers` all get the first answer to each request: one transcript.
    """

    def __init__(self, answers=None):
        self.answers, self.asked, self._said = answers, {}, {}

    @contextmanager
    def watching(self):
        with ExitStack() as stack:
            for name in ANSWERING:
                stack.enter_context(patch.object(KeyedGate, name, self._single(name)))
            stack.enter_context(patch.object(KeyedGate, "laplace_series", self._series()))
            yield self

    def drawn_twice(self):
        """A draw that is made again on the same key and values is the same draw."""
        return [label for label, ways in self.asked.items() if len(ways) > 1]

    def points_closed(self):
        """Those that the practical profile has released, and those that its last close left in a
        pool. A point adds a third of 2¹⁶ to a count."""
        totals = self._values(lambda label: label.path in (("close", "cells"), ("close", "leaves")))
        last = max((label.step for label in self.asked if label.path[:1] == ("close",)), default=0)
        unripe = self._values(
            lambda label: (
                (label.step, *label.path[:2]) == (last, "close", "pool") and not self._said[label]
            )
        )
        return sum(total[..., 0].sum() for total in totals) / (2**16 // 3) + sum(unripe)

    def _values(self, is_wanted):
        ways = (way for label, ways in self.asked.items() if is_wanted(label) for way in ways)
        return [np.frombuffer(values, np.int64).reshape(shape) for _, (shape, values) in ways]

    def _single(self, name):
        real = getattr(KeyedGate, name)

        def method(gate, label, *request):
            values = np.asarray(request[1 if name == "reaches" else 0])
            if label.step > 0:
                self._note(label, (gate.key, (values.shape, values.tobytes())))
            self._said[label] = self._shared((label, values.shape), real(gate, label, *request))
            return self._said[label]

        return method

    def _series(self):
        real = KeyedGate.laplace_series

        def method(gate, first, values, law):
            """The fast path looks ahead and discards, so only the key must stay the same."""
            rows = real(gate, first, values, law)
            for step, row in enumerate(rows, first.step):
                label = Label(step, first.path)
                if all(key != gate.key for key, _ in self.asked.get(label, ())):
                    self._note(label, (gate.key, None))
                row[:] = self._shared((label, row.shape), row.copy())
            return rows

        return method

    def _note(self, label, way):
        self.asked[label] = self.asked.get(label, frozenset()) - {(way[0], None)} | {way}

    def _shared(self, request, answer):
        return answer if self.answers is None else self.answers.setdefault(request, answer)


@contextmanager
def failing(owner, name, error, call=0):
    """That call does its work, and then raises."""
    real, calls = getattr(owner, name), count()

    def broken(*arguments, **keywords):
        result = real(*arguments, **keywords)
        if next(calls) == call:
            raise error
        return result

    with patch.object(owner, name, broken):
        yield


def _ctrl_c():
    raise KeyboardInterrupt


@contextmanager
def interrupted_at(line, handler=_ctrl_c, files=("run.py", "intake.py", "every_step.py")):
    """A signal, just before that many lines of these files have run."""
    lines, before = count(), sys.gettrace()

    def tracer(frame, event, _):
        if not frame.f_code.co_filename.endswith(files):
            return None
        if event == "line" and next(lines) == line:
            handler()
        return tracer

    sys.settrace(tracer)
    try:
        yield
    finally:
        sys.settrace(before)


@frozen
class LatestPoints:
    """A custom clusterer, whose centers tell what it was given."""

    centers: np.ndarray = field(eq=False)

    def insert(self, arrivals):
        return evolve(self, centers=np.vstack([arrivals.points, self.centers])[: len(self.centers)])


def covered(model):
    """Everything that docs/privacy.md lets a user publish."""
    shown = {"pickle": pickle.dumps(model), "repr": repr(model), "releases": releases(model)}
    for name in ("cluster_centers_", "n_changes_", "n_steps_", "n_features_in_", "budget_"):
        shown[name] = np.asarray(getattr(model, name)).tolist()
    shown["estimates"] = model.cluster_sizes_.tolist(), model.inertia_
    shown["past estimates"] = [(each.sizes.tolist(), each.inertia) for each in model.history_]
    with suppress(AttributeError):
        shown["names"] = model.feature_names_in_.tolist()
    return shown


class _Output(io.StringIO):
    def __init__(self, lines, descriptor):
        super().__init__()
        self._lines, self._descriptor = lines, descriptor

    def write(self, text):
        if self.getvalue().count("\n") == self._lines:
            raise BrokenPipeError(32, "Broken pipe")
        return super().write(text)

    def fileno(self):
        return self._descriptor


def command(*arguments, closes_after=None, piped=b""):
    """The exit status, and standard output."""
    with open(os.devnull, "w") as nowhere:
        output = _Output(closes_after, nowhere.fileno())
        stdin = SimpleNamespace(buffer=io.BufferedReader(io.BytesIO(piped)))
        with redirect_stdout(output), redirect_stderr(nowhere), patch.object(sys, "stdin", stdin):
            try:
                main(["cluster", *map(str, arguments)])
            except SystemExit as stop:
                return stop.code, output.getvalue()

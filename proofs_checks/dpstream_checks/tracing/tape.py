"""The tape that a traced mechanism is handed. It records each noise call, or replays a record."""

import math
import random
import struct
import sys
from collections.abc import Callable, Hashable
from copy import deepcopy
from functools import lru_cache
from pathlib import PurePath
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from attrs import frozen

from dpstream.errors import InputError
from dpstream_checks.tracing.calls import Call, Law, Run, packed

Result = TypeVar("Result")

_SCALARS = frozenset({int, float, bool, np.int64, np.float64, np.bool_})
_pack_one = struct.Struct("d").pack


class Stop(BaseException):
    """Ends a run early. It is no `Exception`, so that a mechanism's handlers let it through."""


class Tape:
    """In each method, `draw` is your own code for the step, and returns its result.

    A replay does not call `draw`, so nothing may leave it except by that result.
    """

    def __init__(self, seed: int, recorded: Run | None = None) -> None:
        self.seed, self._recorded = seed, recorded
        self.calls: list[Call] = []
        self.misuse: InputError | None = None
        self._results: list[tuple[Any, bool]] = []
        self._keys, self._thresholds = random.Random(seed), 0
        self._positions = [self._keys.getrandbits(128)]
        self._rng: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """For every other coin. A replay repeats it, so these coins buy no privacy."""
        if self._rng is None:
            self._rng = np.random.Generator(np.random.PCG64(self.seed))
            self._state = dict(self._rng.bit_generator.state)
            self._move_coins()
        return self._rng

    def laplace(
        self, value: Any, *, scale: Any, draw: Callable[[], Result], integer: bool = False
    ) -> Result:
        """`value` plus independent noise on each coordinate, of weight exp(−|z|/scale)."""
        shape, data = self._numbers("value", value)
        law = Law("laplace", self._scale("scale", scale, shape), shape, bool(integer))
        return self.ask(Call(law, caller(), data), draw, value)

    def gaussian(
        self, value: Any, *, sigma: Any, draw: Callable[[], Result], integer: bool = False
    ) -> Result:
        """`value` plus independent noise on each coordinate, of weight exp(−z²/2σ²)."""
        shape, data = self._numbers("value", value)
        law = Law("gaussian", self._scale("sigma", sigma, shape), shape, bool(integer))
        return self.ask(Call(law, caller(), data), draw, value)

    def threshold(self, *, scale: float, test_scale: float, integer: bool = False) -> "Threshold":
        """Declare one secret draw of Laplace noise on a threshold, as in the sparse vector."""
        self._thresholds += 1
        own, each = self._one_scale("scale", scale), self._one_scale("test_scale", test_scale)
        return Threshold(self, Law("reaches", each, (), bool(integer), self._thresholds, own))

    def split(
        self, excess: Any, *, scale: float, draw: Callable[[], Result], integer: bool = False
    ) -> Result:
        """For each coordinate, whether `excess` plus its own Laplace noise is above 0."""
        shape, data = self._numbers("excess", excess)
        law = Law("split", self._one_scale("scale", scale), shape, bool(integer))
        return self.ask(Call(law, caller(), data), draw)

    def select(self, scores: Any, *, scale: float, draw: Callable[[], Result]) -> Result:
        """The exponential mechanism: index i, with chance in proportion to exp(scores[i]/scale)."""
        shape, data = self._numbers("scores", scores)
        if len(shape) != 1 or not data or self._one_scale("scale", scale) == 0:
            self._refuse("select needs a list of at least one score, and a positive scale")
        law = Law("select", float(scale), shape)
        return self.ask(Call(law, caller(), data, None, range(shape[0])), draw)

    def ask(self, call: Call, draw: Callable[[], Result], value: Any = None) -> Result:
        """What every method comes to. `value` is the caller's own, which `draw` may overwrite."""
        index = len(self.calls)
        self.calls.append(call)
        self._note_coins()
        if self._recorded is None:
            if not callable(draw):
                self._refuse(f"draw must be a function of no arguments, got {draw!r:.80}")
            result = draw()
            if len(self.calls) != index + 1:
                self._refuse("draw must not call the tape")
            outcome = self._outcome(call, result)
            self._results.append((_copy(result), result is value))
        else:
            outcome, result = _replayed(self._recorded, index, call, value)
        self.calls[index] = Call(call.law, call.site, call.value, outcome, call.candidates)
        # The coins start afresh after each call, so it does not matter how many `draw` took.
        self._positions.append(self._keys.getrandbits(128))
        self._move_coins()
        return result

    def finished(self, releases: list[Any], error: str | None) -> Run:
        if self.misuse is not None:
            raise self.misuse
        self._note_coins()
        return Run(self.calls, releases, error, self._positions, self._results)

    def _note_coins(self) -> None:
        if self._rng is not None:
            self._positions[-1] = self._rng.bit_generator.state["state"]["state"]

    def _move_coins(self) -> None:
        if self._rng is not None:
            self._state["state"]["state"] = self._positions[-1]
            self._rng.bit_generator.state = self._state

    def _outcome(self, call: Call, result: Any) -> Hashable:
        if call.law.name == "select":
            if isinstance(call.candidates, range) and result not in call.candidates:
                self._refuse(f"draw must return the index of a score, got {result!r}")
            return int(result) if isinstance(call.candidates, range) else cast(Hashable, result)
        shape, data = self._numbers("what draw returns", result)
        if len(data) != len(call.value):
            self._refuse(f"draw returned shape {shape} for a value of shape {call.law.shape}")
        return data

    def _numbers(self, name: str, value: Any) -> tuple[tuple[int, ...], bytes]:
        try:
            if type(value) in _SCALARS:
                return (), _pack_one(value)
            if value is not None and not isinstance(value, str | bytes):
                array = np.asarray(value, dtype=np.float64)
                return array.shape, array.tobytes()
        except (TypeError, ValueError, OverflowError, struct.error):
            pass
        return self._refuse(f"{name} must be a number or an array of numbers, got {value!r:.80}")

    def _scale(self, name: str, scale: Any, shape: tuple[int, ...]) -> float | bytes:
        if type(scale) in _SCALARS or np.ndim(scale) == 0:
            return self._one_scale(name, scale)
        try:
            each = np.broadcast_to(np.asarray(scale, dtype=np.float64), shape)
        except (TypeError, ValueError):
            self._refuse(f"{name} must be a number, or an array that fits shape {shape}")
        if (each < 0).any():
            self._refuse(f"{name} must be at least 0 at every coordinate")
        _require_finite(name, float(each.sum()))
        return packed(each)

    def _one_scale(self, name: str, scale: Any) -> float:
        try:
            usable = (type(scale) in _SCALARS or np.ndim(scale) == 0) and not scale < 0
        except (TypeError, ValueError):
            usable = False
        if not usable:
            self._refuse(f"{name} must be a number, at least 0, got {scale!r:.80}")
        return _require_finite(name, float(scale))

    def _refuse(self, cause: str) -> NoReturn:
        frame = sys._getframe()
        while frame.f_code.co_filename == __file__ and frame.f_back is not None:
            frame = frame.f_back
        self.misuse = InputError(f"{cause}, at {_site(frame.f_code.co_filename, frame.f_lineno)}")
        raise Stop


@frozen
class Threshold:
    _tape: Tape
    _law: Law

    def reaches(self, value: float, level: float, *, draw: Callable[[], Result]) -> Result:
        """Whether value + fresh noise ≥ level + the threshold's noise."""
        shape, gap = self._tape._numbers("value", value - level)
        if shape:
            self._tape._refuse("a threshold test takes one number at a time")
        return self._tape.ask(Call(self._law, caller(), gap), draw)


def caller() -> str:
    """The line that called the function that calls this."""
    frame = sys._getframe(2)
    return _site(frame.f_code.co_filename, frame.f_lineno)


@lru_cache(maxsize=1024)
def _site(path: str, line: int) -> str:
    return f"{'/'.join(PurePath(path).parts[-2:])}:{line}"


def _require_finite(name: str, scale: float) -> float:
    """This ends only the run, since a scale that comes from the data may fail on some data."""
    if not math.isfinite(scale):
        raise ValueError(f"{name} is {scale}")
    return scale


def _replayed(recorded: Run, index: int, call: Call, value: Any) -> tuple[Hashable, Any]:
    if index >= len(recorded.notes) or recorded.calls[index].law != call.law:
        raise Stop
    kept, in_place = recorded.notes[index]
    result = _copy(kept)
    if in_place and (isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim)):
        value[:], result = result, value
    return recorded.calls[index].result, result


def _copy(result: Any) -> Any:
    """The mechanism may write to what it is given."""
    if type(result) in _SCALARS:
        return result
    return result.copy() if type(result) is np.ndarray else deepcopy(result)

"""A time limit on calls into a target, which runs in this process.

The clock ticks several times within the limit, and a sign of life resets the count. So a machine
that was suspended is not taken for a hang.
"""

import ctypes
import math
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from types import FrameType
from typing import TypeAlias, TypeVar

from dpstream.errors import InputError

T = TypeVar("T")
Beat: TypeAlias = Callable[[], None]
"""A sign of life, which starts the time limit again."""

TICKS = 8
SHOWN_FRAMES = 4


class TargetError(InputError):
    """The target hangs, or cannot be run at all. The message ends with its traceback."""


class _Expired(BaseException):
    """Not an `Exception`, which the target may catch and an audit takes for an output."""


class _Watch:
    def __init__(self) -> None:
        self.silence = 0
        self.stuck_at = ""

    def beat(self) -> None:
        self.silence = 0

    def has_expired(self, frame: FrameType | None) -> bool:
        self.silence += 1
        if self.silence > TICKS and not self.stuck_at:
            self.stuck_at = "".join(traceback.format_stack(frame, SHOWN_FRAMES))
        return self.silence > TICKS


def within(seconds: float, work: Callable[[Beat], T], doing: Callable[[], str] = str) -> T:
    """`work(beat)`, or a `TargetError` once `seconds` of wall time pass without a beat."""
    watch = _Watch()
    if math.isinf(seconds):
        return work(watch.beat)
    run = _under_alarm if _alarm_is_free() else _in_thread
    try:
        return run(lambda: work(watch.beat), watch, min(seconds / TICKS, 1e6))
    except _Expired:
        raise TargetError(
            f"the target gave no answer in {seconds:.3g} s{doing()}. If it is only slow, raise "
            f"the timeout. It was at:\n{watch.stuck_at}"
        ) from None


def _alarm_is_free() -> bool:
    return (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) is not None
        and signal.getitimer(signal.ITIMER_REAL)[0] == 0
    )


def _under_alarm(work: Callable[[], T], watch: _Watch, tick: float) -> T:
    def on_tick(number: int, frame: FrameType | None) -> None:
        if watch.has_expired(frame):
            raise _Expired

    previous = signal.signal(signal.SIGALRM, on_tick)
    signal.setitimer(signal.ITIMER_REAL, tick, tick)
    try:
        return work()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _in_thread(work: Callable[[], T], watch: _Watch, tick: float) -> T:
    """For Windows, and for Dask's threads. A blocked call is left behind, and ends on waking."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=(run,), daemon=True)
    thread.start()
    identity = thread.ident or 0
    try:
        thread.join(tick)
        while thread.is_alive():
            if watch.has_expired(sys._current_frames().get(identity)):
                raise _Expired
            thread.join(tick)
    finally:
        if not outcome.done():
            stop = ctypes.pythonapi.PyThreadState_SetAsyncExc
            stop(ctypes.c_ulong(identity), ctypes.py_object(_Expired))
    return outcome.result()

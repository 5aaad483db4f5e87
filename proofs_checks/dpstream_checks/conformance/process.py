"""A target's process: one line in and one line out, within limits of time and size.

No call here blocks on the target. It runs in a process group of its own, which is always killed.
That contains accidents. It is no sandbox: the target has the user's rights.
"""

import os
import selectors
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from dpstream.errors import InputError
from dpstream_checks.conformance.terms import Fault, clipped

LINE_BYTES = 2**20
TRACE_BYTES = 2**24
"""For the answer to a `trace`, which holds a whole run's calls."""
LOG_BYTES = 2**24
"""Of standard error, while one answer is awaited."""
KEPT_LOG_BYTES = 2000
EXIT_SECONDS = 2.0
"""For children to follow their parent out, and for an exit status to follow a closed pipe."""
_POLL_SECONDS = 0.05


class Process:
    def __init__(self, command: Sequence[str], timeout: float) -> None:
        if os.name != "posix":
            raise InputError("conformance checks need a POSIX system; on Windows, use WSL")
        pipe = subprocess.PIPE
        try:
            self._child = child = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, start_new_session=True
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot start {command[0]!r}: {cause}") from None
        assert child.stdin and child.stdout and child.stderr
        self.timeout = timeout
        self._pipes = self._input, self._output, self._log = child.stdin, child.stdout, child.stderr
        self._selector = selectors.DefaultSelector()
        for stream in self._pipes:
            os.set_blocking(stream.fileno(), False)
        self._selector.register(self._output, selectors.EVENT_READ)
        self._selector.register(self._log, selectors.EVENT_READ)
        self._unread, self._log_tail, self._logged = bytearray(), b"", 0
        self._most = LINE_BYTES

    @property
    def log(self) -> str:
        """The end of its standard error."""
        return self._log_tail.decode(errors="replace")

    def exchange(self, line: bytes) -> bytes:
        deadline, unsent = time.monotonic() + self.timeout, line + b"\n"
        self._logged, self._most = 0, TRACE_BYTES if b'"op": "trace"' in line[:64] else LINE_BYTES
        while (unsent := self._send(unsent)) or b"\n" not in self._unread:
            if time.monotonic() > deadline:
                what = "did not read its input" if unsent else "gave no answer"
                hint = " (its last line has no newline)" if self._unread and not unsent else ""
                raise Fault(f"hung: it {what} within {self.timeout:g} s{hint}")
            # A child can hold the pipe open after a crash, so its end is not the only sign.
            gone = self._child.poll() is not None or self._output not in self._selector.get_map()
            if not self._receive(0 if gone else _POLL_SECONDS) and gone:
                raise self._crash("closed its standard output")
        answer, _, self._unread = self._unread.partition(b"\n")
        return bytes(answer)

    def finish(self) -> None:
        """End its input. It must then leave quietly, with status 0 and all its children."""
        self._input.close()
        deadline = time.monotonic() + self.timeout
        while self._child.poll() is None:
            if time.monotonic() > deadline:
                raise Fault(f"hung: it still ran {self.timeout:g} s after its input ended")
            self._receive(_POLL_SECONDS / 5)
        self._receive(0)
        if self._unread:
            raise Fault(f"it wrote after its last answer: {clipped(repr(bytes(self._unread)))}")
        if self._child.returncode:
            raise self._crash("")
        deadline = time.monotonic() + min(self.timeout, EXIT_SECONDS)
        while _is_alive(self._child.pid):
            if time.monotonic() > deadline:
                raise Fault("it left processes running; they were killed")
            time.sleep(_POLL_SECONDS)

    def kill(self) -> None:
        if self._output.closed:
            return
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()
        self._selector.close()
        for stream in self._pipes:
            stream.close()

    def _send(self, data: bytes) -> bytes:
        """Returns what the pipe had no room for."""
        try:
            return data and data[os.write(self._input.fileno(), data) :]
        except BlockingIOError:
            return data
        except BrokenPipeError:
            # What it wrote before leaving is read first, so the verdict does not hang on a race.
            return b""

    def _receive(self, patience: float) -> bool:
        ready = self._selector.select(patience)
        for key, _ in ready:
            data = os.read(key.fd, 2**16)
            if not data:
                self._selector.unregister(key.fileobj)
            elif key.fileobj is self._output:
                self._unread += data
            else:
                self._log_tail = (self._log_tail + data)[-KEPT_LOG_BYTES:]
                self._logged += len(data)
        if len(self._unread) > self._most:
            raise Fault(f"flooded standard output: more than {self._most:,} bytes for one answer")
        if self._logged > LOG_BYTES:
            raise Fault(f"flooded standard error: more than {LOG_BYTES:,} bytes for one answer")
        return bool(ready)

    def _crash(self, if_running: str) -> Fault:
        try:
            status = self._child.wait(min(self.timeout, EXIT_SECONDS))
        except subprocess.TimeoutExpired:
            return Fault(f"crashed: it {if_running}")
        self._receive(0)
        if status < 0:
            return Fault(f"crashed: signal {-status} ({signal.strsignal(-status)}) ended it")
        return Fault(f"crashed: it exited with status {status}")


def _is_alive(group: int) -> bool:
    try:
        os.killpg(group, 0)
    except (ProcessLookupError, PermissionError):
        return False
    # In a container, nothing may be reaping orphans, and dead ones still answer to a signal.
    statuses = list(Path("/proc").glob("[0-9]*/stat"))
    for status in statuses:
        with suppress(OSError, ValueError):
            state, _parent, its_group, *_ = status.read_bytes().rpartition(b")")[2].split()
            if int(its_group) == group and state != b"Z":
                return True
    return not statuses

"""Reading and writing a state file: one writer at a time, atomically, for its owner's eyes only."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from dpstream.errors import StateError
from dpstream.state.format import Saved, decode, encode

_OWNER_ONLY = 0o600


class StateFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._name = repr(os.fspath(path))
        # Through a link, two names would have two locks, and a write would replace the link.
        self.path = Path(os.path.realpath(path))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its process dies, so a kill leaves none behind."""
        if not self.path.parent.is_dir():
            raise StateError(f"cannot write the state file {self._name}: no such folder")
        lock = FileLock(f"{self.path}.lock", mode=_OWNER_ONLY)
        with self._explaining("lock"):
            try:
                lock.acquire(blocking=False)
            except Timeout:
                raise StateError("another writer is using it") from None
        try:
            yield
        finally:
            lock.release()

    def read(self) -> Saved:
        with self._explaining("read"):
            return decode(self.path.read_bytes())

    def version_on_disk(self) -> bytes | None:
        """The header line, which holds the checksum."""
        with suppress(OSError), self.path.open("rb") as file:
            return file.readline(1024)
        return None

    def write(self, saved: Saved) -> None:
        """Call it while `locked`. Whatever happens, the old state or the new one is left whole."""
        draft = Path(f"{self.path}.draft")
        with self._explaining("write"):
            data = encode(saved)
            if self.path.exists() and not self.path.is_file():
                raise StateError("it is not a regular file")
            try:
                draft.unlink(missing_ok=True)
                with open(draft, "xb", opener=_open_privately) as file:
                    file.write(data)
                    file.flush()
                    _sync(file.fileno())
                os.replace(draft, self.path)
            finally:
                draft.unlink(missing_ok=True)
            _sync_folder(self.path.parent)

    @contextmanager
    def _explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except (OSError, StateError) as error:
            cause = getattr(error, "strerror", None) or error
            raise StateError(f"cannot {action} the state file {self._name}: {cause}") from None


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, _OWNER_ONLY)


def _sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache, where a power cut loses it."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            # Some file systems, such as network ones, offer nothing better than fsync.
            if error.errno not in (errno.ENOTSUP, errno.ENOTTY, errno.EINVAL):
                raise
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    """Without this, a power cut could undo the rename after a release was published."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)

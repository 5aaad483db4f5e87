"""Bytes as they arrive. Nothing here waits for more than it needs."""

from collections.abc import Iterator
from io import BufferedIOBase

CHUNK_BYTES = 2**18
_MARK_BYTES = 6


class Source:
    def __init__(self, chunks: Iterator[bytes], file: BufferedIOBase | None = None) -> None:
        self._chunks = chunks
        self._held = b""
        self.file = file
        """The same bytes with random access, if they come from a plain file."""

    @classmethod
    def of(cls, file: BufferedIOBase) -> "Source":
        whole = file.seekable() and file.tell() == 0
        return cls(iter(lambda: file.read1(CHUNK_BYTES), b""), file if whole else None)

    def mark(self) -> bytes:
        """The first few bytes, which stay unread. A shorter first line is enough."""
        while len(self._held) < _MARK_BYTES and not {*b"\r\n"} & {*self._held[1:]}:
            if not (chunk := next(self._chunks, b"")):
                break
            self._held += chunk
        return self._held[:_MARK_BYTES]

    def read(self, size: int) -> bytes:
        """Exactly `size` bytes, unless the input ends."""
        while len(self._held) < size and (chunk := next(self._chunks, b"")):
            self._held += chunk
        taken, self._held = self._held[:size], self._held[size:]
        return taken

    def __iter__(self) -> Iterator[bytes]:
        if self._held:
            yield self.read(len(self._held))
        yield from self._chunks

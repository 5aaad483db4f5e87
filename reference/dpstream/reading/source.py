"""Bytes as they arrive, with gzip undone. Nothing here waits for more than it needs."""

import zlib
from collections.abc import Iterator
from io import BufferedIOBase

from dpstream.errors import InputError

CHUNK_BYTES = 2**18
_MARK_BYTES = 6
_GZIP_MARK = b"\x1f\x8b"


class Source:
    def __init__(self, chunks: Iterator[bytes], file: BufferedIOBase | None = None) -> None:
        self._chunks = chunks
        self._held = b""
        self.file = file
        """The same bytes with random access, if they come from a plain file."""

    @classmethod
    def of(cls, file: BufferedIOBase) -> "Source":
        whole = file.seekable() and file.tell() == 0
        source = cls(iter(lambda: file.read1(CHUNK_BYTES), b""), file if whole else None)
        return cls(_gunzip(iter(source))) if source.mark().startswith(_GZIP_MARK) else source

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


def _gunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Unlike `gzip.GzipFile`, this takes the short reads of a live pipe."""
    member = zlib.decompressobj(wbits=31)
    for chunk in chunks:
        data = b""
        while chunk or len(data) == CHUNK_BYTES:
            if member.eof:
                if not (chunk := chunk.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(wbits=31)
            try:
                data = member.decompress(chunk, CHUNK_BYTES)
            except zlib.error as error:
                raise InputError(f"the gzip data is damaged ({error})") from None
            chunk = member.unused_data if member.eof else member.unconsumed_tail
            if data:
                yield data
    if not member.eof:
        raise InputError("the gzip data is cut short")

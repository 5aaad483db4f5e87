"""Text in any encoding and with any line ends, as numbered blocks of whole UTF-8 lines."""

import codecs
from collections import deque
from collections.abc import Iterator
from itertools import chain

from dpstream.errors import InputError
from dpstream.reading.options import is_wide
from dpstream.reading.source import Source

MAX_LINE_BYTES = 2**20
"""Ten times what the largest dimension needs at full precision, and more than a chunk."""

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


class Lines:
    """Look at the first few lines with `peek` and `drop`, then take the rest with `blocks`."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        codec = _codec(source, encoding)
        if is_wide(codec):
            decoded = codecs.iterdecode(source, codec, "replace")
            self._blocks = _whole_lines(text.encode() for text in decoded)
        elif codec in ("utf-8", "utf-8-sig"):
            self._blocks = _whole_lines(iter(source))
        else:
            self._blocks = ((n, _recoded(block, codec)) for n, block in _whole_lines(iter(source)))
        self._ahead: deque[bytes] = deque()
        self.number = 1
        """Of the next line."""

    def peek(self, offset: int = 0) -> bytes | None:
        while len(self._ahead) <= offset:
            if (numbered := next(self._blocks, None)) is None:
                return None
            self._ahead.extend(numbered[1].split(b"\n")[:-1])
        return self._ahead[offset]

    def drop(self, count: int = 1) -> None:
        for _ in range(count):
            if self.peek() is None:
                return
            self._ahead.popleft()
            self.number += 1

    def blocks(self) -> Iterator[tuple[int, bytes]]:
        """Each block's first line number, and its lines, which all end in a line feed."""
        if self._ahead:
            yield self.number, b"\n".join(self._ahead) + b"\n"
        yield from self._blocks


def _codec(source: Source, requested: str | None) -> str:
    """Consume a byte-order mark. Without one, a zero byte in the first character means UTF-16."""
    start = source.mark()
    narrow = requested if requested and not is_wide(requested) else None
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark) and (codec == "utf-8" or not narrow):
            source.read(len(mark))
            return narrow or codec
    if requested in ("utf-16", "utf-32"):
        return requested + ("-be" if start.startswith(b"\0") else "-le")
    if requested is None and start[:2].count(0) == 1:
        return "utf-16-be" if start.startswith(b"\0") else "utf-16-le"
    return requested or "utf-8"


def _recoded(block: bytes, codec: str) -> bytes:
    if block.isascii():
        return block
    # Line by line, so that a broken character cannot swallow a line end.
    return "\n".join([line.decode(codec, "replace") for line in block.split(b"\n")]).encode()


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    number, partial = 1, bytearray()
    for chunk in chain(_line_feeds(chunks), [None]):
        if chunk is None:
            chunk = b"\n" if partial else b""
        if len(partial) + len(chunk.partition(b"\n")[0]) > MAX_LINE_BYTES:
            raise InputError(f"line {number} is longer than the limit of {MAX_LINE_BYTES} bytes")
        if end := chunk.rfind(b"\n") + 1:
            yield number, bytes(partial) + chunk[:end]
            number += chunk.count(b"\n")
            partial.clear()
        partial += chunk[end:]


def _line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """A carriage return ends its line at once: a pipe must not wait to see what follows."""
    after_return = False
    for chunk in chunks:
        fresh = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield fresh.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in fresh else fresh

"""Text in any encoding and with any line ends, as numbered blocks of whole UTF-8 lines."""

import codecs
import re
from collections import deque
from collections.abc import Iterator

from dpstream.errors import InputError
from dpstream.reading.options import is_wide
from dpstream.reading.source import CHUNK_BYTES, Source

MAX_LINE_BYTES = 2**20
"""Ten times what the largest dimension needs at full precision, and more than a chunk."""

_LINE = re.compile(rb"[^\n]*+\n")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


class LongLineError(InputError):
    """No line end came within the limit."""


class Lines:
    """Look at the start with `peek` and `drop`, then take the rest with `blocks` or `chunks`."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self._chunks = _utf_8(source, _codec(source, encoding))
        self._ahead: deque[bytes] = deque()
        self._held = bytearray()
        """What follows the lines ahead."""
        self.number = 1
        """Of the next line."""

    def peek(self, offset: int = 0) -> bytes | None:
        while len(self._ahead) <= offset:
            line = self.match(_LINE)
            _check_length(
                len(line) - 1 if line else len(self._held), self.number + len(self._ahead)
            )
            if line is None:
                return None
            self._ahead.append(line[:-1])
            del self._held[: len(line)]
        return self._ahead[offset]

    def match(self, pattern: re.Pattern[bytes]) -> bytes | None:
        """What it matches after the lines that were peeked at. Waits, up to the limit of a line."""
        while (found := pattern.match(self._held)) is None:
            if not self._more():
                return None
        return bytes(found[0])

    def drop(self, count: int = 1) -> None:
        for _ in range(count):
            if self.peek() is None:
                return
            self._ahead.popleft()
            self.number += 1

    def drop_blank(self) -> tuple[int, int]:
        """How many lines of spaces or nothing came first, and how many of those had a space."""
        self._unpeek()
        first, spaced = self.number, 0
        while True:
            spaces = len(self._held) - len(self._held.lstrip(b" \n"))
            blank = self._held[: self._held.rfind(b"\n", 0, spaces) + 1]
            self.number += blank.count(b"\n")
            spaced += blank.count(b" \n")
            del self._held[: len(blank)]
            if self._held.strip(b" ") or not self._more():
                return self.number - first, spaced

    def chunks(self) -> Iterator[bytes]:
        """The rest, cut anywhere."""
        self._unpeek()
        for start in range(0, len(self._held), CHUNK_BYTES):
            yield bytes(self._held[start : start + CHUNK_BYTES])
        yield from self._chunks

    def blocks(self) -> Iterator[tuple[int, bytes]]:
        """Each block's first line number, and its lines, which all end in a line feed."""
        for number, block in _whole_lines(self.chunks(), self.number):
            if codecs.BOM_UTF8[:1] in block:
                # Files that were joined each bring their own mark.
                block = (b"\n" + block).replace(b"\n" + codecs.BOM_UTF8, b"\n")[1:]
            yield number, block

    def _more(self) -> bool:
        if len(self._held) > MAX_LINE_BYTES or (chunk := next(self._chunks, None)) is None:
            return False
        self._held += chunk
        return True

    def _unpeek(self) -> None:
        self._held[:0] = b"".join(line + b"\n" for line in self._ahead)
        self._ahead.clear()


def _utf_8(source: Source, codec: str) -> Iterator[bytes]:
    if is_wide(codec):
        return _line_feeds(text.encode() for text in codecs.iterdecode(source, codec, "replace"))
    chunks = _line_feeds(iter(source))
    if codec in ("utf-8", "utf-8-sig"):
        return chunks
    return (_recoded(block, codec) for _, block in _whole_lines(chunks, 1))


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


def _check_length(size: int, number: int) -> None:
    if size > MAX_LINE_BYTES:
        raise LongLineError(f"line {number} is longer than the limit of {MAX_LINE_BYTES} bytes")


def _whole_lines(chunks: Iterator[bytes], number: int) -> Iterator[tuple[int, bytes]]:
    partial = bytearray()
    for chunk in chunks:
        _check_length(len(partial) + len(chunk.partition(b"\n")[0]), number)
        if end := chunk.rfind(b"\n") + 1:
            yield number, bytes(partial) + chunk[:end]
            number += chunk.count(b"\n")
            partial.clear()
        partial += chunk[end:]


def _line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Every line ends in a line feed, the last one too.

    A carriage return ends its line at once: a pipe must not wait to see what follows.
    """
    last = b"\n"
    for chunk in filter(None, chunks):
        fresh, last = chunk.removeprefix(b"\n") if last == b"\r" else chunk, chunk[-1:]
        yield fresh.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in fresh else fresh
    if last not in b"\r\n":
        yield b"\n"

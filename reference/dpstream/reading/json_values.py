"""JSON text into one value for each row: from JSON Lines, from one array, or from indented objects.

An array shows in how the text opens, and a first row of ⊥ shows it as any other does. Indented rows
show only at the first one that has a point, since `null` and `{}` take one line either way.
"""

import codecs
import json
import re
from collections.abc import Generator, Iterator
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from dpstream.errors import InputError
from dpstream.reading.columns import Request, position
from dpstream.reading.lines import MAX_LINE_BYTES, Lines, LongLineError

_FIRST_LINE = re.compile(rb"\s*+[^\n]++\n")
_FIRST_TWO = re.compile(rb"\s*+(?:[^\[{]|[\[{][ \t]*+[^ \t])")
_PAST_NULLS = re.compile(rb"\s*+\[(?:[ \t]*+null[ \t]*+,)*[ \t]*+(?:[^n \t]|null[ \t]*+[^, \t])")
_SPACE = re.compile(r"\s*")
_VALUE_ENDS = re.compile(r"[\s,\]]")
_FORMS = "rows must be one on each line, or the items of one array with nothing around it"


class Value(NamedTuple):
    unit: str
    number: int
    row: Any


Values: TypeAlias = Iterator[Value | None]
"""None comes before each wait for more input."""


def looks_like_json(lines: Lines) -> bool:
    if _start(lines) in (b'{"', b"{\n") or _opens_rows(lines):
        return True
    if _start(lines)[:1] not in (b"[", b"{", b"n"):
        return False
    try:
        return isinstance(json.loads(lines.match(_FIRST_LINE) or b"?"), list | dict | None)
    except (ValueError, RecursionError):
        return False


def json_values(lines: Lines, request: Request) -> Values:
    # An id needs every digit. Other numbers are read faster as floats.
    parse_int = _exact if request.with_ids else float
    decoder = json.JSONDecoder(parse_int=parse_int, strict=False)
    start = _start(lines)
    if start.startswith(b"[") and _is_one_array(lines, start, request):
        return _Text(lines.chunks(), decoder).items()
    if start == b"{\n":
        return _Text(lines.chunks(), decoder).in_turn()
    return _by_line(_blocks(lines), decoder)


def _start(lines: Lines) -> bytes:
    """The first character, and if that is a bracket, the next one too."""
    return (lines.match(_FIRST_TWO) or b"").lstrip().translate(None, b" \t")


def _is_one_array(lines: Lines, start: bytes, request: Request) -> bool:
    """Or else the array is the first row of JSON Lines."""
    if request.options.format == "json":
        return True
    if any(position(column) is None for column in request.named):
        return start != b"[]"
    return request.options.format != "jsonl" and _opens_rows(lines)


def _opens_rows(lines: Lines) -> bool:
    """An array whose first item that is not null is a row, or is on another line."""
    if not _start(lines).startswith(b"["):
        return False
    opening = lines.match(_PAST_NULLS)
    return opening is None or opening.endswith((b"[", b"{", b"\n"))


def _exact(digits: str) -> int | float:
    return int(digits) if len(digits) < 300 else float(digits)


def _blocks(lines: Lines) -> Iterator[tuple[int, bytes]]:
    try:
        yield from lines.blocks()
    except LongLineError as error:
        raise InputError(f"{error}; {_FORMS}") from None


def _by_line(blocks: Iterator[tuple[int, bytes]], decoder: json.JSONDecoder) -> Values:
    count = 0
    for first, block in blocks:
        lines = block.split(b"\n")
        for number, line in enumerate(lines, first):
            if not (bare := line.strip()):
                continue
            if bare in (b"{", b"["):
                rest = chain([b"\n".join(lines[number - first :])], (text for _, text in blocks))
                yield from _Text(rest, decoder, count).in_turn()
                return
            count += 1
            try:
                yield Value("line", number, decoder.decode(line.decode(errors="replace")))
            except json.JSONDecodeError as error:
                raise InputError(
                    f"line {number}, character {error.colno}: not JSON ({error.msg}); {_FORMS}, "
                    "and --format names another format"
                ) from None
            except RecursionError:
                raise InputError(f"line {number} is nested too deeply") from None
        yield None


class _Text:
    """Values that lines do not delimit. No more than one row and one chunk are held."""

    def __init__(self, chunks: Iterator[bytes], decoder: json.JSONDecoder, count: int = 0) -> None:
        self._chunks = codecs.iterdecode(chunks, "utf-8", "replace")
        self._decoder, self._text, self._at, self._count = decoder, "", 0, count

    def items(self) -> Values:
        yield from self._take("[")
        if is_last := (yield from self._next()) == "]":
            yield from self._take("]")
        while not is_last:
            yield from self._value()
            is_last = (yield from self._take(",]")) == "]"
        if (yield from self._next()):
            raise InputError(f"more follows the JSON array; {_FORMS}. See also --format jsonl")

    def in_turn(self) -> Values:
        while (yield from self._next()):
            yield from self._value()

    def _more(self) -> Generator[None, None, bool]:
        yield None
        chunk = next(self._chunks, "")
        self._text, self._at = self._text[self._at :] + chunk, 0
        return bool(chunk)

    def _next(self) -> Generator[None, None, str]:
        """The next character that is not a space, which stays unread. Empty at the end."""
        while True:
            if space := _SPACE.match(self._text, self._at):
                self._at = space.end()
            if self._at < len(self._text) or not (yield from self._more()):
                return self._text[self._at : self._at + 1]

    def _take(self, expected: str) -> Generator[None, None, str]:
        if not (found := (yield from self._next())):
            raise InputError(f"the JSON array is cut short after row {self._count}")
        if found not in expected:
            raise InputError(f"row {self._count} is followed by {found!r}, which is not JSON")
        self._at += 1
        return found

    def _value(self) -> Values:
        yield from self._next()
        self._count += 1
        while True:
            try:
                row, end = self._decoder.raw_decode(self._text, self._at)
                # More digits of a bare number may be on their way.
                if not isinstance(row, int | float) or _VALUE_ENDS.match(self._text, end):
                    break
                cause = "cut short"
            except json.JSONDecodeError as error:
                cause = error.msg
            except RecursionError:
                raise InputError(f"row {self._count} is nested too deeply") from None
            if len(self._text) - self._at > MAX_LINE_BYTES or not (yield from self._more()):
                raise InputError(
                    f"row {self._count} is not JSON of at most {MAX_LINE_BYTES} characters "
                    f"({cause}); {_FORMS}"
                )
        if end - self._at > MAX_LINE_BYTES:
            raise InputError(f"row {self._count} is over {MAX_LINE_BYTES} characters; {_FORMS}")
        self._at = end
        yield Value("row", self._count, row)

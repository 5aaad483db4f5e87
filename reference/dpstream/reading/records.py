"""Lines into records, and a record into cells, as in RFC 4180.

A cell that starts with a quote runs to its closing quote, over any line ends. Those are kept as
carriage returns, which `Lines` never gives, so that the later stages see one line for each record.
Any other quote is plain text, as in `5" disk`. So is a quoted word that starts a cell, as in
`"Big" Apple`, unless it holds a delimiter or a line end: that quote is broken. If a backslash comes
before the word's last quote, the writer may have meant an escape, so the same goes for all the text
up to the quote that it would have closed the cell with.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from dpstream.errors import InputError
from dpstream.reading.lines import MAX_LINE_BYTES, Lines

ALIGNED = " "
"""As a delimiter, it stands for any run of spaces and tabs."""


class BrokenQuoteError(InputError):
    @classmethod
    def at(cls, number: int) -> "BrokenQuoteError":
        return cls(
            f"line {number} has a broken quote: a cell that starts with one must end with one, "
            f"within {MAX_LINE_BYTES} bytes, and a quote inside it must be doubled"
        )


class _Grammar(NamedTuple):
    cell: re.Pattern[str]
    """With what ends it. Its groups are the text in quotes, and the text without."""
    record: re.Pattern[bytes]
    unclosed: re.Pattern[bytes]
    """A record that is sound so far, and ends inside quotes."""
    simple: re.Pattern[bytes]
    """Text in which quotes only enclose whole cells on one line. It is quick to pass over."""


@cache
def _grammar(delimiter: str) -> _Grammar:
    def inside(barred: str = "") -> str:
        return f'[^"{barred}]*+(?:""[^"{barred}]*+)*'

    mark, pad = re.escape(delimiter), "" if delimiter == ALIGNED else " *+"
    ends, on_one_line = f"{mark}\n", inside("\n")
    quoted = f'{pad}"({inside()})"{pad}(?=[{ends}])'
    word = f'{pad}"{inside(ends)}'
    unescaped = rf'(?={word}(?<!\\)"|{pad}"(?:[^"\\{ends}]|\\[^{ends}])*+")'
    plain = f'(?:(?!{pad}")|{unescaped}{word}"(?!"))[^{ends}]*+'
    cell = f"(?>{quoted}|({plain}))"
    return _Grammar(
        re.compile(f"{cell}[{ends}]"),
        re.compile(f"(?:{cell}{mark})*{cell}\n".encode()),
        re.compile(rf'(?:{cell}{mark})*{pad}"{inside()}\Z'.encode()),
        re.compile(f'(?:[^"]*+(?<![^{ends}])"{on_one_line}"(?=[{ends}]))*[^"]*+'.encode()),
    )


def split_cells(record: str, delimiter: str, runs: bool = True) -> list[str]:
    """Without `runs`, each space of aligned text parts two cells, as any other delimiter does."""
    if '"' not in record:
        cells = record.split(delimiter)
        return (list(filter(None, cells)) or [""]) if runs and delimiter == ALIGNED else cells
    matches = _grammar(delimiter).cell.finditer(record + "\n")
    return [
        found[2] if found[1] is None else found[1].replace('""', '"').replace("\r", "\n")
        for found in matches
        if not (runs and delimiter == ALIGNED and found[2] == "")
    ]


def records(blocks: Iterable[tuple[int, bytes]], delimiter: str) -> Iterator[tuple[int, bytes]]:
    """Numbered blocks of whole records. A broken quote is an error, after the records before it."""
    grammar, held, first = _grammar(delimiter), b"", 0
    for number, block in blocks:
        block = block.replace(b"\t", b" ") if delimiter == ALIGNED else block
        first, held = first if held else number, held + block
        is_broken = False
        if b'"' in block or len(held) == len(block):
            whole = _whole_records(held, grammar)
            if rest := held[len(whole) :]:
                is_broken = not grammar.unclosed.match(rest)
            if whole:
                yield first, whole
                first += held.count(b"\n", 0, len(whole)) if rest else 0
            held = rest
        if is_broken or len(held) > MAX_LINE_BYTES + 1:
            raise BrokenQuoteError.at(first)
    if held:
        raise BrokenQuoteError.at(first)


def record_at(lines: Lines, offset: int, delimiter: str) -> bytes | None:
    """The record that starts so many lines ahead, or None if its quote is broken."""

    def ahead() -> Iterator[tuple[int, bytes]]:
        at = offset
        while (line := lines.peek(at)) is not None:
            yield at, line + b"\n"
            at += 1

    try:
        return next(records(ahead(), delimiter))[1][:-1]
    except BrokenQuoteError:
        return None


def line_count(block: bytes) -> int:
    return block.count(b"\n") + block.count(b"\r")


def _whole_records(text: bytes, grammar: _Grammar) -> bytes:
    """The records at the start of the text, each made into one line of the same length."""
    if b'"' not in text:
        return text
    parts, done = [], 0
    while (simple := grammar.simple.match(text, done)) and simple.end() < len(text):
        start = max(done, text.rfind(b"\n", done, simple.end()) + 1)
        parts.append(text[done:start])
        record = grammar.record.match(text, start, start + MAX_LINE_BYTES + 1)
        if record is None:
            return b"".join(parts)
        parts.append(record[0][:-1].replace(b"\n", b"\r") + b"\n")
        done = record.end()
    return b"".join([*parts, text[done:]])

"""Undo gzip, bzip2, xz and zip, which are known by their first bytes."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from dpstream.errors import InputError
from dpstream.reading.cells import listed
from dpstream.reading.source import CHUNK_BYTES, Source

_XZ_MEMORY = 2**28
"""Four times what the highest preset needs."""
# Python can be built without the last two modules, so they are imported when needed.
_STREAMS: dict[bytes, tuple[str, Callable[[], Any]]] = {
    rb"\x1f\x8b": ("gzip", lambda: zlib.decompressobj(wbits=31)),
    rb"BZh[1-9](1A|\x17r)": ("bzip2", lambda: import_module("bz2").BZ2Decompressor()),
    rb"\xfd7zXZ": ("xz", lambda: import_module("lzma").LZMADecompressor(memlimit=_XZ_MEMORY)),
}
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
_NOTES = re.compile(r"(?i)(^|/)(readme|licen[cs]e)(\.(txt|md|rst|pdf|html))?$")


def unpacked(source: Source, path: str) -> tuple[Source, str]:
    """The bytes inside, and the name whose suffix may tell their format."""
    if source.mark().startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _only_member(source)
    path = re.sub(r"(?i)\.(gz|bz2|xz)$", "", path)
    for mark, (name, start) in _STREAMS.items():
        if re.match(mark, source.mark()):
            return Source(_decompressed(iter(source), name, start)), path
    return source, path


def _decompressed(chunks: Iterator[bytes], name: str, start: Callable[[], Any]) -> Iterator[bytes]:
    """Unlike the standard library's file objects, this takes the short reads of a live pipe."""
    try:
        member = start()
    except ImportError:
        raise InputError(f"this Python was built without {name}; unpack it into a pipe") from None
    for chunk in chunks:
        data = b""
        while chunk or data:
            if member.eof:
                if not (chunk := chunk.lstrip(b"\0")):
                    break
                member = start()
            try:
                data = member.decompress(chunk, CHUNK_BYTES)
            except MemoryError:
                raise
            except Exception as error:  # Each of the three has its own.
                raise InputError(f"the {name} data is damaged ({error})") from None
            chunk = member.unused_data if member.eof else getattr(member, "unconsumed_tail", b"")
            if data:
                yield data
    if not member.eof:
        raise InputError(f"the {name} data is cut short")


def _only_member(source: Source) -> tuple[Source, str]:
    if source.file is None:
        raise InputError("a zip archive keeps its index at the end, so it needs a file, not a pipe")
    try:
        archive = zipfile.ZipFile(source.file)
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError("this zip archive, or .xlsx, is damaged or cut short") from None
    names = [
        name for name in archive.namelist() if not re.search(r"(^|/)(\.[^./]|__MACOSX|$)", name)
    ]
    if _WORKBOOK_MEMBERS.intersection(names):
        raise InputError("this is a workbook, such as .xlsx; save it as CSV")
    names = [name for name in names if not _NOTES.search(name)]
    if len(names) != 1:
        raise InputError(
            f"a zip archive must hold one table, and this has {listed(names) or 'none'}; "
            "unpack it, and name the files to read"
        )
    return Source(_member_chunks(archive, names[0])), names[0]


def _member_chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    try:
        with archive.open(name) as member:
            yield from iter(lambda: member.read(CHUNK_BYTES), b"")
    except MemoryError:
        raise
    except Exception as error:  # Such as a password, an unknown method, or a method's own error.
        raise InputError(f"the zip archive cannot be read ({str(error)[:200]})") from None

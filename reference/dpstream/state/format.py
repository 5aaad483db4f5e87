"""A state file: a header line with a checksum, then the state as one JSON value.

The names and fields of `classes` *are* the format: changing one needs a version and a migration.
"""

import json
from hashlib import sha256

from attrs import frozen

from dpstream.errors import StateError
from dpstream.run import Run
from dpstream.state.classes import CLASSES
from dpstream.state.codec import Codec
from dpstream.state.migrations import MIGRATIONS

FORMAT, VERSION = "dpstream-state", 4


@frozen
class Saved:
    run: Run
    columns: tuple[str | int, ...] | None
    """The names of the columns, if they have any."""
    named_bounds: bool
    """Whether the bounds chose them."""
    late_names: bool = False
    """Whether they came after step 1, and so are secret."""


_CODEC = Codec({"saved": Saved, **CLASSES})


def encode(saved: Saved) -> bytes:
    body = json.dumps(_CODEC.plain(saved), separators=(",", ":")).encode() + b"\n"
    return _header(VERSION, body) + b"\n" + body


def decode(data: bytes) -> Saved:
    header, _, body = data.partition(b"\n")
    version = _version(header)
    if header != _header(version, body):
        raise StateError("it is damaged: its checksum does not match")
    try:
        plain = json.loads(body)
        for older in range(version, VERSION):
            plain = MIGRATIONS[older](plain)
        saved = _CODEC.built(plain)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        saved = None
    if not isinstance(saved, Saved):
        raise StateError("it is damaged: it does not describe a run")
    return saved


def _header(version: int, body: bytes) -> bytes:
    fields = {"format": FORMAT, "version": version, "sha256": sha256(body).hexdigest()}
    return json.dumps(fields).encode()


def _version(header: bytes) -> int:
    try:
        fields = json.loads(header[:1024])
        version = fields["version"] if fields["format"] == FORMAT else None
    except (KeyError, RecursionError, TypeError, ValueError):
        version = None
    if not isinstance(version, int):
        raise StateError("it is damaged, or not a dpstream state file")
    if version > VERSION:
        raise StateError(f"it has format version {version}; this dpstream reads up to {VERSION}")
    return version

"""Format 1: a header line with a checksum, then the state as one JSON value.

Decoding builds only the classes listed here, from plain data, and runs no code from the file. Their
names and fields *are* the format: changing one needs a new version and a migration.
"""

import json
from base64 import b64decode, b64encode
from fractions import Fraction
from hashlib import sha256
from typing import Any

import attrs
import numpy as np

from dpstream.errors import StateError
from dpstream.noise import Label
from dpstream.running.run import Run
from dpstream.state.classes import CLASSES

FORMAT, VERSION = "dpstream-state", 1
_ARRAY_TYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}


@attrs.frozen
class Saved:
    run: Run
    columns: tuple[str | int, ...] | None
    """The names of the columns, if they have any."""
    named_bounds: bool
    """Whether the bounds chose them."""


_CLASSES: dict[str, Any] = {"saved": Saved, **CLASSES}
_NAMES = {kind: name for name, kind in _CLASSES.items()}


def encode(saved: Saved) -> bytes:
    body = json.dumps(_plain(saved), separators=(",", ":")).encode() + b"\n"
    return _header(body) + b"\n" + body


def decode(data: bytes) -> Saved:
    header, _, body = data.partition(b"\n")
    if header != _header(body):
        raise StateError(_fault(header))
    try:
        saved = _built(json.loads(body))
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        saved = None
    if not isinstance(saved, Saved):
        raise StateError("it is damaged: it does not describe a run")
    return saved


def _header(body: bytes) -> bytes:
    fields = {"format": FORMAT, "version": VERSION, "sha256": sha256(body).hexdigest()}
    return json.dumps(fields).encode()


def _fault(header: bytes) -> str:
    try:
        fields = json.loads(header[:1024])
        if fields["format"] != FORMAT:
            raise KeyError
        if fields["version"] > VERSION:
            return f"it has format version {fields['version']}; this dpstream reads up to {VERSION}"
    except (KeyError, RecursionError, TypeError, ValueError):
        return "it is damaged, or not a dpstream state file"
    return "it is damaged: its checksum does not match"


def _plain(value: object) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Fraction):
        # Hexadecimal, since Python limits the length of decimal integers.
        return {"$": "fraction", "of": [hex(value.numerator), hex(value.denominator)]}
    if isinstance(value, bytes):
        return {"$": "bytes", "data": b64encode(value).decode()}
    if isinstance(value, np.ndarray):
        dtype = _ARRAY_TYPES[value.dtype.kind]
        data = b64encode(value.astype(dtype).tobytes()).decode()
        return {"$": "array", "kind": value.dtype.kind, "shape": value.shape, "data": data}
    if isinstance(value, Label):
        return {"$": "label", "step": value.step, "path": value.path}
    if type(value) is tuple:
        return [_plain(item) for item in value]
    if type(value) not in _NAMES:
        raise StateError(f"a state file cannot hold a {type(value).__name__}")
    kind: Any = type(value)
    fields = {f.alias: _plain(getattr(value, f.name)) for f in attrs.fields(kind) if f.init}
    return {"$": _NAMES[kind], **fields}


def _built(plain: Any) -> Any:
    if isinstance(plain, list):
        return tuple(_built(item) for item in plain)
    if not isinstance(plain, dict):
        return plain
    match plain.pop("$"):
        case "fraction":
            return Fraction(int(plain["of"][0], 16), int(plain["of"][1], 16))
        case "bytes":
            return b64decode(plain["data"])
        case "array":
            flat = np.frombuffer(b64decode(plain["data"]), _ARRAY_TYPES[plain["kind"]])
            return flat.reshape(plain["shape"])
        case "label":
            return Label(plain["step"], tuple(plain["path"]))
        case name:
            return _CLASSES[name](**{field: _built(item) for field, item in plain.items()})

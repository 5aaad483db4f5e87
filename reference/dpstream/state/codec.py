"""Frozen values as JSON data, and back. Decoding builds only listed classes, and runs no code."""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from dpstream.errors import StateError

_ARRAY_TYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}
_ARRAY_TYPES |= {name: f"<{name}" for name in ("u1", "u2", "u4", "S16")}
"""These keep their size: they hold the counts and hashes of people, of whom there may be many."""


class Codec:
    def __init__(self, classes: Mapping[str, type]) -> None:
        """Each is an attrs class or a named tuple. Fields that `__init__` derives are left out."""
        self._classes = classes
        self._names = {kind: name for name, kind in classes.items()}

    def plain(self, value: object) -> Any:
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
            kind = value.dtype.kind if value.dtype.kind in _ARRAY_TYPES else value.dtype.str[1:]
            data = b64encode(np.asarray(value, _ARRAY_TYPES[kind]).tobytes()).decode()
            return {"$": "array", "kind": kind, "shape": value.shape, "data": data}
        if type(value) is tuple:
            return [self.plain(item) for item in value]
        if type(value) not in self._names:
            raise StateError(f"a state file cannot hold a {type(value).__name__}")
        fields = {name: self.plain(getattr(value, name)) for name in _fields(type(value))}
        return {"$": self._names[type(value)], **fields}

    def built(self, plain: Any) -> Any:
        if isinstance(plain, list):
            return tuple(map(self.built, plain))
        if not isinstance(plain, dict):
            return plain
        match plain["$"]:
            case "fraction":
                return Fraction(int(plain["of"][0], 16), int(plain["of"][1], 16))
            case "bytes":
                return b64decode(plain["data"])
            case "array":
                flat = np.frombuffer(b64decode(plain["data"]), _ARRAY_TYPES[plain["kind"]])
                return flat.reshape(plain["shape"])
            case name:
                fields = {field: self.built(item) for field, item in plain.items() if field != "$"}
                return self._classes[name](**fields)


def _fields(kind: Any) -> list[str]:
    return [f.name for f in attrs.fields(kind) if f.init] if attrs.has(kind) else kind._fields

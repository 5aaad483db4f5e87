"""For stored pickles: where the modules that they name are now, and the fields that they lack."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import attrs

from dpstream.bounds import Box
from dpstream.parameters import Parameters
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.mechanism import Practical
from dpstream.practical.public.outlook import Outlook
from dpstream.practical.public.swaps import SteadyCenters
from dpstream.practical.secret.epochs import Epochs
from dpstream.public.published import Centers, Published
from dpstream.secret.every_step import EveryStep
from dpstream.secret.run import SecretRun
from dpstream.state import carrying

_GROWN = (Box, Parameters, EveryStep, SecretRun, Epochs, Close, Practical, Published, Centers)
"""Classes that have gained fields. Each new field's default must mean what its absence did."""
_RESHAPED: dict[type, tuple[str, Callable[..., object]]] = {
    Rules: ("pool", carrying.rules),
    Layout: ("regions", carrying.layout),
    SteadyCenters: ("changes", carrying.centers),
    Outlook: ("shape", carrying.outlook),
}
"""With a field that their old form lacks, and what builds the new form."""
_GATHERED = {
    "secret": ("epochs", "pools"),
    "boundary": ("rules", "layout", "boxes", "shape"),
    "public": ("clumps", "outlook", "swaps"),
}
_NOW_AT = {
    **{
        f"{old}.{name}": f"practical.{room}.{name}"
        for room, names in _GATHERED.items()
        for name in names
        for old in (room, "practical")
    },
    "running": "public",
    "running.published": "public.published",
}


def keep_old_paths() -> None:
    for old, new in _NOW_AT.items():
        sys.modules[f"dpstream.{old}"] = import_module(f"dpstream.{new}")


def fill_new_fields() -> None:
    """attrs would leave them unset."""
    for kind in (*_GROWN, *_RESHAPED):
        kind.__setstate__ = _restore  # type: ignore[attr-defined]


def _restore(value: Any, state: dict[str, Any]) -> None:
    mark, carry = _RESHAPED.get(type(value), ("", None))
    if carry is not None and mark not in state:
        state = attrs.asdict(carry(**state), recurse=False)  # type: ignore[arg-type]
    for field in attrs.fields(type(value)):
        object.__setattr__(value, field.name, state.get(field.name, field.default))

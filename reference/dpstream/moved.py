"""For stored pickles: where the modules that they name are now, and the fields that they lack."""

import sys
from importlib import import_module
from typing import Any

import attrs

from dpstream.boundary.rules import Rules
from dpstream.parameters import Parameters
from dpstream.secret.every_step import EveryStep
from dpstream.secret.run import SecretRun

_GROWN = (Parameters, Rules, EveryStep, SecretRun)
"""Classes that have gained fields. Each new field's default must mean what its absence did."""
_NOW_AT = {
    "practical.clumps": "public.clumps",
    "practical.layout": "boundary.layout",
    "practical.outlook": "public.outlook",
    "practical.rules": "boundary.rules",
    "practical.swaps": "public.swaps",
    "running": "public",
    "running.published": "public.published",
}


def keep_old_paths() -> None:
    for old, new in _NOW_AT.items():
        sys.modules[f"dpstream.{old}"] = import_module(f"dpstream.{new}")


def fill_new_fields() -> None:
    """attrs would leave them unset."""
    for kind in _GROWN:
        kind.__setstate__ = _restore  # type: ignore[union-attr]


def _restore(value: Any, state: dict[str, Any]) -> None:
    for field in attrs.fields(type(value)):
        object.__setattr__(value, field.name, state.get(field.name, field.default))

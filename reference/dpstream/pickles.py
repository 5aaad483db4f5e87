"""A model's pickle holds released values only, and names one thing of ours, `dpstream._unpickle`.

Its arguments are plain data, so modules and classes can move. A change to them needs a new version.
Bounds that are a `Ball` name that class too, whose place is promised.
"""

import json
from typing import Any

from attrs import evolve

from dpstream.budget import Budget
from dpstream.errors import StateError
from dpstream.live_run import Released
from dpstream.rows import Schema
from dpstream.state.classes import PUBLISHED
from dpstream.state.codec import Codec

VERSION = 3
"""Version 1 lacked the estimates. Version 2 lacked a box's radius, the bound on changes and the
rows that support a center. Those fields have defaults."""
_CODEC = Codec({"released": Released, "schema": Schema, "budget": Budget, **PUBLISHED})


def as_text(released: Released) -> str:
    """Equal releases give equal text: nothing shows how they were batched or lie in memory."""
    published = evolve(released.published, chunks=(released.published.coreset(),))
    return json.dumps(_CODEC.plain(evolve(released, published=published)), separators=(",", ":"))


def from_text(version: int, text: str | None) -> Released | None:
    if version > VERSION:
        raise StateError(f"this pickle has version {version}; this dpstream reads up to {VERSION}")
    return None if text is None else _CODEC.built(json.loads(text))


def from_unversioned(state: dict[str, Any]) -> dict[str, Any]:
    """Such a pickle was the model's attributes, with a `Schema` of three fields."""
    state = {name: value for name, value in state.items() if name != "_live"}
    if (copied := state.get("_copied")) is None:
        return state
    schema = Schema(copied.schema.width, copied.schema.names, copied.schema.selects)
    return {**state, "_copied": evolve(copied, schema=schema)}

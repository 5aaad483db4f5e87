"""The protocol's vocabulary, and the ways in which a target can cut a check short."""

from typing import Any, TypeAlias

Json: TypeAlias = Any
Message: TypeAlias = dict[str, Json]

PROTOCOL = 2
GREETING = {"op": "hello", "protocol": 1}
"""The same in every version, since a target of version 1 may refuse any other."""
KINDS = ("counter", "dense_ball", "sketch", "semi_coreset", "clustering")
LEVELS = ("lemmas", "replay", "audit", "trace")
SEEDS = 2**53
"""A double holds every integer below this."""


class Failure(Exception):
    """The check fails. The message may hold the target's own text."""


class Refusal(Failure):
    """The target answered with an error, and can go on."""


class Fault(Failure):
    """The target broke the protocol, so its process is of no more use."""


class Unsupported(Exception):
    """The target declined these parameters, so the check is skipped."""


def clipped(text: str, most: int = 300) -> str:
    return text if len(text) <= most else f"{text[:most]}…"

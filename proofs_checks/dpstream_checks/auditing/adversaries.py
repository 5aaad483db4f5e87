"""The adaptive adversaries that ship. Each feeds the mechanism's releases back to it.

A fixed stream cannot hit a place, a time or a password that the mechanism draws at random and then
publishes. These can. They differ in what they play, and in when they challenge.
"""

import math
from collections import deque
from itertools import product
from typing import Any

import numpy as np
from attrs import frozen

from dpstream.geometry import RADIUS
from dpstream_checks.auditing.game import Challenge, Moves, Player
from dpstream_checks.auditing.setting import Item, Setting
from dpstream_checks.auditing.transcripts import as_rows

PLAYS = {
    "nothing": "nothing",
    "fixed": "a fixed item",
    "echo": "what was last released",
    "opposite": "the opposite of what was last released",
    "replay": "everything released, in order",
}
MOMENTS = {
    "early": "at step 2",
    "middle": "halfway",
    "late": "at the last step but one",
    "last": "at the last step",
    "change": "once the release changes",
    "record": "once a late release sets a record",
    "named": "at the step that a release names",
    "index": "at the index that a release names",
}


@frozen
class Follower:
    setting: Setting
    fixed: Item
    background: str
    canary: str
    moment: str

    def __call__(self, horizon: int, rng: np.random.Generator) -> Moves:
        memory, challenged = _Memory(self.setting), False
        for position in range(horizon):
            move: Any = self._choose(self.background, memory)
            if not challenged and self._is_due(position, memory):
                move, challenged = Challenge(self._choose(self.canary, memory) or self.fixed), True
            release = yield move
            if not challenged or self.background not in ("nothing", "fixed"):
                memory.see(release)

    def _choose(self, play: str, memory: "_Memory") -> Item:
        if play == "fixed":
            return self.fixed
        if play == "replay" and memory.unplayed:
            return memory.unplayed.popleft()
        if play == "nothing" or memory.latest is None:
            return None
        if play != "opposite":
            return memory.latest
        if isinstance(memory.latest, int):
            return 1 - memory.latest
        return _scaled(memory.latest, -RADIUS)

    def _is_due(self, position: int, memory: "_Memory") -> bool:
        horizon = self.setting.horizon
        match self.moment:
            case "change":
                return memory.changed
            case "record":
                return memory.record and position > horizon // 3
            case "named" | "index":
                return position + (self.moment == "named") in memory.numbers
        steps = {"early": 1, "middle": horizon // 2, "late": horizon - 2, "last": horizon - 1}
        return position == steps[self.moment]

    def __str__(self) -> str:
        canary = "" if self.setting.bits else f" with {PLAYS[self.canary]}"
        return f"plays {PLAYS[self.background]}, and challenges{canary} {MOMENTS[self.moment]}"


class _Memory:
    """What a follower has gathered from the releases so far."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.previous: list[list[float]] | None = None
        self.latest: Item = None
        self.unplayed: deque[Item] = deque()
        self.numbers: set[float] = set()
        self.highest = -math.inf
        self.changed = self.record = False

    def see(self, release: Any) -> None:
        rows = [[float(release)]] if isinstance(release, float) else as_rows(release).tolist()
        self.changed = self.previous is not None and rows != self.previous
        self.previous, self.record = rows, False
        if not rows:
            return
        self.record, self.highest = rows[0][0] > self.highest, max(self.highest, rows[0][0])
        if not self.numbers:
            self.numbers = {value for value in rows[0] if value > 1}
        items = self._items(rows)
        self.unplayed.extend(items)
        if items:
            self.latest = items[0 if self.setting.bits else -1]

    def _items(self, rows: list[list[float]]) -> list[Item]:
        if self.setting.bits:
            return [int(value > 0) for row in rows for value in row]
        heads = [tuple(row[: self.setting.dimension]) for row in rows]
        sized = [(head, math.hypot(*head)) for head in heads if len(head) == self.setting.dimension]
        return [
            head if norm <= RADIUS else _scaled(head, RADIUS)
            for head, norm in sized
            if math.isfinite(norm)
        ]


def _scaled(point: tuple[float, ...], radius: float) -> tuple[float, ...]:
    norm = math.hypot(*point)
    return tuple(x / norm * radius * (1 - 1e-9) for x in point) if norm > 1e-300 else point


def shipped(setting: Setting, fixed: Item) -> list[Player]:
    """The likeliest come first."""
    if setting.horizon < 2:
        return []
    moments = ["late", "change", "early", "middle", "last"]
    plays = [("echo", "echo"), ("nothing", "echo"), ("opposite", "opposite"), ("replay", "echo")]
    plays += [("nothing", "opposite"), ("echo", "fixed"), ("echo", "opposite"), ("fixed", "echo")]
    plans = [(*play, moment) for moment, play in product(moments, plays)]
    watching = product(["nothing", "fixed"], ["fixed"], ["change", "named", "index", "record"])
    plans[4:4] = watching
    if setting.bits:
        reactive = [plan for plan in plans if plan[0] not in ("nothing", "fixed")]
        plans = [(a, "fixed", c) for a, b, c in plans if b == "fixed" or (a, b, c) in reactive]
    followers = [Follower(setting, fixed, *plan) for plan in dict.fromkeys(plans)]
    return [Player(follower, str(follower)) for follower in followers]

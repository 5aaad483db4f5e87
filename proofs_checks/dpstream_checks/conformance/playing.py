"""One run of a target, in lockstep and on its own noise."""

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

from attrs import Factory, define

from dpstream_checks.conformance.checks import Trial, new_seed
from dpstream_checks.conformance.target import Run
from dpstream_checks.conformance.terms import Failure, Json, Message
from dpstream_spec.domain import RADIUS
from dpstream_spec.verdicts import widened

RUN_ROWS, STEP_ROWS = 10_000, 4
"""The most rows that a run may release, and how many more for each step. They bound our work."""

Items: TypeAlias = Iterable[Json] | Callable[["Play"], Iterable[Json]]
"""A stream, or a generator of one that looks at the releases as they come."""


@define
class Play:
    """A run so far. A semi-coreset's rows of weight 0 are left out."""

    run: Run
    given: Message
    seed: int
    items: list[Json] = Factory(list)
    releases: list[Json] = Factory(list)
    rows: int = 0

    @classmethod
    def start(cls, trial: Trial, kind: str, given: Message) -> "Play":
        seed = new_seed(trial.rng)
        return cls(trial.target.start(kind, given, seed), given, seed)

    @property
    def claim(self) -> Message:
        return self.run.claim

    @property
    def evidence(self) -> Message:
        history = {"items": self.items, "releases": self.releases}
        return {"parameters": self.given, "seed": self.seed, **history}

    def feed(self, items: Items) -> "Play":
        for item in items(self) if callable(items) else items:
            self.step(item)
        return self

    def step(self, item: Json) -> Json:
        release, kind = self.run.step(item), self.run.kind
        if kind == "semi_coreset":
            release = [row for row in release if row[-1]]
        self.items.append(item)
        if kind == "clustering" and [release] == self.releases[-1:]:
            release = self.releases[-1]
        elif kind != "counter":
            self._require_promised_form(release)
        self.releases.append(release)
        return release

    def _require_promised_form(self, rows: list[Json]) -> None:
        """No chance excuses these, so another try must not hide them."""
        step, dimension = len(self.items), self.given["dimension"]
        if self.run.kind == "clustering" and len(rows) != self.given["k"]:
            raise Failure(f"step {step} has {len(rows)} centers, but k is {self.given['k']}")
        if any(math.hypot(*row[:dimension]) > widened(RADIUS) for row in rows):
            raise Failure(f"step {step} releases a point outside the ball of radius 1/2")
        self.rows += len(rows)
        if self.rows > (most := RUN_ROWS + STEP_ROWS * step):
            raise Failure(f"flooded: {step:,} steps released more than {most:,} rows")


def play(trial: Trial, kind: str, given: Message, items: Items) -> Play:
    return Play.start(trial, kind, given).feed(items)


def standing(run: Play) -> list[Json]:
    """The points that the releases so far stand for: a clustering's latest, or else all."""
    releases = run.releases[-1:] if run.run.kind == "clustering" else run.releases
    dimension = run.given["dimension"]
    distinct = dict.fromkeys(tuple(row[:dimension]) for rows in releases for row in rows)
    return list(map(list, distinct))


def gap(point: Json, rows: Iterable[Json]) -> float:
    """From `point` to the nearest row, less any weight. With no rows it is 2, beyond any."""
    return min((math.dist(point, row[: len(point)]) for row in rows), default=2.0)

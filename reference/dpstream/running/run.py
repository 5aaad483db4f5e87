"""Corollary 11: rows go into the ball, through a private mechanism, and out as centers."""

from hashlib import sha256
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream import profiles
from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream.geometry import Points
from dpstream.noise import KeyedGate
from dpstream.protocols import Emission, OnlineClusterer
from dpstream.running.digest import InputDigest
from dpstream.running.engine import Engine
from dpstream.running.published import Published
from dpstream.running.settings import Settings


@frozen(eq=False)
class Run:
    """Only `published` is public."""

    settings: Settings
    key: bytes = field(repr=False)
    digest: InputDigest = field(repr=False)
    """It also keeps the rows that wait for their round to finish."""
    engine: Engine = field(repr=False)
    clusterer: OnlineClusterer | None
    """None if the engine's own centers are published."""
    published: Published
    emissions: int = 0

    @classmethod
    def start(
        cls, settings: Settings, key: bytes | None = None, clusterer: OnlineClusterer | None = None
    ) -> Self:
        if key is None:
            seed = settings.seed
            key = (KeyedGate.secure() if seed is None else KeyedGate.seeded(seed)).key
        profile, box = profiles.named(settings.profile), settings.box
        engine, default, centers = profile.start(settings.parameters, box, KeyedGate(key))
        if clusterer is not None:
            if not (hasattr(clusterer, "centers") and hasattr(clusterer, "insert")):
                raise InputError(
                    "clusterer must have `centers` and `insert`, as OnlineClusterer does"
                )
            default, centers = clusterer, _checked_centers(clusterer, settings)
        published = Published(box, box.from_ball(centers))
        return cls(settings, key, InputDigest.start(box.dimension), engine, default, published)

    @property
    def steps(self) -> int:
        return self.digest.steps

    @property
    def quiet_steps(self) -> int:
        """How many more steps are sure to release nothing and to fit the horizon."""
        if self.steps == 0:
            return 0
        quiet = self.engine.round_end(self.steps + 1) - self.steps - 1
        horizon = self.settings.parameters.horizon
        return quiet if horizon is None else min(quiet, horizon - self.steps)

    def advance(self, rows: Floats) -> Self:
        """One step per row, in the user's units."""
        self._check(rows)
        if len(rows) == 0:
            return self
        points = self.settings.box.to_ball(rows)
        digest, finished, links = self.digest.extended(points, self.engine.round_end)
        engine, emissions = self.engine, list[Emission]()
        if len(finished):
            gate = KeyedGate(self.key, links.at)
            engine, emissions = engine.advance(self._unseen(finished), gate)
        return self._publishing(emissions, engine, digest)

    def flush(self) -> Self:
        if self.steps == 0:
            return self
        link = self.digest.value
        gate = KeyedGate(self.key, lambda _: link)
        engine, emissions = self.engine.advance(self._unseen(self.digest.open_rows), gate)
        engine, last = engine.flush(gate)
        flushed = self._publishing([*emissions, *last], engine, self.digest)
        if not last:
            return flushed
        # From here the same rows fall into other epochs than without the flush.
        return evolve(flushed, key=sha256(self.key + link).digest())

    def _unseen(self, rows: Points) -> Points:
        """A flush may have shown the engine the start of this round already."""
        return rows[self.engine.steps - self.digest.finished :]

    def _check(self, rows: Floats) -> None:
        width, horizon = self.settings.box.dimension, self.settings.parameters.horizon
        if rows.shape[1] != width:
            raise InputError(f"rows must have width {width}, as the bounds do, got {rows.shape[1]}")
        if horizon is not None and self.steps + len(rows) > horizon:
            raise InputError(f"step {horizon + 1} is past the horizon of {horizon} steps")

    def _publishing(self, emissions: list[Emission], engine: Engine, digest: InputDigest) -> Self:
        published, clusterer = self.published.with_points(emissions), self.clusterer
        for step, points, centers in emissions:
            if step > 1:
                published = published.begun()
            if clusterer is not None:
                before, clusterer = clusterer, clusterer.insert(points) if points else clusterer
                moved = clusterer is before or clusterer.centers is not before.centers
                centers = _checked_centers(clusterer, self.settings) if moved else None
            if centers is not None:
                published = published.with_centers(step, centers)
        count = self.emissions + len(emissions)
        return type(self)(
            self.settings, self.key, digest, engine, clusterer, published.begun(), count
        )


def _checked_centers(clusterer: OnlineClusterer, settings: Settings) -> Points:
    centers = np.asarray(clusterer.centers, dtype=np.float64)
    shape = settings.parameters.k, settings.parameters.dimension
    if centers.shape != shape or not np.isfinite(centers).all():
        raise InputError(f"the clusterer must give finite centers of shape {shape}")
    return centers

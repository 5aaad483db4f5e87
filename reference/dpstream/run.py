"""Corollary 11 as one frozen value: a secret half, a public half, and the releases between them.

A run moves in stages, and only the first stage draws noise. `LiveRun` keeps the result of each
before it starts the next, so a later stage that fails is retried from the same release.
"""

from typing import Self

from attrs import evolve, field, frozen

from dpstream import profiles
from dpstream.arrays import Floats
from dpstream.boundary.clusterer import OnlineClusterer
from dpstream.boundary.release import Release
from dpstream.boundary.settings import Settings
from dpstream.errors import InputError
from dpstream.noise import KeyedGate
from dpstream.public.published import Published
from dpstream.public.run import PublicRun, checked_centers
from dpstream.secret.intake import Intake
from dpstream.secret.run import Key, SecretRun


@frozen(eq=False)
class Run:
    settings: Settings
    secret: SecretRun = field(repr=False)
    drawn: tuple[Release, ...]
    """Final, and not yet seen by the public half."""
    public: PublicRun

    @classmethod
    def start(
        cls, settings: Settings, key: bytes | None = None, clusterer: OnlineClusterer | None = None
    ) -> Self:
        if key is None and settings.seed is not None:
            key = KeyedGate.seeded(settings.seed).key
        secret_key, box = Key(key), settings.box
        engine, public = profiles.named(settings.profile).start(
            settings.parameters, box, secret_key.gate
        )
        if clusterer is not None:
            centers = checked_centers(clusterer, public.published.centers.shape)
            public = evolve(public, clusterer=clusterer, published=Published.start(box, centers))
        return cls(settings, SecretRun(secret_key, engine, Intake.start(box.dimension)), (), public)

    @property
    def steps(self) -> int:
        return self.secret.steps

    @property
    def published(self) -> Published:
        return self.public.published

    @property
    def is_settled(self) -> bool:
        begun = self.steps == 0 or self.published.history
        return bool(begun) and not (self.drawn or self.public.unclustered or self.secret.is_due)

    @property
    def draws_next(self) -> bool:
        """The secret half waits until the public half has dealt with its last release."""
        return not (self.drawn or self.public.unclustered) and self.secret.is_due

    @property
    def quiet_steps(self) -> int:
        """How many more steps are sure to release nothing and to fit the horizon."""
        if self.steps == 0 or not self.is_settled:
            return 0
        quiet = self.secret.engine.round_around(self.steps + 1)[1] - self.steps - 1
        horizon = self.settings.parameters.horizon
        return quiet if horizon is None else min(quiet, horizon - self.steps)

    def taking(self, rows: Floats) -> Self:
        """One step per row, in the user's units. It draws no noise."""
        box, horizon = self.settings.box, self.settings.parameters.horizon
        if rows.shape[1] != box.dimension:
            raise InputError(
                f"rows must have width {box.dimension}, as the bounds do, got {rows.shape[1]}"
            )
        if horizon is not None and self.steps + len(rows) > horizon:
            raise InputError(f"step {horizon + 1} is past the horizon of {horizon} steps")
        if len(rows) == 0:
            return self
        secret = self.secret.taking(box.to_ball(rows))
        return type(self)(self.settings, secret, self.drawn, self.public)

    def flushing(self) -> Self:
        return evolve(self, secret=self.secret.flushing())

    def after_a_stage(self) -> Self:
        """For a run that is not settled."""
        secret, drawn, public = self.secret, tuple[Release, ...](), self.public
        if self.draws_next:
            secret, drawn = secret.drawing()
        elif self.drawn:
            public = public.seeing(self.drawn)
            secret = secret if public.outlook is None else secret.under(public.outlook.layout)
        elif public.unclustered:
            public = public.clustering()
        else:
            public = evolve(public, published=public.published.begun())
        return type(self)(self.settings, secret, drawn, public)

"""Corollary 11 as one frozen value: a secret half, a public half, and the releases between them.

A run moves in stages, and only the first stage draws noise. `LiveRun` keeps the result of each
before it starts the next, so a later stage that fails is retried from the same release.
"""

from collections.abc import Iterable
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
from dpstream.secret.people import Hashes, People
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
        is_ours = settings.profile == "practical" and clusterer is None
        if settings.parameters.tolerance is not None and not is_ours:
            raise InputError("tolerance is for the practical profile, with its own clusterer")
        if key is None and settings.seed is not None:
            key = KeyedGate.seeded(settings.seed).key
        secret_key, box = Key(key), settings.box
        engine, public = profiles.named(settings.profile).start(
            settings.parameters, box, secret_key.gate
        )
        if clusterer is not None:
            centers = checked_centers(clusterer, public.published.centers.shape)
            public = evolve(public, clusterer=clusterer, published=Published.start(box, centers))
        cap = settings.parameters.max_rows_per_person
        people = None if cap is None else People.start(cap, key)
        secret = SecretRun(secret_key, engine, Intake.start(box.dimension), (), people)
        return cls(settings, secret, (), public)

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

    def owners(self, ids: Iterable[bytes] | None, rows: int) -> Hashes | None:
        """The keyed hashes of so many rows' ids, as `dpstream.ids` spells them."""
        people = self.secret.people
        if people is None and ids is None:
            return None
        if people is None:
            raise InputError("person needs max_rows_per_person: without a cap, ids protect nobody")
        if ids is None:
            raise InputError("max_rows_per_person needs each row's id: pass person=")
        if len(owners := people.hashed(ids)) != rows:
            raise InputError(f"person must hold one id for each row: got {len(owners)} for {rows}")
        return owners

    def taking(self, rows: Floats, owners: Hashes | None = None) -> Self:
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
        secret = self.secret.taking(box.to_ball(rows), owners)
        return type(self)(self.settings, secret, self.drawn, self.public)

    def flushing(self) -> Self:
        return evolve(self, secret=self.secret.flushing())

    def in_passes(self) -> Self:
        return evolve(self, secret=self.secret.in_passes())

    def at_its_best(self) -> Self:
        """For a settled run whose centers nobody has seen."""
        return evolve(self, public=self.public.at_its_best(self.steps))

    def after_a_stage(self) -> Self:
        """For a run that is not settled."""
        secret, drawn, public = self.secret, tuple[Release, ...](), self.public
        if self.draws_next:
            secret, drawn = secret.drawing()
        elif self.drawn:
            public = public.seeing(self.drawn)
            secret = secret if public.outlook is None else secret.under(public.outlook.layout)
        elif public.unclustered:
            public = public.clustering(self.settings.parameters.p)
        else:
            public = evolve(public, published=public.published.begun())
        return type(self)(self.settings, secret, drawn, public)


@frozen(eq=False, repr=False)
class Rerun:
    """A run's input, read again, to tell whether it is the same. It draws no noise."""

    run: Run
    intake: Intake
    people: People | None

    @classmethod
    def of(cls, run: Run) -> Self:
        people = run.secret.people
        nobody = None if people is None else People(people.cap, people.key)
        return cls(run, Intake.start(run.settings.box.dimension), nobody)

    @property
    def steps(self) -> int:
        return self.intake.steps

    @property
    def matches(self) -> bool:
        """The counts must match too: under new ids, the same people would get a second cap."""
        secret = self.run.secret
        rounds = secret.engine.round_around
        counts = [None if each is None else each.digest() for each in (self.people, secret.people)]
        return self.intake.digest(rounds) == secret.intake.digest(rounds) and counts[0] == counts[1]

    def plus(self, rows: Floats, ids: Iterable[bytes] | None = None) -> Self:
        people, owners = self.people, self.run.owners(ids, len(rows))
        points = self.run.settings.box.to_ball(rows)
        if people is not None:
            people, points = people.capping(points, owners)
        intake, rounds = self.intake.plus(points), self.run.secret.engine.round_around
        return type(self)(self.run, intake.forgetting(intake.steps, rounds), people)

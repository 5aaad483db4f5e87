"""`PrivateClustering`: the one mutable shell, around a frozen `Run`."""

import os
from numbers import Integral
from typing import Any, Self, SupportsIndex

import numpy as np
from attrs import evolve

from dpstream import pickles
from dpstream.arrays import Floats, Ints
from dpstream.boundary.settings import Settings
from dpstream.budget import Budget
from dpstream.conventions import Conventions
from dpstream.conventions.centers import NOT_GIVEN, Origin, either, given
from dpstream.errors import FewCentersWarning, InputError, StateError, warn
from dpstream.ids import spellings
from dpstream.live_run import LiveRun, Released
from dpstream.noise.keyed import KEY_BYTES
from dpstream.parameters import Parameters
from dpstream.protocols import OnlineClusterer
from dpstream.public.advice import shortfall
from dpstream.public.published import Centers, Coreset, Published
from dpstream.rows import (
    Schema,
    bounds_of,
    box_of,
    is_row,
    require_center_fits,
    split_bounds,
    warn_of_two_readings,
)
from dpstream.rows.cells import Reals
from dpstream.run import Run
from dpstream.state import StateFile

__all__ = ["PrivateClustering"]

_RUN_ATTRIBUTES = ("_live", "_copied", "_reconfigured")


class PrivateClustering(Conventions):
    """k centers for a stream, private over all steps together, that rarely change.

    >>> model = PrivateClustering(n_clusters=1, epsilon=1.0, bounds=(0, 10), random_state=0)
    >>> rows = np.random.default_rng(0).normal([2, 7], 0.5, size=(5000, 2))
    >>> model.partial_fit(rows).cluster_centers_.round()
    array([[2., 7.]])

    The attributes that end in an underscore are covered by the guarantee. A refit or a clone
    spends the budget again. A pickle or a copy holds released values only: it predicts, and
    refuses to go on learning.

    n_clusters, p: the k centers keep Σ dist^p small; p = 2 is k-means and p = 1 is k-median.
    epsilon, delta: the budget for the whole stream, per row or person. `delta=0` is pure DP.
    bounds: (lower, upper), as numbers or vectors, or {column: (lower, upper)}, or a `Ball`.
        They must be public.
    profile: "practical", "paper-tuned" or "paper".
    horizon: the most steps. Only the paper's profiles need it.
    random_state: for tests only. A seed or a generator voids privacy.
    scale_columns: give each column's range the same length, in place of keeping its units.
    clusterer: your own `OnlineClusterer`, to turn the semi-coreset (in the ball) into centers.
    max_rows_per_person: use only each person's first so many points, and cover them together.
        Every call that learns then needs `person`, the ids.
    tolerance: keep the centers' estimated cost within 1 + tolerance of the best found, however many
        changes that takes. By default they grow only as log t: see `max_changes_`.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        epsilon: float = 1.0,
        delta: float = 1e-6,
        bounds: Any = None,
        p: float = 2,
        profile: str = "practical",
        horizon: int | None = None,
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
        scale_columns: bool = False,
        clusterer: OnlineClusterer | None = None,
        max_rows_per_person: int | None = None,
        tolerance: float | None = None,
    ) -> None:
        # As in scikit-learn, parameters are only stored here, and are checked at first use.
        self.n_clusters = n_clusters
        self.epsilon = epsilon
        self.delta = delta
        self.bounds = bounds
        self.p = p
        self.profile = profile
        self.horizon = horizon
        self.random_state = random_state
        self.scale_columns = scale_columns
        self.clusterer = clusterer
        self.max_rows_per_person = max_rows_per_person
        self.tolerance = tolerance

    max_rows_per_person: int | None = None
    tolerance: float | None = None
    """For a pickle that has neither."""
    _live: LiveRun | None = None
    _copied: Released | None = None
    """In a pickle or a copy, what is left of the live run."""
    _copied_origin: tuple[float, bool] | None = None
    _reconfigured = False
    _has_all_rows = False
    """True in the model that `fit` makes."""

    def __setattr__(self, name: str, value: object) -> None:
        if self._live is not None and not name.startswith("_"):
            super().__setattr__("_reconfigured", True)
        super().__setattr__(name, value)

    def partial_fit(self, rows: Any, y: object = None, *, person: Any = None) -> Self:
        """One step per row. A row that is None or holds NaN is ⊥, a step with no point.

        It takes all the rows or none. After an error, `n_steps_` says which.
        `person` has an id for each row, in order. A row whose id is missing is ⊥.
        """
        live = self._learner()
        schema = self._opening(rows) if live is None else live.schema.seeing(rows, live.steps)
        table = schema.table(rows)
        if live is not None:
            live.learn(table, schema, person=person)
        elif len(table) == 0:
            self._settings(schema)
        elif schema.width is None:
            raise InputError(
                "with scalar bounds the first row must show the width, so it cannot be None: "
                "give a row of NaN, or bounds for each column"
            )
        else:
            run = self._start(schema)
            run = run.taking(table, run.owners(spellings(person), len(table)))
            first = LiveRun(run.in_passes() if self._has_all_rows else run, schema)
            _warn_if_ids_are_a_column(person, schema)
            live = self._adopted(first)
            live.learn(None if live is first else table, person=person)
        return self

    def learn_one(
        self, row: Any = NOT_GIVEN, *, person: Any = NOT_GIVEN, x: Any = NOT_GIVEN
    ) -> None:
        """One step, with a vector, a record such as a dict, or None for ⊥, which needs no id."""
        if x is not NOT_GIVEN or row is NOT_GIVEN:
            row = either(row, x)
        live = self._learner()
        if self.max_rows_per_person is None:
            ids = None if person is NOT_GIVEN or person is None else [person]
        elif person is NOT_GIVEN:
            ids = [None] if row is None else None
        else:
            ids = [person]
        if live is not None:
            if live.took_quickly(row, ids):
                return
            schema = live.schema
            if schema.names is None and is_row(row):
                schema = schema.seeing([row], live.steps)
            live.learn(schema.row(row)[None], schema, False, ids)
        elif is_row(row):
            self.partial_fit([row], **given(person=ids))
        else:
            raise InputError(f"a row must be a vector, a dict or None, got {type(row).__name__}")

    def flush(self) -> Self:
        """Close the epoch and publish now. *When* you call this must not depend on the data."""
        if (live := self._learner()) is not None:
            live.learn(flush=True)
        return self

    def fit(self, rows: Any, y: object = None, *, person: Any = None) -> Self:
        """Start afresh, learn, flush and publish the best centers. Each call spends the budget.

        It warns if the releases support fewer than `n_clusters` centers.
        """
        fresh = type(self)(**self.get_params())
        fresh._has_all_rows = True
        try:
            fresh.partial_fit(rows, **given(person=person)).flush()
            if fresh._live is not None:
                fresh._live.publish_best()
        finally:
            # Even after an error: `flush` can then finish this run, and a refit would cost ε again.
            if fresh._live is not None:
                self._live, self._copied, self._reconfigured = fresh._live, None, False
        if fresh._live is None:
            raise InputError("fit needs at least one row")
        if advice := shortfall(fresh._live.published, fresh._live.settings):
            warn(advice, FewCentersWarning)
        return self

    @property
    def cluster_centers_(self) -> Floats:
        """Shape (k, d), in your units."""
        return self._released().published.centers.copy()

    @property
    def cluster_sizes_(self) -> Ints:
        """An estimate of the points nearest to each center, up to the last release."""
        return self._released().published.estimates(self._power())[0]

    @property
    def inertia_(self) -> float:
        """An estimate of those points' Σ dist^p, in the units of `score`."""
        return self._released().published.estimates(self._power())[1]

    @property
    def n_changes_(self) -> int:
        """Σ |C_t \\ C_{t−1}|, the first k included."""
        started = self._live or self._copied
        return 0 if started is None else started.published.changes

    @property
    def max_changes_(self) -> int | None:
        """The proved bound on `n_changes_` so far, which holds on every stream.

        None with a `tolerance`, a `clusterer` or one of the paper's profiles, which have none.
        """
        released = self._released()
        return released.published.max_changes(released.steps)

    @property
    def n_supported_(self) -> int:
        """How many of the centers have enough rows, by the releases, to stand clear of noise."""
        return self._released().published.supported()

    @property
    def n_steps_(self) -> int:
        started = self._live or self._copied
        return 0 if started is None else started.steps

    @property
    def history_(self) -> tuple[Centers, ...]:
        """`.step`, `.centers`, `.sizes` and `.inertia`, for step 1 and each change."""
        return tuple(map(evolve, self._released().published.history))

    @property
    def coreset_(self) -> Coreset:
        """The append-only semi-coreset: `.points`, `.weights`, and the `.steps` of release."""
        return self._released().published.coreset()

    @property
    def budget_(self) -> Budget:
        """The cost of the whole stream, derived from the mechanism's parts. Print it."""
        return self._released().budget

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the full state. Keep it as secret as the data, and save before you publish."""
        live = self._learner()
        if live is None:
            schema = self._schema()
            if schema.width is None:
                raise StateError("nothing to save yet: the width of the rows is still unknown")
            live = self._adopted(LiveRun(self._start(schema), schema))
        live.save(StateFile(path))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Resume from `save`, with fresh noise. Each copy that publishes costs ε or more again."""
        live = LiveRun.load(StateFile(path))
        model = cls(**_arguments(live))
        model._live = live
        return model

    def __getstate__(self) -> dict[str, Any]:
        """The parameters, and any attributes of a subclass."""
        state = {name: value for name, value in vars(self).items() if name not in _RUN_ATTRIBUTES}
        if self._live is None:
            return state
        # A seed is the key.
        return {**state, "random_state": None, "_copied_origin": tuple(self._origin() or ())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(pickles.from_unversioned(state))

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        released = self._shown()
        text = None if released is None else pickles.as_text(released)
        subclass = None if type(self) is PrivateClustering else type(self)
        return _unpickle, (pickles.VERSION, text, subclass), self.__getstate__()

    def __sklearn_is_fitted__(self) -> bool:
        return self._live is not None or self._copied is not None

    def _learner(self) -> LiveRun | None:
        if self._copied is not None:
            raise StateError(
                "a pickle or a copy holds released values only, and cannot go on learning; "
                "use save and load to resume a run"
            )
        live = self._live
        if live is not None and self._reconfigured:
            settings = live.settings
            if changed := settings.differences(self._settings(live.schema)):
                raise StateError(
                    f"{', '.join(changed)} changed during a run; change it back, or call fit"
                )
            self._reconfigured = False
        return live

    def _schema(self) -> Schema:
        started = self._live or self._copied
        return split_bounds(self.bounds)[2] if started is None else started.schema

    def _opening(self, rows: Any) -> Schema:
        require_center_fits(self.bounds, rows)
        return self._schema().opening(rows)

    def _origin(self) -> Origin | None:
        if (live := self._live) is not None:
            return Origin(live.settings.parameters.p, live.seed_key is not None)
        return None if self._copied_origin is None else Origin(*self._copied_origin)

    def _shown(self) -> Released | None:
        return self._copied if self._live is None else self._live.released()

    def _released(self, schema: Schema | None = None) -> "Released | LiveRun":
        if (started := self._live or self._copied) is not None:
            return started
        if (schema := schema or self._schema()).width is None:
            raise AttributeError("with scalar bounds, the width is unknown until the first row")
        # Nothing that is published before the first step depends on the key.
        return LiveRun(Run.start(self._settings(schema), bytes(KEY_BYTES), self.clusterer), schema)

    def _centers_for(self, rows: Any) -> tuple[Reals, Published]:
        is_fitted = self.__sklearn_is_fitted__()
        schema = self._schema().seeing(rows) if is_fitted else self._opening(rows)
        table = schema.numbers(rows)
        return table, self._released(evolve(schema, width=table.shape[1])).published

    def _adopted(self, first: LiveRun) -> LiveRun:
        """In one step, so that of two threads that both start a run, one joins the other's."""
        live: LiveRun = vars(self).setdefault("_live", first)
        return live

    def _start(self, schema: Schema) -> Run:
        settings, state = self._settings(schema), self.random_state
        warn_of_two_readings(self.bounds)
        is_generator = isinstance(state, np.random.Generator | np.random.RandomState)
        key = state.bytes(KEY_BYTES) if is_generator else None  # type: ignore[union-attr]
        return Run.start(settings, key, self.clusterer)

    def _settings(self, schema: Schema) -> Settings:
        width = 1 if schema.width is None else schema.width
        parameters = Parameters.checked(
            k=self.n_clusters,
            dimension=width,
            epsilon=self.epsilon,
            delta=self.delta,
            p=self.p,
            horizon=self.horizon,
            max_rows_per_person=self.max_rows_per_person,
            tolerance=self.tolerance,
        )
        box = box_of(self.bounds, width, schema.names, bool(self.scale_columns))
        seed = _seed(self.random_state)
        return Settings(self.profile, parameters, box, bool(self.scale_columns), seed)


def _unpickle(version: int, text: str | None, subclass: type | None) -> PrivateClustering:
    model: PrivateClustering = object.__new__(subclass or PrivateClustering)
    model._copied = pickles.from_text(version, text)
    return model


# Pickles call it by this name, wherever it is defined.
_unpickle.__module__ = "dpstream"


def _warn_if_ids_are_a_column(person: Any, schema: Schema) -> None:
    name = getattr(person, "name", None)
    if isinstance(name, str) and not schema.selects and name in (schema.public.names or ()):
        warn(f"column {name!r} holds the ids, and is clustered too: drop it, or name the bounds")


def _seed(state: object) -> int | None:
    if isinstance(state, Integral):
        return int(state)
    if state is None or isinstance(state, np.random.Generator | np.random.RandomState):
        return None
    raise InputError(f"random_state must be None, an integer or a NumPy generator, got {state!r}")


def _arguments(live: LiveRun) -> dict[str, Any]:
    settings, parameters = live.settings, live.settings.parameters
    state: object = settings.seed
    if state is None and live.seed_key is not None:
        # A generator made the key. The model must not look unseeded.
        state = np.random.default_rng(list(live.seed_key))
    return {
        "n_clusters": parameters.k,
        "epsilon": float(parameters.epsilon),
        "delta": float(parameters.delta),
        "bounds": bounds_of(settings.box, live.schema),
        "p": parameters.p,
        "profile": settings.profile,
        "horizon": parameters.horizon,
        "tolerance": parameters.tolerance,
        "random_state": state,
        "scale_columns": settings.scale_columns,
        **given(max_rows_per_person=parameters.max_rows_per_person),
    }

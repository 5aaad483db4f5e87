"""A live run inside one process: the estimator's secret half."""

import os
from pathlib import Path
from threading import RLock
from typing import Any, NoReturn, Self

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream.budget import Budget
from dpstream.errors import StateError
from dpstream.rows import Schema
from dpstream.running.published import Published
from dpstream.running.run import Run
from dpstream.running.settings import Settings
from dpstream.state import Saved, StateFile


@frozen(eq=False)
class Released:
    """All that may leave a live run."""

    schema: Schema
    steps: int
    budget: Budget
    published: Published


class LiveRun:
    """Each method either finishes or leaves the run as it was."""

    def __init__(self, run: Run, schema: Schema) -> None:
        self.schema = schema
        self._process = os.getpid()
        self._lock = RLock()
        self._versions: dict[Path, bytes | None] = {}
        self._replace(run)

    @classmethod
    def load(cls, file: StateFile) -> Self:
        version, saved = file.version_on_disk(), file.read()
        width = saved.run.settings.box.dimension
        live = cls(saved.run, Schema(width, saved.columns, saved.named_bounds))
        live._versions[file.path] = version
        return live

    @property
    def settings(self) -> Settings:
        return self._run.settings

    @property
    def steps(self) -> int:
        return self._run.steps + self._run.quiet_steps - self._quiet_steps

    @property
    def budget(self) -> Budget:
        return self._run.engine.budget

    @property
    def published(self) -> Published:
        return self._run.published

    def released(self) -> Released:
        return Released(self.schema, self.steps, self.budget, self.published)

    def learn(self, table: Floats, schema: Schema) -> None:
        """Rows that cannot cause a release wait, and are taken together with one that can."""
        with self._exclusive():
            if 0 < len(table) <= self._quiet_steps:
                self._waiting.append(table.tobytes())
                self._quiet_steps -= len(table)
            else:
                self._replace(self._run.advance(self._after_waiting(table)))
            self.schema = schema

    def learn_one(self, row: Any) -> None:
        schema = self.schema
        if schema.names is None and hasattr(row, "keys"):
            schema = schema.seeing_row(row)
        self.learn(schema.row(row)[None], schema)

    def flush(self) -> None:
        with self._exclusive():
            self._replace(self._caught_up().flush())

    def saved(self) -> Saved:
        with self._exclusive():
            return Saved(self._caught_up(), self.schema.names, self.schema.selects)

    def save(self, file: StateFile) -> None:
        with self._exclusive(), file.locked():
            on_disk = file.version_on_disk()
            if on_disk is not None and self._versions.get(file.path, on_disk) != on_disk:
                raise StateError(
                    f"another writer has changed {str(file.path)!r} since this model last used it; "
                    "publishing from both would spend the budget twice"
                )
            try:
                file.write(self.saved())
            finally:
                self._versions[file.path] = file.version_on_disk()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a live run holds secrets, and cannot be pickled or copied")

    def _caught_up(self) -> Run:
        if not self._waiting:
            return self._run
        return self._run.advance(self._after_waiting(np.empty((0, self.settings.box.dimension))))

    def _after_waiting(self, table: Floats) -> Floats:
        if not self._waiting:
            return table
        joined = b"".join([*self._waiting, table.tobytes()])
        return np.frombuffer(joined).reshape(-1, table.shape[1])

    def _replace(self, run: Run) -> None:
        waiting: list[bytes] = []
        self._run, self._waiting, self._quiet_steps = run, waiting, run.quiet_steps

    def _exclusive(self) -> "RLock":
        """Two threads or processes that went on from one state would release its epoch twice."""
        if os.getpid() != self._process:
            raise StateError(
                "a forked process cannot go on learning: it would reuse its parent's noise"
            )
        return self._lock

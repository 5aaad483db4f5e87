"""The one place where a run changes, and so where a release becomes final.

Each change is a single assignment. An error or Ctrl-C can stop the work between any two of them,
and the next call goes on from there.
"""

import os
import sys
from pathlib import Path
from threading import RLock
from traceback import walk_stack
from types import FrameType
from typing import NamedTuple, NoReturn, Self

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream.boundary.settings import Settings
from dpstream.budget import Budget
from dpstream.errors import StateError
from dpstream.ids import spellings
from dpstream.public.published import Published
from dpstream.rows import Schema
from dpstream.rows.packing import packer
from dpstream.run import Run
from dpstream.secret.people import HASH, Hashes
from dpstream.state import Saved, StateFile

_PROCESS = [os.getpid()]
"""Saves a system call for a row that only waits. Whatever draws noise asks the system itself."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _PROCESS.insert(0, os.getpid()))


@frozen(eq=False)
class Released:
    """All that may leave a live run."""

    schema: Schema
    steps: int
    budget: Budget
    published: Published


class _Held(NamedTuple):
    run: Run
    waiting: bytearray
    """Rows that cannot cause a release. They are taken together with one that can.

    With a cap, each is followed by its owner's hash, and is counted only when it is taken.
    """
    room: int
    """The most bytes that may wait."""


class LiveRun:
    def __init__(self, run: Run, schema: Schema) -> None:
        self.schema, self._packed = schema, packer(schema)
        self._process = os.getpid()
        self._lock = RLock()
        self._learning: FrameType | None = None
        self._versions: dict[Path, bytes | None] = {}
        cells = [("row", np.float64, (run.settings.box.dimension,))]
        self._record = np.dtype(cells if run.secret.people is None else [*cells, ("owner", HASH)])
        self._row_bytes = self._record.itemsize
        self._hold(run)

    @classmethod
    def of(cls, saved: Saved) -> Self:
        width = saved.run.settings.box.dimension
        return cls(saved.run, Schema(width, saved.columns, saved.named_bounds, saved.late_names))

    @classmethod
    def load(cls, file: StateFile) -> Self:
        version, live = file.version_on_disk(), cls.of(file.read())
        live._versions[file.path] = version
        return live

    @property
    def settings(self) -> Settings:
        return self._held.run.settings

    @property
    def steps(self) -> int:
        run, waiting, _ = self._held
        return run.steps + len(waiting) // self._row_bytes

    @property
    def budget(self) -> Budget:
        return self._held.run.secret.engine.budget

    @property
    def published(self) -> Published:
        return self._held.run.published

    @property
    def releases(self) -> int:
        return self._held.run.public.releases

    def released(self) -> Released:
        with self._lock:
            return Released(self.schema.public, self.steps, self.budget, self.published)

    @property
    def seed_key(self) -> bytes | None:
        """Only a run whose privacy a seed has voided has one."""
        return self._held.run.secret.key.fixed

    def learn(
        self,
        table: Floats | None = None,
        schema: Schema | None = None,
        flush: bool = False,
        person: object = None,
    ) -> None:
        """Take the rows, their ids and the flush, if any, and then do all that is due."""
        with self._exclusive():
            if self._learning is not None:
                self._refuse_nesting()
            try:
                self._learning = sys._getframe()
                (run, waiting, room), owners = self._held, None
                if table is not None and (person is not None or run.secret.people is not None):
                    owners = run.owners(spellings(person), len(table))
                free = 0 if flush else room - len(waiting)
                if table is not None and 0 < len(table) * self._row_bytes <= free:
                    self._name(schema)
                    waiting += self._records(table, owners)
                else:
                    run = self._taking(table, owners)
                    self._name(schema)
                    self._hold(run.flushing() if flush else run)
                    self._settle()
            finally:
                self._learning = None

    def publish_best(self) -> None:
        """The end of `fit`, after its flush. It draws no noise."""
        with self._exclusive():
            self._hold(self._held.run.at_its_best())

    def took_quickly(self, row: object, ids: list[object] | None) -> bool:
        """The usual case of `learn`, for one plain row that can wait. If False, it did nothing."""
        record = self._packed(row)
        if record is not None and ids is not None:
            owners = self._held.run.owners(spellings(ids), 1)
            record += b"" if owners is None else owners.tobytes()
        # With a cap, a record without its owner is too short.
        if record is None or len(record) != self._row_bytes or self._process != _PROCESS[0]:
            return False
        with self._lock:
            if self._learning is not None:
                return False
            try:
                self._learning = sys._getframe()
                _, waiting, room = self._held
                if fits := len(waiting) + len(record) <= room:
                    waiting += record
                return fits
            finally:
                self._learning = None

    def saved(self) -> Saved:
        with self._exclusive():
            run, schema = self._taking(), self.schema
            # A draw may have been cut short. Only this key can repeat it, and a load has another.
            run = run.after_a_stage() if run.draws_next else run
            return Saved(run, schema.names, schema.selects, schema.late)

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

    def _settle(self) -> None:
        try:
            while not (run := self._held.run).is_settled:
                self._hold(run.after_a_stage())
        except BaseException as error:
            error.add_note(
                f"dpstream has taken all {self.steps} steps, this call's included: do not send "
                "them again. The next call goes on from here, with the noise already drawn."
            )
            raise

    def _refuse_nesting(self) -> None:
        """The outer call would write over the inner one's release, and then draw it again."""
        if any(frame is self._learning for frame, _ in walk_stack(sys._getframe())):
            raise StateError(
                "a clusterer or a signal handler cannot learn or flush while the model is "
                "learning; set a flag there, and call the model from your loop"
            )

    def _name(self, schema: Schema | None) -> None:
        if schema is not None and schema.names is not None and self.schema.names is None:
            self.schema = schema
            self._packed = packer(schema)

    def _records(self, table: Floats, owners: Hashes | None) -> bytes:
        if owners is None:
            return table.tobytes()
        if len(table) == 1:
            return table.tobytes() + owners.tobytes()
        records = np.empty(len(table), self._record)
        records["row"], records["owner"] = table, owners
        return records.tobytes()

    def _taking(self, table: Floats | None = None, owners: Hashes | None = None) -> Run:
        """The run, with the rows that wait and then these."""
        run, waiting, _ = self._held
        if waiting:
            more = b"" if table is None else self._records(table, owners)
            records = np.frombuffer(waiting + more, self._record)
            table, owners = records["row"], None if run.secret.people is None else records["owner"]
        return run if table is None else run.taking(table, owners)

    def _hold(self, run: Run) -> None:
        self._held = _Held(run, bytearray(), run.quiet_steps * self._row_bytes)

    def _exclusive(self) -> "RLock":
        """Two threads or processes that went on from one state would release its epoch twice."""
        if os.getpid() != self._process:
            raise StateError(
                "a forked process cannot go on learning: it would reuse its parent's noise"
            )
        return self._lock

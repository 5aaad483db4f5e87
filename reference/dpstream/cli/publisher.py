"""Writes a run's new releases, but only once the state that made them is safe on disk.

A kill can then lose an output line, which the rerun repeats. It can never lose the state behind a
line, which would let the rerun publish something else for the same step.
"""

import json
import sys
from typing import TextIO

from attrs import evolve

from dpstream.running.run import Run
from dpstream.state import Saved, StateFile


class Publisher:
    def __init__(
        self, saved: Saved, state: StateFile | None, coreset: TextIO | None, live: bool
    ) -> None:
        self._saved, self._state, self._coreset = saved, state, coreset
        self._live = live
        self._center_lines = self._coreset_points = 0
        self.shown: Run | None = None
        """The last run whose releases were all safe to publish."""

    def save(self, run: Run) -> None:
        if run is not self._saved.run:
            saved = evolve(self._saved, run=run)
            if self._state is not None:
                self._state.write(saved)
            self._saved = saved

    def publish(self, run: Run) -> None:
        published, last = run.published, self._saved.run
        # On a live pipe, an observer also learns which rows caused *no* release.
        if self._live or run.emissions > last.emissions or last.steps == 0:
            self.save(run)
        self.shown = run
        for entry in published.history[self._center_lines :]:
            _write(sys.stdout, step=entry.step, centers=entry.centers.tolist())
        sys.stdout.flush()
        self._center_lines = len(published.history)
        if self._coreset is not None and published.coreset_size > self._coreset_points:
            for step, points, weights in published.coreset(self._coreset_points).by_step():
                _write(self._coreset, step=step, points=points.tolist(), weights=weights.tolist())
            self._coreset.flush()
            self._coreset_points = published.coreset_size


def _write(file: TextIO, **fields: object) -> None:
    file.write(json.dumps(fields) + "\n")

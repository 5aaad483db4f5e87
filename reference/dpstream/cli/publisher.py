"""Writes a run's new releases, but only once the state that made them is safe on disk.

A kill can then lose an output line, which the rerun repeats. It can never lose the state behind a
line, which would let the rerun publish something else for the same step.

Lines go out in the order of their steps, across both files. So if a write fails, what each file
holds does not depend on how the rows were batched.
"""

import json
import math
import sys
from collections import deque
from typing import TextIO

from dpstream.live_run import LiveRun
from dpstream.public.published import Centers, Published
from dpstream.state import Saved, StateFile


class Publisher:
    def __init__(
        self, saved: Saved, state: StateFile | None, coreset: TextIO | None, live: bool
    ) -> None:
        self.run, self._on_disk = LiveRun.of(saved), saved.run
        self._state, self._coreset = state, coreset
        self._live = live
        self._center_lines = self._coreset_points = 0
        self.shown: Published | None = None
        """The releases that were safe to publish, up to a write that failed."""

    def save(self) -> None:
        if self._state is not None and (saved := self.run.saved()).run is not self._on_disk:
            self._state.write(saved)
            self._on_disk = saved.run

    def publish(self) -> None:
        published, last = self.run.published, self._on_disk
        # On a live pipe, an observer also learns which rows caused *no* release.
        if (
            self._live
            or self.run.releases > last.public.releases
            or published is not last.published
        ):
            self.save()
        try:
            self._write(published)
        except BaseException:
            written = published.history[: self._center_lines]
            self.shown = published.until(written[-1].step if written else 1)
            raise
        self.shown = published

    def conclude(self) -> None:
        """After the last `publish`. The latest change, and so its estimates, may be old."""
        published = self.run.published
        estimates = published.estimates(self.run.settings.parameters.p)
        _print(Centers(self.run.steps, published.centers, *estimates), final=True)

    def _write(self, published: Published) -> None:
        lines: deque[tuple[int, str]] = deque()
        if self._coreset is not None and published.coreset_size > self._coreset_points:
            for step, points, weights in published.coreset(self._coreset_points).by_step():
                lines.append((step, _line(step, points=points.tolist(), weights=weights.tolist())))
        for entry in published.history[self._center_lines :]:
            self._write_coreset(lines, entry.step)
            _print(entry)
            self._center_lines += 1
        self._write_coreset(lines, self.run.steps)
        self._coreset_points = published.coreset_size

    def _write_coreset(self, lines: deque[tuple[int, str]], until: int) -> None:
        if self._coreset is not None:
            while lines and lines[0][0] <= until:
                self._coreset.write(lines.popleft()[1])
            self._coreset.flush()


def _print(entry: Centers, **marks: bool) -> None:
    fields: dict[str, object] = {"centers": entry.centers.tolist()}
    if entry.sizes is not None:
        fields["sizes"] = entry.sizes.tolist()
    # Huge bounds or a high power can overflow it, and JSON has no infinity.
    if entry.inertia is not None and math.isfinite(entry.inertia):
        fields["inertia"] = entry.inertia
    sys.stdout.write(_line(entry.step, **fields, **marks))
    sys.stdout.flush()


def _line(step: int, **fields: object) -> str:
    return json.dumps({"step": step, **fields}) + "\n"

"""Fresh runs of a script, for a given amount of CPU time."""

from collections.abc import Callable

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

from dpstream_checks.auditing.budget import Budget
from dpstream_checks.canaries import readings, scripts
from dpstream_checks.canaries.probes import Probe
from dpstream_checks.canaries.scorers import Examples
from dpstream_checks.canaries.scripts import Script, Stage
from dpstream_checks.canaries.subject import Subject

MOST_EXAMPLES = 120_000
"""Canaries in one sample, which bounds memory."""


@define
class Timer:
    seconds: float
    _budget: Budget = field(factory=lambda: Budget(None, None))

    @property
    def spent(self) -> float:
        return self._budget.elapsed

    @property
    def left(self) -> float:
        return self.seconds - self.spent


@define
class Lab:
    subject: Subject
    stage: Stage
    seed: int
    beat: Callable[[], None]
    runs: int = 0
    raised: int = 0
    last_error: Exception | None = None

    def script(self, probe: Probe, copies: int = 1) -> Script:
        return scripts.lay_out(probe, self.stage, self.seed, copies)

    def sample(self, script: Script, seconds: float, fewest: int = 1) -> Examples:
        """No run is ever left out, and no two share a generator."""
        timer, tables, flips = Timer(seconds), list[NDArray[np.float32]](), []
        most = MOST_EXAMPLES // len(script.spots)
        while len(tables) < fewest or (timer.left > 0 and len(tables) < most):
            # The coins' generator is not the estimator's, and the estimator never meets it.
            ours, theirs = (np.random.default_rng([role, self.runs, self.seed]) for role in (1, 2))
            coins = ours.random(len(script.spots)) < 0.5
            transcript = self.subject.play(script, coins, theirs)
            self.beat()
            self.runs += 1
            if transcript.error is not None:
                self.raised, self.last_error = self.raised + 1, transcript.error
            tables.append(readings.read(script, transcript).astype(np.float32))
            flips.append(coins)
        return Examples(np.array(tables), np.array(flips))

"""Keep a summary within its caps: rebuild one that overflows, and raise the guess of opt."""

import numpy as np
from attrs import frozen

from dpstream.consistent.summary import Rules, Summary
from dpstream.consistent.tally import Tally
from dpstream.noise.entropy import Entropy
from dpstream_spec import consistency_bounds as bounds


@frozen
class Compression:
    """The public schedule of attempts. Each has its own randomness."""

    k: int
    dimension: int
    p: float
    total_weight: int
    failure: float
    seed: int

    def guess(self, attempt: int) -> float:
        """G: it starts at 1, and doubles after every R attempts."""
        return 2.0 ** (attempt // bounds.attempts_per_guess(self.total_weight, self.failure))

    def empty_summary(self, attempt: int) -> Summary:
        guess = self.guess(attempt)
        rules = Rules(
            p=self.p,
            opening_cost=guess / (self.k * bounds.weight_levels(self.total_weight)),
            most_points=bounds.summary_capacity(self.k, self.p, self.total_weight),
            most_moved=bounds.transport_capacity(self.p, guess),
            entropy=Entropy(b"consistent clustering").fork(self.seed).fork(attempt),
        )
        return Summary(rules, Tally.empty(self.dimension))

    def rebuild(self, inputs: Tally, attempt: int) -> tuple[int, Summary]:
        """The first attempt from `attempt` on that holds all the inputs, and its summary."""
        while (summary := self._fill(inputs, attempt)).overflows:
            attempt += 1
        return attempt, summary

    def _fill(self, inputs: Tally, attempt: int) -> Summary:
        summary = self.empty_summary(attempt)
        # Any order keeps the guarantee. Heavy points first are seldom moved.
        for index in np.argsort(-inputs.counts, kind="stable"):
            summary, _ = summary.insert(inputs.points[index], inputs.counts.item(index))
            if summary.overflows:
                break
        return summary

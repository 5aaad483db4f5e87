"""From one guess of opt to a sketch that is good at every step: Lemmas 29 and 30, Theorem 31."""

from fractions import Fraction
from typing import Any

from attrs import frozen

from dpstream_spec import calibration
from dpstream_spec.approximation import PrefixApproximation
from dpstream_spec.calibration import BoostedConstants, GuessConstants
from dpstream_spec.domain import INPUT, OUTPUT, failing_malformed
from dpstream_spec.verdicts import Verdict, at_every_step, at_most, besides, vacuous


@frozen
class GuessIsAccurate:
    """Lemma 29: Algorithm 4 passes on any one prefix with probability `constants.success`."""

    constants: GuessConstants

    @property
    def conclusion(self) -> PrefixApproximation:
        task = self.constants.task
        return PrefixApproximation(task.k, task.p, self.constants.alpha, self.constants.beta)

    def check(self, stream: Any, releases: Any) -> Verdict:
        rows = INPUT.stream(stream, self.constants.task.horizon)
        most = 1 + self.constants.calls * self.constants.centers_per_call
        return besides(self.conclusion.check(rows, releases), few_centers(rows, releases, most))


@frozen
class UnionIsAsGoodAsAnyCopy:
    """Lemma 30: at each step where one copy meets `claim`, the union of the copies does."""

    claim: PrefixApproximation

    @staticmethod
    def copies(horizon: int, success: Fraction, failure: Fraction) -> int:
        """With this many, each step has a good copy, except with chance `failure` in all."""
        return calibration.boosting_copies(horizon, success, failure)

    @failing_malformed
    def check(self, stream: Any, copies: Any, union: Any) -> Verdict:
        """`union` is a list of releases, and so is each of the `copies`."""
        rows = INPUT.stream(stream)
        runs = [OUTPUT.releases("a copy", run, rows) for run in OUTPUT.each("the copies", copies)]
        together = OUTPUT.releases("the union", union, rows)

        def at_step(t: int) -> Verdict:
            if any(self.claim.check(rows[:t], run[:t]).holds for run in runs):
                return self.claim.check(rows[:t], together[:t])
            return vacuous("no copy is good at any step")

        size = sum(part.total for part in together)
        small = at_most("the union's size", size, sum(part.total for run in runs for part in run))
        return besides(at_every_step(map(at_step, range(1, len(rows) + 1))), small)


@frozen
class BoostedSketchIsAccurate:
    """Theorem 31: it passes on all prefixes at once, but for the failure chance asked for."""

    constants: BoostedConstants

    def check(self, stream: Any, releases: Any) -> Verdict:
        rows = INPUT.stream(stream, self.constants.copy.task.horizon)
        good = GuessIsAccurate(self.constants.copy).conclusion.check_every_prefix(rows, releases)
        return besides(good, few_centers(rows, releases, self.constants.size))


@failing_malformed
def few_centers(rows: Any, releases: Any, most: int) -> Verdict:
    parts = OUTPUT.releases("the release", releases, rows)
    distinct = {point for part in parts for point in part.counter()}
    return at_most("the number of distinct centers", len(distinct), most)

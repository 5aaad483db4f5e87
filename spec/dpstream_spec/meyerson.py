"""Algorithm 1's bi-criteria claim, with the constants that spec/sketch.md derives."""

import math
from typing import Any

from attrs import field, frozen
from attrs.validators import ge, gt

from dpstream_spec.approximation import PrefixApproximation
from dpstream_spec.domain import INPUT, OUTPUT, Weighted, failing_malformed, from_one
from dpstream_spec.least_cost import optimum
from dpstream_spec.verdicts import Verdict, at_most, besides

_MARKOV_FACTOR = 4


@frozen
class MeyersonIsBicriteria:
    """With probability `SUCCESS`, Algorithm 1 is cheap and opens few centers.

    If `estimate` is within a constant of opt, that means O(opt) and O(k·log n).
    """

    SUCCESS = 1 - 2 / _MARKOV_FACTOR

    horizon: int = field(validator=ge(2))
    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    estimate: float = field(validator=gt(0))

    def expected_size(self, opt: float) -> float:
        return self._rings + self._covered * opt / self._opening_cost

    @property
    def on_average(self) -> PrefixApproximation:
        return PrefixApproximation(self.k, self.p, self._covered, self._rings * self._opening_cost)

    @failing_malformed
    def check(self, stream: Any, releases: Any) -> Verdict:
        """`releases[t]` holds that step's point if it was opened, and nothing otherwise."""
        rows = INPUT.stream(stream, self.horizon)
        parts = OUTPUT.releases("the release", releases, rows)
        opt = optimum(Weighted.of(rows), self.k, self.p)
        most = opt.through(lambda value: _MARKOV_FACTOR * self.expected_size(value))
        few = at_most("the number of centers", sum(part.total for part in parts), most)
        return besides(self.on_average.times(_MARKOV_FACTOR).check(rows, parts), few)

    @property
    def _rings(self) -> int:
        return self.k * math.ceil(math.log2(self.horizon) / self.p)

    @property
    def _opening_cost(self) -> float:
        return self.estimate / (self.k * math.log2(self.horizon))

    @property
    def _covered(self) -> float:
        return float(3**self.p + 4**self.p)

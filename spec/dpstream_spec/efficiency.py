"""Time and space (Theorem 23, Lemmas 28 and 33), as counts of operations and of stored points.

A distance or a stored point costs d words. Subroutines are counted by their calls.
"""

from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec.constants import tree_levels
from dpstream_spec.domain import OUTPUT, failing_malformed, from_one
from dpstream_spec.verdicts import Verdict, all_of, at_most, fails


@frozen
class CounterIsEfficient:
    """Theorem 23: one draw of noise per step; a sum per level of the tree, and the empty one."""

    horizon: int = field(validator=from_one)

    def check(self, *, draws: int, stored_sums: int) -> Verdict:
        levels = tree_levels(self.horizon)
        return _within(draws=(draws, self.horizon), stored_sums=(stored_sums, levels + 1))


@frozen
class SketchIsEfficient:
    """Lemma 28. `threshold` is τ, `calls` is Ψ and `blow_up` is Υ."""

    horizon: int = field(validator=from_one)
    threshold: int = field(validator=from_one)
    calls: int = field(validator=from_one)
    blow_up: float = field(validator=ge(0))

    def check(
        self, *, distances: int, counter_steps: int, calls: int, largest_call: int, stored: int
    ) -> Verdict:
        capacity, centers = self.calls * self.threshold, 1 + self.calls**2 * self.blow_up
        return _within(
            distances=(distances, self.horizon * centers),
            counter_steps=(counter_steps, self.horizon),
            calls=(calls, self.calls),
            largest_call=(largest_call, capacity),
            stored=(stored, capacity + centers),
        )


@frozen
class SemiCoresetIsEfficient:
    """Lemma 33: what Algorithm 5 adds to its prefix-approximation, which has K `centers`."""

    horizon: int = field(validator=from_one)
    centers: int = field(validator=ge(0))

    def check(self, *, distances: int, bits_fed: int, counters: int, stored: int) -> Verdict:
        return _within(
            distances=(distances, self.horizon * self.centers),
            bits_fed=(bits_fed, self.horizon * self.centers),
            counters=(counters, self.centers),
            stored=(stored, self.centers),
        )


@failing_malformed
def _within(**counts: tuple[int, float]) -> Verdict:
    verdicts = []
    for name, (count, bound) in counts.items():
        if OUTPUT.numbers(name, count, ()) < 0:
            return fails("a count is negative", {name: count})
        verdicts.append(at_most(name, count, bound))
    return all_of(verdicts)

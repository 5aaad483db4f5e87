"""Definition 4, how one is obtained (Lemma 14), and what it is good for (Lemma 5)."""

from typing import Any

from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec import constants
from dpstream_spec.approximation import Approximation
from dpstream_spec.domain import (
    INPUT,
    OUTPUT,
    Floats,
    Weighted,
    as_float,
    distances,
    failing_malformed,
    from_one,
)
from dpstream_spec.least_cost import optimum, scaled_optimum
from dpstream_spec.transport import Transport, cheap_transport, transport
from dpstream_spec.verdicts import (
    Bracket,
    Verdict,
    all_of,
    at_every_step,
    at_most,
    holds,
    implies,
    undecided,
    vacuous,
    widened,
)
from dpstream_spec.worst_centers import candidates, worst_centers


@frozen
class SemiCoreset:
    """Definition 4: for every C, cost_X/κ − η₁·opt − η₂ ≤ cost_X̃ ≤ κ·cost_X + η₂.

    It fails by a C that a search finds, and holds by a transport between the two multisets.

    >>> data = Weighted([[-0.25], [0.25]], [100, 100])
    >>> claim = SemiCoreset(k=1, p=2, kappa=2, eta_1=0, eta_2=5)
    >>> claim.check(data, Weighted([[-0.24], [0.25]], [98, 103])).holds
    True
    >>> claim.check(data, Weighted([[0.25]], [200])).fails
    True
    """

    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    kappa: float = field(converter=as_float, validator=ge(1))
    eta_1: float = field(converter=as_float, validator=ge(0))
    eta_2: float = field(converter=as_float, validator=ge(0))

    @failing_malformed
    def check(self, multiset: Any, coreset: Any) -> Verdict:
        data = INPUT.multiset("the input", multiset).merged()
        summary = OUTPUT.multiset("the coreset", coreset, data.dimension).merged()
        opt = optimum(data, self.k, self.p)
        searched = self._search(data, summary, opt)
        if searched.fails:
            return searched
        slack = self._certified_slack(cheap_transport(data, summary, self.p), opt.low)
        if slack is None:
            return undecided("the search found no bad centers, but no transport rules them out")
        dearest = (distances(candidates(data.points), data.points) ** self.p @ data.weights).max()
        if dearest / self.kappa <= self.eta_1 * opt.low + self.eta_2:
            return vacuous("the empty set passes the same search")
        return holds(slack)

    @failing_malformed
    def check_stream(self, stream: Any, releases: Any) -> Verdict:
        """The online form: what was released by step t against the first t steps, for every t."""
        rows = INPUT.stream(stream)
        parts = OUTPUT.releases("the release", releases, rows)
        return at_every_step(
            self.check(Weighted.of(rows[:t]), Weighted.union(parts[:t]))
            for t in range(1, len(rows) + 1)
        )

    def _search(self, data: Weighted, summary: Weighted, opt: Bracket) -> Verdict:
        def too_dear(true: Floats, seen: Floats) -> Floats:
            return seen - self.kappa * true

        def too_cheap(true: Floats, seen: Floats) -> Floats:
            return true / self.kappa - seen

        found = (worst_centers(data, summary, self.k, self.p, b) for b in (too_dear, too_cheap))
        return all_of(self._at(centers, data, summary, opt) for centers in found)

    def _at(self, centers: Floats, data: Weighted, summary: Weighted, opt: Bracket) -> Verdict:
        true, seen = data.cost(centers, self.p), summary.cost(centers, self.p)
        ceiling = opt.through(lambda value: self.kappa * (seen + self.eta_1 * value + self.eta_2))
        witness = {"centers": centers.tolist()}
        upper = at_most("the coreset's cost", seen, self.kappa * true + self.eta_2, witness=witness)
        return all_of([upper, at_most("the input's cost", true, ceiling, witness=witness)])

    def _certified_slack(self, plan: Transport, opt: float) -> float | None:
        """Lemma 14's argument at the best of several ξ, with cost_X ≥ opt for every C."""
        free = self.p == 1 or plan.moved == 0
        ratios = [
            1,
            min(2, self.kappa),
            self.kappa,
            *(self.kappa ** (i / 16) for i in range(1, 16)),
        ]
        upper, lower = [], []
        for ratio in (ratio for ratio in ratios if free or ratio > 1 + 1e-6):
            moved = plan.moved * (1 if free else constants.triangle_constant(self.p, ratio - 1))
            upper.append(((self.kappa - ratio) * opt + self.eta_2, moved + plan.added))
            spare = (1 / ratio - 1 / self.kappa + self.eta_1) * opt + self.eta_2
            lower.append((spare, (moved + plan.dropped) / ratio))
        slacks = [
            [room - used for room, used in side if used <= widened(room)] for side in (upper, lower)
        ]
        return min(map(max, slacks)) if all(slacks) else None


@frozen
class TransportGivesSemiCoreset:
    """Lemma 14: a transport that costs at most α·opt + β makes X̃ a semi-coreset."""

    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    alpha: float = field(validator=ge(0))
    beta: float = field(validator=ge(0))

    @property
    def conclusion(self) -> SemiCoreset:
        theta = constants.triangle_constant(self.p)
        kappa, eta_1, eta_2 = constants.semi_coreset_from_transport(self.alpha, self.beta, theta)
        return SemiCoreset(self.k, self.p, kappa, eta_1, eta_2)

    @failing_malformed
    def check(self, multiset: Any, destinations: Any, coreset: Any) -> Verdict:
        """Row i of `multiset` goes to row i of `destinations`."""
        data = INPUT.multiset("the input", multiset)
        cost = transport(data, destinations, coreset, self.p).cost
        bound = scaled_optimum(self.alpha, self.beta, data, self.k, self.p)
        cheap = at_most("the transport cost", cost, bound)
        return implies(cheap, lambda: self.conclusion.check(data, coreset))


@frozen
class ApproximationFromSemiCoreset:
    """Lemma 5: an (α, β)-approximation for a semi-coreset is one for the input, at (α′, β′)."""

    semi_coreset: SemiCoreset
    alpha: float = field(validator=ge(0))
    beta: float = field(validator=ge(0))

    @property
    def conclusion(self) -> Approximation:
        s = self.semi_coreset
        alpha, beta = constants.approximation_from_semi_coreset(
            self.alpha, self.beta, s.kappa, s.eta_1, s.eta_2
        )
        return Approximation(s.k, s.p, alpha, beta)

    @failing_malformed
    def check(self, multiset: Any, coreset: Any, centers: Any) -> Verdict:
        s, data = self.semi_coreset, INPUT.multiset("the input", multiset)
        summary = OUTPUT.multiset("the coreset", coreset, data.dimension)
        chosen = OUTPUT.points("the centers", centers, data.dimension)
        solves = Approximation(s.k, s.p, self.alpha, self.beta).check(summary, chosen)
        hypotheses = all_of([solves, s.check(data, summary)])
        return implies(hypotheses, lambda: self.conclusion.check(data, chosen))

"""An exact proof: an instance keeps to its own budget, and a broken variant of it does not."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import product
from typing import Any, TypeAlias

from attrs import evolve, frozen

from dpstream.budget import Budget
from dpstream.noise import Gate
from dpstream_checks.proving.exact.divergence import ROUNDING, Divergence
from dpstream_checks.proving.exact.gate import Outcomes, View, Windows, outcomes
from dpstream_checks.proving.results import Result
from dpstream_checks.proving.watching import Breach, stated_rho
from dpstream_spec.games import AdaptiveGame, Items

Run: TypeAlias = Callable[[Items, Gate], Iterable[object]]
"""Runs a mechanism on one input, and yields each step's output."""


@frozen
class Streams:
    """Every stream of this length over `points` and ⊥."""

    points: Sequence[Any]
    length: int
    adaptive: bool = False
    """Also play Definition 18's game. Every answer of the gate must then be listed."""

    def neighbors(self) -> list[tuple[Items, Items]]:
        return [
            (stream, (*stream[:step], None, *stream[step + 1 :]))
            for stream in product([*self.points, None], repeat=self.length)
            for step in range(self.length)
            if stream[step] is not None
        ]


@frozen
class Raised:
    """Each vector of `bases`, beside itself plus each vector of `raises`."""

    bases: Sequence[Items]
    raises: Sequence[Items]

    def neighbors(self) -> list[tuple[Items, Items]]:
        return [
            (tuple(map(sum, zip(base, extra, strict=True))), base)
            for base, extra in product(self.bases, self.raises)
        ]


@frozen
class Spending:
    """The worst over all neighbors, both ways."""

    loss: float = 0
    delta: float = 0
    """The hockey-stick divergence at the budget's ε."""
    rho: float = 0
    adaptive_delta: float = 0
    truncated: float = 0
    sides: tuple[float, float] = (0, 0)
    """The loss with the input that has the point as the likelier, and with the other."""
    paths: int = 0
    breach: str = ""
    """How the budget is broken, if it is. The search stops there."""


@frozen
class Instance:
    run: Run
    budget: Budget
    inputs: Streams | Raised
    windows: Windows = lambda _label: None
    allowance: float = 0
    """The most mass that truncation may leave out. What is proved is δ plus this."""
    sides: tuple[Fraction, Fraction] | None = None
    """Limits on `Spending.sides`, where the budget's ρ is that of a loss with a bounded range."""

    def spending(self) -> Spending:
        law = cache(lambda items: outcomes(partial(self.run, items), self.windows))
        spent, pairs = Spending(), self.inputs.neighbors()
        try:
            for pair in pairs:
                for side, (here, there) in enumerate((pair, pair[::-1])):
                    spent = self._including(spent, law(here), law(there), side)
                    self._require_within(spent, f"on {here} against {there}")
            if isinstance(self.inputs, Streams) and self.inputs.adaptive:
                spent = evolve(spent, adaptive_delta=self._best_attack(law, self.inputs))
                self._require_within(spent, "against the best adaptive adversary")
        except Breach as breach:
            return evolve(spent, breach=str(breach))
        inputs = {items for pair in pairs for items in pair}
        return evolve(spent, paths=sum(len(way) for x in inputs for way in law(x).values()))

    @property
    def _epsilon(self) -> float:
        return float(self.budget.epsilon) + ROUNDING

    def _including(self, spent: Spending, here: Outcomes, there: Outcomes, side: int) -> Spending:
        apart, sides = Divergence.between(here, there), list(spent.sides)
        sides[side] = max(sides[side], apart.loss)
        return Spending(
            loss=max(spent.loss, apart.loss),
            delta=max(spent.delta, apart.delta(self._epsilon)),
            rho=max(spent.rho, apart.rho if stated_rho(self.budget) else 0),
            truncated=max(spent.truncated, 1 - math.fsum(piece.mass for piece in apart.pieces)),
            sides=(sides[0], sides[1]),
        )

    def _best_attack(self, law: Callable[[Items], Outcomes], streams: Streams) -> float:
        def listed(items: Items) -> dict[View, float]:
            if any(branches[0].releases for branches in law(items).values()):
                raise ValueError("an adaptive adversary must see every release: give it a window")
            return {view: math.fsum(one.mass for one in way) for view, way in law(items).items()}

        game, growth = AdaptiveGame(streams.length), math.exp(self._epsilon)
        return game.best_attack(cache(listed), [None, *streams.points], growth)[0]

    def _require_within(self, spent: Spending, where: str) -> None:
        delta, rho = float(self.budget.delta), float(stated_rho(self.budget) or 0)
        limits = [
            ("ε", spent.loss if delta == 0 else 0, self._epsilon),
            ("δ", max(spent.delta, spent.adaptive_delta), delta * (1 + ROUNDING)),
            ("ρ", spent.rho, rho + ROUNDING),
            ("the mass left out", spent.truncated, self.allowance + ROUNDING),
        ]
        if self.sides:
            ends = zip(spent.sides, self.sides, strict=True)
            limits += [("ε", loss, float(most) + ROUNDING) for loss, most in ends]
            limits.append(("ρ", sum(spent.sides) ** 2 / 8, rho + ROUNDING))
        for name, value, limit in limits:
            if not value <= limit:
                raise Breach(f"{name} is {value:.4g}, above {limit:.4g}, {where}")

    def summary(self, spent: Spending) -> str:
        epsilon, delta, rho = self.budget.epsilon, self.budget.delta, stated_rho(self.budget)
        figures = [f"{len(self.inputs.neighbors()):,} pairs, {spent.paths:,} paths"]
        if delta == 0:
            figures.append(f"ε {spent.loss:.4g} of {float(epsilon):.4g}")
        else:
            figures.append(f"δ {spent.delta:.3g} of {float(delta):.3g} at ε = {float(epsilon):.4g}")
        if rho:
            figures.append(f"ρ {spent.rho:.4g} of {float(rho):.4g}")
        if isinstance(self.inputs, Streams) and self.inputs.adaptive:
            figures.append(f"best adaptive adversary: δ {spent.adaptive_delta:.3g}")
        if self.sides:
            (up, down), (most, least) = spent.sides, map(float, self.sides)
            figures.append(f"loss in [−{down:.4g}, {up:.4g}] of [−{least:.4g}, {most:.4g}]")
        if self.allowance:
            figures.append(f"mass left out {spent.truncated:.2g}")
        return "; ".join(figures)


@frozen
class ExactProof:
    statement: str
    claim: str
    instance: Instance
    flaw: str
    broken: Instance
    """`instance` with `flaw`. Unless it is refuted, the proof does not count."""

    def discharge(self) -> Result:
        spent = self.instance.spending()
        if spent.breach:
            return Result(self.statement, self.claim, False, spent.breach)
        refuted = bool(self.broken.spending().breach)
        detail = f"{self.instance.summary(spent)}; {'' if refuted else 'not '}refuted: {self.flaw}"
        return Result(self.statement, self.claim, refuted, detail)

"""Privacy costs as data: a tree whose root is derived from its leaves by named rules.

Costs are rationals, rounded against us. All rules hold for adaptive inputs and for parts that
run interleaved; spec/noise.md gives the sources.

>>> counter = pure("counter", Fraction(1, 2), interactive=True)
>>> print(basic("sketch", counter, repeated("calls", pure("one call", Fraction(1, 8)), 4)))
sketch: ε = 1 (basic composition)
├─ counter: ε = 0.5
└─ calls: ε = 0.5 (basic composition of 4)
   └─ one call: ε = 0.125
"""

import math
from collections.abc import Iterator
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from html import escape
from typing import Any

from attrs import frozen

from dpstream.errors import InputError
from dpstream_spec import rationals

__all__ = [
    "Budget",
    "advanced",
    "approximate",
    "basic",
    "concentrated",
    "converted",
    "group",
    "largest_rho",
    "parallel",
    "pure",
    "repeated",
    "zcdp",
]

_ZERO, _ONE = Fraction(0), Fraction(1)
_LARGEST_GROUP_EPSILON = 200
"""Past this, a group leaves its members no δ worth having."""


@frozen
class Budget:
    """(ε, δ)-DP, or ρ-zCDP when `rho` is set; `epsilon` and `delta` then refuse to be read."""

    name: str
    guarantee: tuple[Fraction, Fraction] | None = None
    rho: Fraction | None = None
    interactive: bool = False
    """Whether it takes more input after its first answer."""
    rule: str = ""
    parts: tuple["Budget", ...] = ()

    @property
    def epsilon(self) -> Fraction:
        return self._epsilon_and_delta()[0]

    @property
    def delta(self) -> Fraction:
        return self._epsilon_and_delta()[1]

    @property
    def is_pure(self) -> bool:
        return self.guarantee is not None and self.delta == 0

    def as_dict(self) -> dict[str, Any]:
        """For JSON, in floats."""
        cost = (
            {"epsilon": float(self.epsilon), "delta": float(self.delta)}
            if self.rho is None
            else {"rho": float(self.rho)}
        )
        parts = [part.as_dict() for part in self.parts]
        return {"name": self.name, **cost, "rule": self.rule, "parts": parts}

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """For IPython in a terminal."""
        printer.text(str(self))

    def _epsilon_and_delta(self) -> tuple[Fraction, Fraction]:
        if self.guarantee is None:
            raise InputError(f"{self.name!r} is stated in zCDP: convert it to (ε, δ) first")
        return self.guarantee

    def _lines(self) -> Iterator[str]:
        if self.rho is not None:
            cost = f"ρ = {_shown(self.rho)}"
        else:
            cost = f"ε = {_shown(self.epsilon)}"
            cost += f", δ = {_shown(self.delta)}" if self.delta else ""
        yield f"{self.name}: {cost}" + (f" ({self.rule})" if self.rule else "")
        for position, part in enumerate(self.parts, 1):
            first, later = ("└─ ", "   ") if position == len(self.parts) else ("├─ ", "│  ")
            for number, line in enumerate(part._lines()):
                yield (later if number else first) + line


def pure(name: str, epsilon: Fraction, *, interactive: bool = False) -> Budget:
    return approximate(name, epsilon, _ZERO, interactive=interactive)


def approximate(
    name: str, epsilon: Fraction, delta: Fraction, *, interactive: bool = False
) -> Budget:
    if epsilon < 0 or not 0 <= delta <= 1:
        raise InputError(f"{name!r} needs ε ≥ 0 and 0 ≤ δ ≤ 1, got {epsilon} and {delta}")
    return Budget(name, (Fraction(epsilon), Fraction(delta)), interactive=interactive)


def concentrated(name: str, rho: Fraction, *, interactive: bool = False) -> Budget:
    if rho < 0:
        raise InputError(f"{name!r} needs ρ ≥ 0, got {rho}")
    return Budget(name, rho=Fraction(rho), interactive=interactive)


def basic(name: str, *parts: Budget) -> Budget:
    """Lemma 21: the costs add."""
    total = sum((p.epsilon for p in parts), _ZERO), sum((p.delta for p in parts), _ZERO)
    return _derived(name, "basic composition", parts, total)


def repeated(name: str, part: Budget, times: int) -> Budget:
    """`basic`, for `times` equal parts."""
    total = times * part.epsilon, times * part.delta
    return _derived(name, f"basic composition of {times:,}", (part,), total)


def advanced(name: str, part: Budget, times: int, slack: Fraction) -> Budget:
    """ε·√(2·times·ln(1/slack)) + times·ε²/2, at an extra δ of `slack`. Valid for every ε."""
    if not 0 < slack < 1:
        raise InputError(f"advanced composition needs 0 < slack < 1, got {slack}")
    deviation = rationals.sqrt(2 * times * rationals.log(1 / slack).high).high
    epsilon = rationals.round_up(part.epsilon * deviation + times * part.epsilon**2 / 2)
    rule = f"advanced composition of {times:,}"
    return _derived(name, rule, (part,), (epsilon, times * part.delta + slack))


def group(name: str, part: Budget, size: int) -> Budget:
    """The cost for inputs `size` neighbors apart: size²·ρ, or size·ε and δ·Σ_{i<size} e^(iε)."""
    rule = f"group of {size}"
    if part.rho is not None:
        return _derived(name, rule, (part,), rho=size**2 * part.rho)
    delta = _ZERO
    if part.delta > 0:
        # Past this exponent δ reaches 1 anyway, and e^exponent may be too large to hold.
        is_vacuous = (size - 1) * part.epsilon > rationals.log(1 / part.delta).high
        delta = _ONE if is_vacuous else rationals.round_up(part.delta * _growth(part.epsilon, size))
    return _derived(name, rule, (part,), (size * part.epsilon, delta))


def for_a_person(row: Budget, most_rows: int | None) -> Budget:
    """What all of a person's rows cost (spec/people.md). Without a cap, the unit is the row."""
    return row if most_rows is None else group("each person", row, most_rows)


def within_group(epsilon: Fraction, delta: Fraction, size: int) -> tuple[Fraction, Fraction]:
    """An (ε, δ), nearly the largest, that `group` turns into at most the given one."""
    if size == 1:
        return epsilon, delta
    if epsilon > _LARGEST_GROUP_EPSILON:
        return epsilon / size, _ZERO
    # The margin is for the rounding in `group`.
    share = delta * (1 - Fraction(1, 10**10)) / _growth(epsilon / size, size)
    return epsilon / size, rationals.round_down(share)


def parallel(name: str, *parts: Budget) -> Budget:
    """Lemma 22: a point reaches only one part, so the dearest part sets the cost.

    It is false for interactive parts that are not pure: an adversary can probe each part for its
    δ-failure and send the challenge to one that has failed.
    """
    for part in parts:
        if part.interactive and not part.is_pure:
            raise InputError(
                f"parallel composition is false for {part.name!r}: "
                "it is interactive and not pure DP"
            )
    rule = "parallel composition"
    if any(part.rho is not None for part in parts):
        return _derived(name, rule, parts, rho=max(map(_as_rho, parts)))
    dearest = max(part.epsilon for part in parts), max(part.delta for part in parts)
    return _derived(name, rule, parts, dearest)


def zcdp(name: str, *parts: Budget) -> Budget:
    """The ρ's add. An ε-DP part counts as ε²/2."""
    return _derived(name, "zCDP composition", parts, rho=sum(map(_as_rho, parts), _ZERO))


def converted(name: str, part: Budget, delta: Fraction) -> Budget:
    """From zCDP to (ε, δ), through the best of a fixed list of Rényi orders."""
    rho = _as_rho(part)
    order = min(_ORDERS, key=lambda a: a * float(rho) + _rough_overhead(a, delta))
    epsilon = max(Fraction(order) * rho + _overhead(Fraction(order), delta), _ZERO)
    return _derived(name, "from zCDP", (part,), (epsilon, delta))


@lru_cache(maxsize=256)
def largest_rho(epsilon: Fraction, delta: Fraction) -> Fraction:
    """A ρ, nearly the largest, that `converted` turns into at most (ε, δ)."""
    order = max(_ORDERS, key=lambda a: (float(epsilon) - _rough_overhead(a, delta)) / a)
    rho = (epsilon - _overhead(Fraction(order), delta)) / Fraction(order)
    if rho <= 0:
        raise InputError(f"epsilon = {_shown(epsilon)} is too small for delta = {_shown(delta)}")
    return rationals.round_down(rho, digits=6)


# 1 + m·2^e is exact in floating point, so every platform tries the same orders.
_ORDERS = [1 + m * 2.0**e for e in range(-28, 28) for m in range(16, 32)]


def _overhead(order: Fraction, delta: Fraction) -> Fraction:
    """ε − order·ρ, in the conversion of Canonne, Kamath and Steinke (2020)."""
    return rationals.round_up(
        rationals.log(1 / (order * delta)).high / (order - 1) + rationals.log(1 - 1 / order).high
    )


def _rough_overhead(order: float, delta: Fraction) -> float:
    if not 0 < delta < 1:
        raise InputError(f"converting zCDP needs 0 < δ < 1, got {delta}")
    log_delta = math.log(delta.numerator) - math.log(delta.denominator)
    return -(log_delta + math.log(order)) / (order - 1) + math.log1p(-1 / order)


def _growth(epsilon: Fraction, size: int) -> Fraction:
    """At least Σ_{i<size} e^(iε), which is e^((size−1)·ε) times a geometric sum in e^(−ε)."""
    terms, ratio = Fraction(size), rationals.exp(-epsilon).high
    if ratio < 1:
        terms = min(terms, (1 - rationals.exp(-size * epsilon).low) / (1 - ratio))
    return terms * rationals.exp((size - 1) * epsilon).high


def _as_rho(part: Budget) -> Fraction:
    if part.rho is not None:
        return part.rho
    if part.delta > 0:
        raise InputError(f"{part.name!r} has δ > 0, which zCDP cannot express")
    return part.epsilon**2 / 2


def _derived(
    name: str,
    rule: str,
    parts: tuple[Budget, ...],
    guarantee: tuple[Fraction, Fraction] | None = None,
    rho: Fraction | None = None,
) -> Budget:
    if guarantee is not None:
        guarantee = guarantee[0], min(guarantee[1], Fraction(1))
    return Budget(name, guarantee, rho, any(part.interactive for part in parts), rule, parts)


def _shown(value: Fraction) -> str:
    if value == 0 or 1e-300 < value < 1e300:
        return f"{float(value):.4g}"
    return f"{Context(prec=4).divide(Decimal(value.numerator), Decimal(value.denominator)):g}"

"""The public parameters of a run, checked once."""

import math
import sys
from fractions import Fraction
from numbers import Integral, Real
from typing import Self

from attrs import evolve, frozen

from dpstream import budget
from dpstream.errors import InputError

__all__ = ["Parameters"]

MAX_CLUSTERS = 1024
MAX_DIMENSION = 4096
MAX_POWER = 32
"""Beyond this, dist^p underflows at the lattice's spacing."""
MAX_HORIZON = 10**60
MAX_ROWS_PER_PERSON = 10**6


@frozen
class Parameters:
    """Build it with `checked`. `failure` is γ, the chance that the accuracy guarantee may fail."""

    k: int
    dimension: int
    epsilon: Fraction
    delta: Fraction
    p: float
    horizon: int | None
    failure: Fraction
    max_rows_per_person: int | None = None
    """m. With it, ε and δ are for any m rows together."""
    tolerance: float | None = None
    """α: how much more than the best found the published centers may cost, as a share."""

    @classmethod
    def checked(
        cls,
        *,
        k: object,
        dimension: object,
        epsilon: object,
        delta: object = 0,
        p: object = 2,
        horizon: object = None,
        failure: object = 0.1,
        max_rows_per_person: object = None,
        tolerance: object = None,
    ) -> Self:
        cap = None
        if max_rows_per_person is not None:
            cap = whole_number("max_rows_per_person", max_rows_per_person, 1, MAX_ROWS_PER_PERSON)
        parameters = cls(
            k=whole_number("n_clusters (k)", k, 1, MAX_CLUSTERS),
            dimension=whole_number("the dimension", dimension, 1, MAX_DIMENSION),
            epsilon=_rational("epsilon", epsilon),
            delta=_rational("delta", delta),
            p=float(_rational("p", p)),
            horizon=None if horizon is None else whole_number("horizon", horizon, 1, MAX_HORIZON),
            failure=_rational("the failure probability gamma", failure),
            max_rows_per_person=cap,
            tolerance=None if tolerance is None else float(_rational("tolerance", tolerance)),
        )
        if not parameters.epsilon > 0:
            raise InputError(f"epsilon must be positive, got {epsilon}")
        if not 0 <= parameters.delta < 1:
            raise InputError(f"delta must be at least 0 and below 1, got {delta}")
        if not 1 <= parameters.p <= MAX_POWER:
            raise InputError(f"p must be at least 1 and at most {MAX_POWER}, got {p}")
        if not 0 < parameters.failure < 1:
            raise InputError(f"the failure probability gamma must lie in (0, 1), got {failure}")
        if (parameters.tolerance or 0) < 0:
            raise InputError(f"tolerance must be at least 0, got {tolerance}")
        return parameters

    @property
    def per_row(self) -> Self:
        """With the (ε, δ) that one row may spend. zCDP divides better: see `Rules`."""
        epsilon, delta = budget.within_group(
            self.epsilon, self.delta, self.max_rows_per_person or 1
        )
        return evolve(self, epsilon=epsilon, delta=delta, max_rows_per_person=None)

    def required_horizon(self, profile: str) -> int:
        if self.horizon is None:
            raise InputError(f"the {profile} profile needs a horizon: the most steps it will take")
        return self.horizon


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, got {value!r}")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least}, got {value}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most}, got {value}")
    return int(value)


def _rational(name: str, value: object) -> Fraction:
    """A float is read as the decimal that was typed: 0.1 is 1/10."""
    if isinstance(value, int | Fraction) and abs(int(value)) > sys.float_info.max:
        raise InputError(f"{name} is too large to compute with")
    if isinstance(value, Fraction):
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r}")
    return Fraction(repr(float(value)))

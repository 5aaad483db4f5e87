"""Privacy when a neighbor may replace a point by any other point, and not only by ⊥.

Such a neighbor is two steps away, through ⊥. The algorithms stay as they are, on a smaller budget.

>>> from dpstream.parameters import Parameters
>>> for_substitution(Parameters.checked(k=3, dimension=2, epsilon=1)).epsilon
Fraction(1, 2)
"""

from fractions import Fraction

from attrs import evolve

from dpstream import budget
from dpstream.parameters import Parameters
from dpstream_spec import rationals

_LARGEST_APPROXIMATE_EPSILON = 200
"""Past this, the δ that is left would be under 10⁻⁴³: spend none."""


def for_substitution(parameters: Parameters) -> Parameters:
    """Run a profile at these to get the given (ε, δ) under substitution."""
    half, delta = parameters.epsilon / 2, Fraction(0)
    if parameters.epsilon <= _LARGEST_APPROXIMATE_EPSILON:
        # Leave room for the accountant, which rounds up.
        room = parameters.delta * (1 - Fraction(1, 10**9))
        delta = rationals.round_down(room / (2 * rationals.exp(half).high))
    return evolve(parameters, epsilon=half, delta=delta)


def substitution_budget(add_remove: budget.Budget) -> budget.Budget:
    """What a mechanism with this budget costs under substitution."""
    return budget.group("replacing a point", add_remove, 2)

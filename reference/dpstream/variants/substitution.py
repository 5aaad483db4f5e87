"""Privacy when a neighbor may replace a point by any other point, and not only by ⊥.

Such a neighbor is two steps away, through ⊥. The algorithms stay as they are, on a smaller budget.

>>> from dpstream.parameters import Parameters
>>> for_substitution(Parameters.checked(k=3, dimension=2, epsilon=1)).epsilon
Fraction(1, 2)
"""

from attrs import evolve

from dpstream import budget
from dpstream.parameters import Parameters


def for_substitution(parameters: Parameters) -> Parameters:
    """Run a profile at these to get the given (ε, δ) under substitution."""
    epsilon, delta = budget.within_group(parameters.epsilon, parameters.delta, 2)
    return evolve(parameters, epsilon=epsilon, delta=delta)


def substitution_budget(add_remove: budget.Budget) -> budget.Budget:
    """What a mechanism with this budget costs under substitution."""
    return budget.group("replacing a point", add_remove, 2)

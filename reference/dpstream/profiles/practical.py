"""The `practical` profile (spec/practical.md): privacy proved, accuracy and changes measured."""

from dpstream.arrays import Floats
from dpstream.bounds import Box
from dpstream.errors import InfeasibleError
from dpstream.parameters import Parameters
from dpstream.practical.boundary.rules import COUNT_UNIT, Rules
from dpstream.practical.mechanism import Practical
from dpstream.profiles.plan import MEASURED_ONLY, Figure, Plan

__all__ = ["plan", "start"]

MAX_CENTER_VALUES = 2**18
"""k·d. An epoch keeps about 40·k·d sums."""


def start(parameters: Parameters, half_widths: Floats, reach: float | None = None) -> Practical:
    if parameters.k * parameters.dimension > MAX_CENTER_VALUES:
        raise InfeasibleError(
            f"n_clusters (k) times the dimension must be at most {MAX_CENTER_VALUES}, "
            f"got {parameters.k} × {parameters.dimension}"
        )
    return Practical.start(Rules.of(parameters, half_widths, reach=reach))


def plan(parameters: Parameters, box: Box | None = None) -> Plan:
    """For these bounds, or else for a cube."""
    box = box or Box.cube(parameters.dimension)
    rules = Rules.of(parameters, box.half_widths, reach=box.reach)
    figures = (
        Figure("copies", 1, "copies of the mechanism"),
        Figure("tau", rules.base_level, "τ: about the rows before the first release"),
        Figure("last_tau", rules.level(parameters.horizon or 0), "τ at the horizon, if any"),
        Figure("longest_round", rules.longest_round, "the most steps between trigger tests"),
        Figure("gaussian", rules.norm == 2, "whether cells get Gaussian noise, or Laplace"),
        Figure("count_noise", rules.cell_noise.deviation / COUNT_UNIT, "on a cell's count"),
        Figure("full_cell", rules.full_cell(rules.box_shape), "the points that make a cell useful"),
        Figure("pool_level", rules.pool_level, "about the far points that must gather to be seen"),
    )
    notes = [
        MEASURED_ONLY,
        "These figures are for columns of equal range. Unequal ranges need less noise.",
    ]
    if parameters.delta > 0 and rules.delta == 0:
        notes.append("δ is not spent: here Laplace noise is smaller than Gaussian noise.")
    return Plan("practical", figures, rules.budget, tuple(notes))

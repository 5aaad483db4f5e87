"""The `practical` profile (spec/practical.md): privacy and changes proved, accuracy measured."""

from dpstream.arrays import Floats
from dpstream.bounds import Box
from dpstream.errors import InfeasibleError
from dpstream.parameters import Parameters
from dpstream.practical.boundary.rules import COUNT_UNIT, Rules
from dpstream.practical.mechanism import Practical
from dpstream.profiles.plan import Figure, Plan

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
    most_changes = supported = None
    if (rows := parameters.horizon) is not None:
        most_changes = rules.allowed_changes(rows) if parameters.tolerance is None else None
        supported = rules.supported_centers(rows)
    figures = (
        Figure("max_changes", most_changes, "the proved bound on changes at the horizon"),
        Figure("supported_clusters", supported, "about how many centers that many rows support"),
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
        "Privacy is kernel-checked under Laplace noise. Under Gaussian noise it has a written "
        "proof, which is not peer-reviewed. So has the bound on changes, whose counting is "
        "kernel-checked. Accuracy and supported_clusters are measured, not proved.",
        "These figures are for columns of equal range. Unequal ranges need less noise.",
    ]
    if supported is None:
        notes.append("Give a horizon to see max_changes and supported_clusters.")
    elif supported < parameters.k:
        notes.append(f"Expect only about {supported} of the {parameters.k} centers to be of use.")
    if parameters.delta > 0 and rules.delta == 0:
        notes.append("δ is not spent: here Laplace noise is smaller than Gaussian noise.")
    return Plan("practical", figures, rules.budget, tuple(notes))

"""The `paper` profile: Theorem 9's algorithm at its proven constants (spec/paper-profile.md).

Its guarantee says nothing at any horizon that can be run. It exists to be read, checked and
planned; `plan` shows how far from useful it is.
"""

import sys
import warnings
from fractions import Fraction

from attrs import evolve

from dpstream import budget
from dpstream.boosting import BoostedSketch
from dpstream.counting import TreeCounters
from dpstream.errors import InfeasibleError, VacuousGuaranteeWarning
from dpstream.guessing import guessing_sketch, sketch_for_guess
from dpstream.noise import Gate
from dpstream.parameters import Parameters
from dpstream.profiles.paper_workload import Workload, rounded
from dpstream.profiles.plan import Figure, Plan
from dpstream.protocols import Sketch
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream_spec import calibration, consistency_bounds
from dpstream_spec.calibration import SemiCoresetConstants, Task
from dpstream_spec.constants import approximation_from_semi_coreset

__all__ = ["clustering_failure", "plan", "start", "total_weight"]

_LARGEST_EPSILON = Fraction(10**100)
"""Spend no more than this. It already makes all noise vanish, and the samplers need a limit."""
_LONGEST_HORIZON_SOUGHT = 10**150


def start(parameters: Parameters, gate: Gate) -> PrivateSemiCoreset:
    constants = _constants(parameters)
    if (obstacle := _obstacle(constants)) is not None:
        raise InfeasibleError(
            f"the paper profile cannot run here: {obstacle}. Its plan can still be shown; "
            "to cluster, use the practical or paper-tuned profile"
        )
    if (vacuity := _vacuity(constants)) is not None:
        warnings.warn(vacuity, VacuousGuaranteeWarning, stacklevel=2)
    sketch = constants.sketch
    copies = (guessing_sketch(("copy", i), sketch.copy, gate) for i in range(sketch.copies))
    return _semi_coreset(BoostedSketch(tuple(copies)), constants)


def total_weight(parameters: Parameters) -> int:
    """Unless Theorem 9 fails, no more weight than this is ever released."""
    return _constants(parameters).total_weight


def clustering_failure(parameters: Parameters) -> Fraction:
    """The share of γ left for Theorem 6."""
    return parameters.failure / 4


def plan(parameters: Parameters) -> Plan:
    constants = _constants(parameters)
    obstacle, vacuity, work = _obstacle(constants), _vacuity(constants), Workload.of(constants)
    meaningful = _meaningful_horizon(parameters)
    figures = (
        *_sketch_figures(constants),
        *_guarantee_figures(constants, parameters),
        Figure("vacuous", vacuity is not None, "whether the additive error is at least n"),
        Figure("meaningful_horizon", meaningful, "the least n that exceeds its additive error"),
        Figure("seconds", _number(work.seconds), "rough running time on the dearest stream"),
        Figure("bytes", _number(work.bytes), "rough memory on the dearest stream"),
        Figure("feasible", obstacle is None, "whether a run may start"),
    )
    notes = [vacuity, obstacle and f"A run is refused: {obstacle}."]
    if constants.reachable_calls == 0:
        notes.append("No count reaches τ, so the origin is the only center ever published.")
    if parameters.delta > 0 and constants.sketch.copy.dense_ball.delta == 0:
        notes.append("δ is not spent: here the pure dense-ball routine is at least as accurate.")
    if any(figure.value is None for figure in figures):
        notes.append("A figure without a value is too large to compute in floating point.")
    cost = budget.for_a_person(_budget(constants), parameters.max_rows_per_person)
    return Plan("paper", figures, cost, tuple(filter(None, notes)))


def _constants(parameters: Parameters) -> SemiCoresetConstants:
    parameters = parameters.per_row
    task = Task(
        parameters.required_horizon("paper"),
        parameters.k,
        parameters.dimension,
        parameters.p,
        min(parameters.epsilon, _LARGEST_EPSILON),
        parameters.delta,
    )
    failure = parameters.failure - clustering_failure(parameters)
    return calibration.semi_coreset_constants(task, failure)


def _semi_coreset(sketch: Sketch, constants: SemiCoresetConstants) -> PrivateSemiCoreset:
    task = constants.sketch.copy.task
    counters = TreeCounters.start(("weights",), task.horizon, constants.counter_epsilon, width=0)
    return PrivateSemiCoreset.start(sketch, counters, task.dimension)


def _with_one_copy(constants: SemiCoresetConstants) -> PrivateSemiCoreset:
    return _semi_coreset(sketch_for_guess(("copy", 0), constants.sketch.copy, 1.0), constants)


def _obstacle(constants: SemiCoresetConstants) -> str | None:
    try:
        _with_one_copy(constants)
    except InfeasibleError as error:
        return str(error)
    return Workload.of(constants).obstacle


def _budget(constants: SemiCoresetConstants) -> budget.Budget:
    """That of `start`, without building every copy."""
    try:
        whole = _with_one_copy(constants).budget
    except InfeasibleError:
        return budget.pure("nothing can be released", Fraction(0))
    copy, counters = whole.parts
    boosted = budget.repeated("boosted sketch", copy, constants.sketch.copies)
    return budget.basic(whole.name, boosted, counters)


def _guarantee(constants: SemiCoresetConstants) -> tuple[Fraction, Fraction]:
    """Corollary 11's ratio and additive error: Theorem 6 through Lemma 5."""
    p = constants.sketch.copy.task.p
    return approximation_from_semi_coreset(
        Fraction(consistency_bounds.approximation_ratio(p)),
        Fraction(consistency_bounds.additive_error(p)),
        constants.kappa,
        constants.eta_1,
        constants.eta_2,
    )


def _vacuity(constants: SemiCoresetConstants) -> str | None:
    error, horizon = _guarantee(constants)[1], constants.sketch.copy.task.horizon
    if error < horizon:
        return None
    return (
        f"The paper's accuracy guarantee is vacuous here: its additive error is {rounded(error)}, "
        f"while any centers at all cost at most n = {horizon:,}. Privacy still holds."
    )


def _meaningful_horizon(parameters: Parameters) -> int | None:
    """The error grows with n, so no horizon between n and its error can exceed its own."""
    horizon = 1
    while horizon <= _LONGEST_HORIZON_SOUGHT:
        error = _guarantee(_constants(evolve(parameters, horizon=horizon)))[1]
        if error < horizon:
            return horizon
        horizon = int(error) + 1
    return None


def _sketch_figures(constants: SemiCoresetConstants) -> tuple[Figure, ...]:
    sketch, copy = constants.sketch, constants.sketch.copy
    return (
        Figure("guesses", len(calibration.guesses(copy.task.horizon)), "guesses of opt"),
        Figure("copies", sketch.copies, "boosted copies of the sketch (Lemma 30)"),
        Figure("psi", copy.calls, "Ψ, the dense-ball calls allowed to a copy"),
        Figure("tau", _number(copy.threshold), "τ, the points that make a ball dense"),
        Figure("reachable_calls", constants.reachable_calls, "calls that a copy can reach"),
        Figure("most_centers", sketch.size, "the most centers published (Theorem 31)"),
        Figure("count_error", _number(constants.count_error), "error in a center's weight"),
        Figure("total_weight", _number(constants.total_weight), "the most weight released"),
    )


def _guarantee_figures(
    constants: SemiCoresetConstants, parameters: Parameters
) -> tuple[Figure, ...]:
    ratio, error = _guarantee(constants)
    changes = consistency_bounds.change_bound(
        k=parameters.k,
        dimension=parameters.dimension,
        p=parameters.p,
        total_weight=constants.total_weight,
        failure=max(float(clustering_failure(parameters)), sys.float_info.min),
    )
    return (
        Figure("kappa", _number(constants.kappa), "κ of the semi-coreset (Theorem 9)"),
        Figure("eta_1", _number(constants.eta_1), "η₁ of the semi-coreset"),
        Figure("eta_2", _number(constants.eta_2), "η₂ of the semi-coreset"),
        Figure("approximation_ratio", _number(ratio), "cost ≤ this × opt + the additive error"),
        Figure("additive_error", _number(error), "Corollary 11's β, in a ball of diameter 1"),
        Figure("change_bound", changes, "the most changes of center (Corollary 11)"),
    )


def _number(value: Fraction | int) -> int | float | None:
    """JSON has no infinity."""
    if value > sys.float_info.max:
        return None
    return value if isinstance(value, int) else float(value)

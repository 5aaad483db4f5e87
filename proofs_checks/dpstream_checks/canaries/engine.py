"""The audit of a clusterer: choose a probe and a scorer, count on fresh runs, measure the power."""

import math
import warnings
from collections.abc import Callable
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from dpstream.bounds import Box
from dpstream.errors import InputError
from dpstream.parameters import whole_number
from dpstream_checks.auditing.power import CAUGHT_AS_IT_IS
from dpstream_checks.auditing.setting import number_below, positive_number
from dpstream_checks.auditing.targets import name_of
from dpstream_checks.auditing.watchdog import within
from dpstream_checks.canaries import clues, power, probes, readings, scorers
from dpstream_checks.canaries.counting import count
from dpstream_checks.canaries.evidence import Claim
from dpstream_checks.canaries.inspection import inspect
from dpstream_checks.canaries.lab import Lab, Timer
from dpstream_checks.canaries.report import ClusteringReport
from dpstream_checks.canaries.scripts import Stage
from dpstream_checks.canaries.search import Trial, search
from dpstream_checks.canaries.subject import Make, Neighbors, Subject

_SEARCH, _CONTROLS = 0.48, 0.14
"""Shares of the time. The count has the rest."""


def audit_clustering(
    make: Make,
    *,
    bounds: tuple[ArrayLike, ArrayLike],
    epsilon: float,
    delta: float = 0.0,
    seconds: float = 180,
    seed: int = 0,
    confidence: float = 0.95,
    neighbors: Neighbors | None = None,
    timeout: float = 60,
) -> ClusteringReport:
    """Search for evidence that a clusterer is not (`epsilon`, `delta`)-differentially private.

    One that keeps its claim, under the neighbors that the report names, is accused with
    probability at most 1 − `confidence`. Finding nothing proves nothing, and the report says how
    large a leak its best probe would have found.

    Args:
        make: `make(rng)` returns a fresh estimator with `partial_fit` or `fit`, and
            `cluster_centers_`. `flush`, `history_` and `coreset_` are used where it has them.
            It should draw its noise from `rng`, or else you should pass `neighbors`.
        bounds: The vectors (lower, upper). Every row that is played lies between them.
        seconds: The CPU time to spend. A plain leak ends the audit sooner.
        neighbors: What the claim hides: a row against a row of NaN ("blank"), against no row
            ("remove"), or against another row ("replace"). "either" is sound for all three, and
            weaker. By default it is chosen from how the estimator behaves.
        timeout: The wall time after which one run is taken to hang; `math.inf` for none.

    Raises:
        InputError: for a bad argument, and for an estimator that hangs or always raises.
    """
    from threadpoolctl import threadpool_limits

    if not callable(make):
        raise InputError(f"make must be a function from a generator to an estimator, got {make!r}")
    box, seed = _box(bounds), whole_number("seed", seed, 0, 2**128)
    epsilon, delta = number_below("epsilon", epsilon, math.inf), number_below("delta", delta, 1)
    timer = Timer(positive_number("seconds", seconds))
    confidence = number_below("confidence", positive_number("confidence", confidence), 1)
    if neighbors is not None and neighbors not in get_args(Neighbors):
        raise InputError(f"neighbors must be one of {get_args(Neighbors)}, got {neighbors!r}")

    def work(beat: Callable[[], None]) -> ClusteringReport:
        found = inspect(make, box, neighbors, beat)
        blanks = found.subject.neighbors == "blank"
        stage = Stage(box, found.clusters, epsilon, found.period, blanks)
        lab = Lab(found.subject, stage, seed, beat)
        claim = Claim(epsilon, delta, 2 if found.subject.neighbors == "either" else 1)
        return _audit(lab, claim, confidence, timer, found.notes)

    limit = timeout if timeout == math.inf else positive_number("timeout", timeout)
    # Idle threads spin, which would use up the budget, and a warning would come in every run.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return within(limit, work)


def _audit(
    lab: Lab, claim: Claim, confidence: float, timer: Timer, notes: list[str]
) -> ClusteringReport:
    risk, plain = 1 - confidence, 2 * claim.epsilon + 0.5
    catalog = probes.catalog(lab.subject.streaming)
    found = search(lab, catalog, _SEARCH * timer.seconds, claim.distance * plain)
    trial, spare = found.winner, _CONTROLS * timer.seconds
    scorer = scorers.fit(trial.kind, trial.examples)
    seconds = max(timer.left - spare, spare)
    tallies = count(
        lab, trial.script, scorer, trial.rules, claim, risk=risk, seconds=seconds, enough=plain
    )
    outputs = _outputs(lab.subject, trial)
    if tallies[0].epsilon_lower_bound > claim.epsilon:
        controls, strength = [], CAUGHT_AS_IT_IS
        cause = clues.explain(trial.examples, claim.distance * claim.epsilon)
    else:
        controls, cause = power.measure(lab, trial.script.probe, claim, risk, spare), None
        strength = power.shown_by(controls, tallies[0].runs, "coreset_" in outputs)
    return ClusteringReport(
        target=name_of(lab.subject.make),
        epsilon=claim.epsilon,
        delta=claim.delta,
        confidence=confidence,
        seed=lab.seed,
        seconds=timer.spent,
        neighbors=lab.subject.neighbors,
        outputs=outputs,
        probe=f"{trial.script.probe.name} ({len(trial.script.rows):,} rows a run)",
        probes_tried=found.tried,
        runs=lab.runs,
        tallies=tuple(tallies),
        power=strength,
        controls=tuple(controls),
        cause=cause,
        notes=(*notes, *found.notes),
    )


def _outputs(subject: Subject, trial: Trial) -> tuple[str, ...]:
    weighted = trial.examples.readings[..., readings.NAMES.index("coreset: size")].any()
    return ("cluster_centers_", *["history_"] * subject.history, *["coreset_"] * bool(weighted))


def _box(bounds: tuple[ArrayLike, ArrayLike]) -> Box:
    try:
        lower, upper = (np.array(side, dtype=np.float64) for side in bounds)
    except (TypeError, ValueError):
        raise InputError(f"bounds must be two vectors, (lower, upper), got {bounds!r}") from None
    return Box.checked(lower, upper)

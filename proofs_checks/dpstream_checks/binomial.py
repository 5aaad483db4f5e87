"""Exact binomial tests for claims of the form "with probability q".

A true claim fails one with probability at most `false_alarm`, over the choice of seeds. *Holds*
here means not rejected, with a slack in successes. A test too short to reject is *vacuous*.
"""

from collections.abc import Iterable

from scipy.stats import binom

from dpstream_spec import Verdict
from dpstream_spec.verdicts import all_of, at_most

__all__ = ["FALSE_ALARM", "happens_at_least", "happens_with", "holds_with"]

FALSE_ALARM = 1e-6


def happens_at_least(
    probability: float, outcomes: Iterable[bool], false_alarm: float = FALSE_ALARM
) -> Verdict:
    """Each independent trial succeeds with at least this probability."""
    if not (0 <= probability <= 1 and 0 < false_alarm < 1):
        raise ValueError(f"need probabilities, got {probability} and {false_alarm}")
    trials = [bool(outcome) for outcome in outcomes]
    tolerated = int(binom.isf(false_alarm, len(trials), 1 - float(probability)))
    missed = trials.count(False)
    witness = {"trials": len(trials), "claimed": float(probability), "false alarm": false_alarm}
    return at_most("the number of misses", missed, tolerated, trivial=len(trials), witness=witness)


def happens_with(
    probability: float, outcomes: Iterable[bool], false_alarm: float = FALSE_ALARM
) -> Verdict:
    """Each independent trial succeeds with exactly this probability."""
    trials = list(outcomes)
    often = happens_at_least(probability, trials, false_alarm / 2)
    seldom = happens_at_least(1 - probability, (not trial for trial in trials), false_alarm / 2)
    return all_of([often, seldom])


def holds_with(
    probability: float, verdicts: Iterable[Verdict], false_alarm: float = FALSE_ALARM
) -> Verdict:
    """`happens_at_least`, where only *holds* is a success: vacuous runs cannot pad the count."""
    return happens_at_least(probability, (verdict.holds for verdict in verdicts), false_alarm)

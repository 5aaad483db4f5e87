"""The positive control: the winning probe again, with several copies of each canary.

m copies move the outputs about as far as one would if the noise were m times too small.
"""

from attrs import frozen

from dpstream_checks.auditing.findings import Power
from dpstream_checks.canaries import scorers
from dpstream_checks.canaries.counting import count
from dpstream_checks.canaries.evidence import Claim
from dpstream_checks.canaries.lab import Lab, Timer
from dpstream_checks.canaries.probes import Probe
from dpstream_checks.canaries.search import Trial

COPIES: tuple[int, ...] = (2, 3, 4, 8, 16, 32, 64)
_STEPS = 3
"""Of bisection, which is enough for `COPIES`."""


@frozen
class Control:
    copies: int
    refuted: bool


def measure(lab: Lab, probe: Probe, claim: Claim, risk: float, seconds: float) -> list[Control]:
    """By bisection, toward the fewest copies that refute the claim."""
    timer, untried, controls = Timer(seconds), COPIES, list[Control]()
    while untried:
        middle, allowed = len(untried) // 2, timer.left / (_STEPS - len(controls))
        controls.append(_control(lab, probe, untried[middle], claim, risk, allowed))
        untried = untried[:middle] if controls[-1].refuted else untried[middle + 1 :]
    return sorted(controls, key=lambda control: control.copies)


def shown_by(controls: list[Control], counted_runs: int, has_coreset: bool) -> Power:
    for copies in (control.copies for control in controls if control.refuted):
        return Power(
            copies,
            f"on this probe alone, it would have caught {copies} times the leak: it caught "
            f"{copies} copies of each canary. A leak of any size that other inputs show may remain",
        )
    advice = [
        f"more seconds, since {counted_runs:,} runs were counted",
        *["release noisy weighted points as coreset_"] * (not has_coreset),
        "build the estimator with fewer clusters and columns, and ε near 1",
        "or check its noise calls with trace, which needs no visible leak",
    ]
    missed = f"none: it missed even {COPIES[-1]} copies of each canary"
    return Power(None, missed, "; ".join(advice))


def _control(
    lab: Lab, probe: Probe, copies: int, claim: Claim, risk: float, seconds: float
) -> Control:
    timer, script = Timer(seconds), lab.script(probe, copies)
    trial = Trial.of(script, lab.sample(script, 0.35 * seconds, fewest=2), 0.35 * seconds)
    scorer = scorers.fit(trial.kind, trial.examples)
    tallies = count(
        lab, script, scorer, trial.rules, claim, risk=risk, seconds=timer.left, enough=claim.epsilon
    )
    return Control(copies, tallies[0].epsilon_lower_bound > claim.epsilon)

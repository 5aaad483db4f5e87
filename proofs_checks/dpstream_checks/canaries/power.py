"""The positive control: the winning probe again, with several copies of each canary.

m copies move the outputs about as far as one would if the noise were m times too small.
"""

from attrs import frozen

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
    epsilon_lower_bound: float


@frozen
class Power:
    copies: int | None
    """The fewest that were seen to refute the claim: 1 after a violation, None if blind."""
    controls: tuple[Control, ...] = ()

    @property
    def figure(self) -> str:
        return "blind" if self.copies is None else f"{self.copies}× leak"

    @property
    def words(self) -> str:
        if self.copies is None:
            return f"Blind: even {COPIES[-1]} copies of each canary did not refute the claim."
        if self.copies == 1:
            return "One copy of each canary refuted the claim."
        return (
            f"{self.copies} copies of each canary refuted the claim, so noise about {self.copies} "
            "times too small would have been caught, on the rows that this probe plays."
        )


def measure(lab: Lab, probe: Probe, claim: Claim, risk: float, seconds: float) -> Power:
    timer, untried, controls, fewest = Timer(seconds), COPIES, list[Control](), None
    while untried:
        middle, allowed = len(untried) // 2, timer.left / (_STEPS - len(controls))
        controls.append(_control(lab, probe, untried[middle], claim, risk, allowed))
        if controls[-1].epsilon_lower_bound > claim.epsilon:
            fewest, untried = untried[middle], untried[:middle]
        else:
            untried = untried[middle + 1 :]
    return Power(fewest, tuple(sorted(controls, key=lambda control: control.copies)))


def _control(
    lab: Lab, probe: Probe, copies: int, claim: Claim, risk: float, seconds: float
) -> Control:
    timer, script = Timer(seconds), lab.script(probe, copies)
    trial = Trial.of(script, lab.sample(script, 0.35 * seconds, fewest=2), 0.35 * seconds)
    scorer = scorers.fit(trial.kind, trial.examples)
    tallies = count(
        lab, script, scorer, trial.rules, claim, risk=risk, seconds=timer.left, enough=claim.epsilon
    )
    return Control(copies, tallies[0].epsilon_lower_bound)

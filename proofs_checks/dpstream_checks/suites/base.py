"""What the five suites share: a test for each check, and what each finding means to pytest."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
import pytest

from dpstream.parameters import whole_number
from dpstream_checks.conformance.checks import QUICK_RUNS, Check, Finding, Status, Trial
from dpstream_checks.conformance.results import Result
from dpstream_checks.conformance.suite import select
from dpstream_checks.conformance.terms import Failure, Unsupported
from dpstream_checks.suites import tracing
from dpstream_checks.suites.subject import Step, Subject
from dpstream_checks.tracing.tape import Tape

RUNS = 3000
_OF_THE_PROTOCOL = ("batch", "noise")
"""These compare one way of calling an adapter with another, and a subject has only one."""


class Suite:
    kind: ClassVar[str]
    seed: int = 0
    quick: bool = False
    """Shorter streams, at a larger ε. It finds only gross mistakes."""
    runs: int | None = None
    """The most runs in the search for a leak: 3,000, or 500 if `quick`. All else scales with it."""

    def start(self, parameters: dict[str, Any], rng: np.random.Generator) -> Step:
        """Begin a run, and return the function from an item to its release.

        Raise `NotImplementedError` to decline these parameters.
        """
        raise TypeError(f"{type(self).__name__} must define start(self, parameters, rng)")

    def claim(self, parameters: dict[str, Any]) -> Mapping[str, float]:
        """Your own constants at these parameters, in place of the defaults."""
        return {}

    def start_traced(self, parameters: dict[str, Any], tape: Tape) -> Step:
        """Optional: `start` again, with each noise call and each coin on `tape` (docs/trace.md)."""
        raise NotImplementedError

    def test_trace(self) -> None:
        """Neighbor sensitivity, the budget and the samplers (Lemmas 27 and 32)."""
        __tracebackhide__ = True
        if type(self).start_traced is Suite.start_traced:
            pytest.skip("it needs start_traced(self, parameters, tape)")
        run = partial(tracing.check, self.kind, self.start_traced)
        self._require(Check(self.kind, "trace", "neighbors", self.test_trace.__doc__ or "", run))

    def _require(self, check: Check) -> None:
        __tracebackhide__ = True
        runs = self.runs or (QUICK_RUNS if self.quick else RUNS)
        subject = Subject(self.kind, self.start, self.claim)
        rng = check.generator(whole_number("seed", self.seed, 0, 2**128))
        try:
            trial = Trial(subject, rng, whole_number("runs", runs, 20, 10**10), {}, self.quick)
            finding = check.run(trial)
        except Unsupported as declined:
            finding = Finding(Status.SKIPPED, str(declined))
        except Failure as failure:
            finding = Finding(Status.FAILED, str(failure))
        result = Result(check.name, check.about, finding)
        if finding.status is Status.SKIPPED:
            pytest.skip(result.summary)
        if finding.status is not Status.PASSED:
            raise AssertionError(str(result)) from subject.raised
        print(result)


_SomeSuite = TypeVar("_SomeSuite", bound=type[Suite])


def of_kind(kind: str) -> Callable[[_SomeSuite], _SomeSuite]:
    """Gives a suite the method `test_real_epsilon` for the check `real-epsilon`, and so on."""

    def decorate(suite: _SomeSuite) -> _SomeSuite:
        suite.kind = kind
        for check in select([kind], ["lemmas", "audit"], []):
            if check.title not in _OF_THE_PROTOCOL:
                setattr(suite, f"test_{check.title.replace('-', '_')}", _test_of(check))
        return suite

    return decorate


def _test_of(check: Check) -> Callable[[Suite], None]:
    def test(self: Suite) -> None:
        __tracebackhide__ = True
        self._require(check)

    test.__doc__ = check.about
    return test

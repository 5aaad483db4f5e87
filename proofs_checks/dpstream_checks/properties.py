"""Property tests that count their non-vacuous cases, so that none can pass by saying nothing."""

import functools
import inspect
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from hypothesis import event, given, settings, target
from hypothesis.strategies import SearchStrategy

from dpstream_spec import Outcome, Verdict

__all__ = ["Tally", "examples", "for_all"]


class Tally:
    """The verdicts of one test."""

    def __init__(self) -> None:
        self.outcomes: Counter[Outcome] = Counter()

    def record(self, verdict: Verdict) -> None:
        if verdict.fails:
            raise AssertionError(str(verdict))
        self.outcomes[verdict.outcome] += 1

    def require(self, least: float) -> None:
        """At least this many held, and at least one."""
        if self.outcomes[Outcome.HOLDS] < max(1, least):
            seen = ", ".join(f"{count} {outcome}" for outcome, count in self.outcomes.items())
            raise AssertionError(f"too few non-vacuous cases: wanted {least:g}, saw {seen}")


def examples(effort: float = 1) -> int:
    """That share of the examples of Hypothesis's current profile."""
    return math.ceil(effort * settings().max_examples)


def for_all(
    *, share: float, effort: float = 1, **strategies: SearchStrategy[Any]
) -> Callable[[Callable[..., Verdict]], Callable[..., None]]:
    """Like `given`, for a test that returns a verdict. Its other arguments are left to pytest.

    No case may fail, and `share` of the `examples(effort)` must hold. Hypothesis is steered
    toward the least slack.
    """

    def decorate(test: Callable[..., Verdict]) -> Callable[..., None]:
        @functools.wraps(test)
        def run(**fixed: Any) -> None:
            tally = Tally()

            @functools.wraps(test)
            def case(**arguments: Any) -> None:
                verdict = test(**arguments)
                event(verdict.outcome)
                tally.record(verdict)
                if verdict.slack is not None and math.isfinite(verdict.slack):
                    target(-verdict.slack, label="minus the slack")

            settings(max_examples=examples(effort))(given(**strategies)(case))(**fixed)
            tally.require(share * examples(effort))

        others = [
            p for p in inspect.signature(test).parameters.values() if p.name not in strategies
        ]
        run.__signature__ = inspect.Signature(others)  # type: ignore[attr-defined]
        return run

    return decorate

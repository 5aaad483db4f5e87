"""Three questions for z3 about each step, since a proof from contradictory hypotheses is void."""

from typing import Any, TypeAlias

import z3
from attrs import frozen

from dpstream_checks.proving.results import Result

Formula: TypeAlias = Any

_EFFORT = 200_000_000
"""z3's own unit of work. Unlike a timeout, it does not depend on the machine's load."""


@frozen(eq=False)
class Obligation:
    """For all real values, `hypotheses` imply `conclusion`, and do not imply `false_variant`."""

    statement: str
    claim: str
    hypotheses: list[Formula]
    conclusion: Formula
    false_variant: Formula

    def discharge(self) -> Result:
        questions = [
            (z3.BoolVal(True), z3.sat, "the hypotheses are not shown satisfiable"),
            (z3.Not(self.conclusion), z3.unsat, "the conclusion is not proved"),
            (z3.Not(self.false_variant), z3.sat, "the false variant is not refuted"),
        ]
        for extra, expected, complaint in questions:
            solver = z3.SolverFor("QF_NRA")
            solver.set("rlimit", _EFFORT)
            solver.add(*self.hypotheses, extra)
            if (answer := solver.check()) != expected:
                found = f"counterexample {solver.model()}" if answer == z3.sat else answer
                return Result(self.statement, self.claim, False, f"{complaint}: {found}")
        detail = "proved; hypotheses satisfiable; false variant refuted"
        return Result(self.statement, self.claim, True, detail)


def nonnegative(*terms: Formula) -> Formula:
    return z3.And(*(term >= 0 for term in terms))


def larger(one: Formula, other: Formula) -> Formula:
    return z3.If(one >= other, one, other)

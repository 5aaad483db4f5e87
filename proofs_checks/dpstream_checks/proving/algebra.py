"""The z3 proofs. They cover each lemma's algebra for all real values, and not its probability.

The formulas come from `dpstream_spec.constants`, so a wrong constant in the code breaks a proof.
"""

from dpstream_checks.proving import coreset_algebra, sketch_algebra
from dpstream_checks.proving.results import Result
from dpstream_checks.proving.solver import Obligation


def obligations() -> list[Obligation]:
    return [*coreset_algebra.obligations(), *sketch_algebra.obligations()]


def results() -> list[Result]:
    return [obligation.discharge() for obligation in obligations()]

"""The five suites, on the reference: the paper's algorithms on their real noise and subroutines.

They run in quick mode, and in full under `make verify`. The other files here test what no release
shows: steps of the proofs, and the algorithms on the worst subroutines that the lemmas allow.
"""

import pytest

from dpstream.noise import KeyedGate
from dpstream_checks import suites
from dpstream_checks.conformance.mechanisms import STARTERS
from dpstream_checks.tracing.gate import TapeGate


class Reference:
    def start(self, parameters, rng):
        seed = int(rng.integers(2**53))
        return self.through(KeyedGate.seeded(seed), parameters, seed)

    def start_traced(self, parameters, tape):
        return self.through(TapeGate(tape), parameters, 0)

    def through(self, gate, parameters, seed):
        step = STARTERS[self.kind](parameters, seed)
        return lambda item: step(item, gate)


class Quick(Reference):
    quick = True


class QuickLemmas(Quick):
    """The audits of these kinds take long even in quick mode."""

    test_privacy = test_short_runs = test_late_counts = test_edge = test_late = test_wide = None


class TestCounter(Quick, suites.CounterSuite):
    pass


class TestDenseBall(Quick, suites.DenseBallSuite):
    pass


class TestSketch(QuickLemmas, suites.SketchSuite):
    pass


class TestSemiCoreset(QuickLemmas, suites.SemiCoresetSuite):
    pass


class TestClustering(QuickLemmas, suites.ClusteringSuite):
    test_trace = None


@pytest.mark.slow
class TestInFull:
    class TestCounter(Reference, suites.CounterSuite):
        pass

    class TestDenseBall(Reference, suites.DenseBallSuite):
        pass

    class TestSketch(Reference, suites.SketchSuite):
        pass

    class TestSemiCoreset(Reference, suites.SemiCoresetSuite):
        pass

    class TestClustering(Reference, suites.ClusteringSuite):
        pass

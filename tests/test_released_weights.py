import numpy as np

from dpstream.bounds import Box
from dpstream.noise import KeyedGate
from dpstream.parameters import Parameters
from dpstream.profiles import paper_tuned


def test_algorithm_5_releases_all_that_its_counters_gain():
    parameters = Parameters.checked(k=1, dimension=1, epsilon=8, horizon=64)
    mechanism, totals = paper_tuned.start(parameters, Box.cube(1).half_widths), []
    for _ in range(64):
        mechanism, release = mechanism.step(np.zeros(1), KeyedGate.seeded(0))
        totals.append(release.total)
        assert sum(totals) == mechanism.counters.estimates.sum()
    assert max(totals) > 1

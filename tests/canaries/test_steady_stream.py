"""The audit's hold on the practical profile, which a change to either of them can loosen."""

import math
from functools import partial

import numpy as np
import pytest
from attrs import evolve

from benchmarks.canaries.cases import BOUNDS, profile
from dpstream.bounds import Box
from dpstream_checks.canaries import probes
from dpstream_checks.canaries.lab import Lab
from dpstream_checks.canaries.readings import NAMES
from dpstream_checks.canaries.scripts import Stage, lay_out
from dpstream_checks.canaries.search import Trial
from dpstream_checks.canaries.subject import Subject

STAGE = Stage(Box.checked(*BOUNDS), 8, 1.0, blanks=True)
STEADY = next(probe for probe in probes.catalog(streaming=True) if probe.helpings > 1)


def played(probe, runs):
    lab = Lab(Subject(partial(profile, "practical"), 2, True, "blank", "steps"), STAGE, 0, int)
    script = lab.script(probe)
    return script, lab.sample(script, 0, fewest=runs)


def test_helpings_change_only_the_order_of_a_round():
    probe = evolve(STEADY, crowd=83, rounds="-cc")
    dealt, whole = (lay_out(evolve(probe, helpings=n), STAGE, 0) for n in (10, 1))
    assert dealt.round_ends == whole.round_ends
    assert np.array_equal(dealt.spots, whole.spots)
    assert np.array_equal(dealt.rows[dealt.places], dealt.canaries)
    assert np.array_equal(np.bincount(dealt.crowd_of + 1), np.bincount(whole.crowd_of + 1))
    first_tenth = dealt.crowd_of[: dealt.round_ends[0] // 10]
    assert set(first_tenth) == set(range(len(dealt.crowds)))


def test_a_weight_in_the_coreset_has_the_noise_of_one_count():
    # Laplace noise of scale 4/0.94 has quartiles at ±3. With a center's other cells they are at ±7.
    _, (readings, _) = played(evolve(STEADY, rounds=STEADY.rounds[:24]), runs=1)
    low, high = np.quantile(readings[..., NAMES.index("coreset: weight")], [0.25, 0.75])
    assert 4 <= high - low <= 8


@pytest.mark.slow
def test_a_canary_shows_a_good_part_of_the_budget():
    assert 0.35 < Trial.of(*played(STEADY, runs=50), seconds=math.inf).merit < 1

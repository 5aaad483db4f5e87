"""A point in the open epoch of a stored run costs at most the budget in today's shares.

The stored epoch is run on with one more point in it and without, under the same answers. Its
requests are priced by their noise, and held to the proof's premises (spec/resuming.md).
"""

import json

import numpy as np
import pytest
from attrs import evolve

from dpstream.noise import RunningTotal
from dpstream.practical.boundary.rules import UNIT
from dpstream.practical.secret import routing
from dpstream.state.format import decode
from dpstream_checks.proving.trace.premises import Premises
from dpstream_checks.proving.watching import exactly
from dpstream_checks.tracing.composition import spent
from dpstream_checks.tracing.gate import Request, TapeGate
from dpstream_checks.tracing.pricing import parting, priced
from dpstream_checks.tracing.tape import Tape
from tests.compatibility.test_stored import stored

NAMES = ["1-practical", "1-gaussian", "2-practical", "2-gaussian", "2-unseeded"]
"""The stored practical runs that have an open epoch."""


def with_point(engine, point, is_held):
    """The dearest that the old code could have left: a whole term, and a coin either way."""
    layout, totals = engine.layout, np.zeros_like(engine.epoch.totals)
    if not is_held:
        center, cell, *_ = routing.route(point, layout, engine.rules)
        offset, radius = point - layout.centers[center], layout.radii[center, cell]
        totals[center, cell] = routing.entry(offset, radius, engine.rules.norm)
    return evolve(engine, epoch=engine.epoch.plus(UNIT, totals, point[None][[is_held]]))


def run_on(engine, rows, tape):
    gate, closes, old, start = TapeGate(tape), [], engine.epoch.threshold, engine.steps
    while (done := engine.steps - start) < len(rows):
        engine, made = engine.advance(rows[done:], gate)
        closes += made
    closes += engine.flush(gate)[1]
    # The stored threshold is charged as the running total that has its noise.
    law = RunningTotal(UNIT, old.law.noise.epsilon)
    assert law.noise == old.law.noise
    log = [Request("threshold", old.label, (law,), None, old)]
    for request in gate.requests:
        is_old = request.method == "reaches" and request.public[1] == old.label
        log.append(request._replace(public=(law, *request.public[1:])) if is_old else request)
    return tape.finished([exactly(closes)], None)._replace(log=log)


@pytest.mark.parametrize("name", NAMES)
def test_todays_noise_covers_the_entries_that_the_old_code_made(name):
    """The test below makes its entry with today's code, so it would miss a smaller count unit."""
    data = stored(f"format-{name}.state")
    run = json.loads(data.partition(b"\n")[2])["run"]
    old = run.get("secret", run)["engine"]["rules"]["cell_noise"]
    new = decode(data).run.secret.engine.rules.cell_noise
    assert type(new).__name__.lower() == old["$"] and new.sensitivity >= old["sensitivity"]


@pytest.mark.parametrize("is_held", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_a_point_in_a_stored_open_epoch_costs_at_most_the_budget(name, is_held):
    run = decode(stored(f"format-{name}.state")).run
    engine, box, asked = run.secret.engine, run.settings.box, run.settings.parameters
    (corner,) = box.to_ball(box.upper[None])
    # A crowd is held in the same corner, so that the pool ripens, and comes again to end the epoch.
    rows = np.tile(corner, (4 * max(engine.rules.base_level, engine.rules.pool_level), 1))
    engine = evolve(engine, epoch=engine.epoch.plus(0, 0, rows))
    premises, delta = Premises(engine.budget, displaces=False), float(engine.budget.delta)
    assert engine.budget.epsilon <= asked.epsilon and engine.budget.delta <= asked.delta
    for seed in range(3):
        fuller = run_on(with_point(engine, corner, is_held), rows, Tape(seed))
        without = run_on(engine, rows, Tape(seed, fuller))
        assert parting(fuller, without) is None
        assert premises.broken(without, fuller, engine.steps) is None
        assert asked.epsilon / 2 < spent(priced(fuller, without), delta) <= asked.epsilon
    assert "reaches" in premises.moved and ("split" in premises.moved) == is_held

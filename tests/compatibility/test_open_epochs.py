"""A point in the open epoch of a stored run costs at most the budget in today's shares.

The stored epoch is run on with one more point in it and without, under the same answers. Its
requests are priced by their noise, and held to the proof's premises (spec/resuming.md).
"""

import json
from itertools import product

import numpy as np
import pytest
from attrs import evolve

from dpstream.noise import RunningTotal
from dpstream.practical.boundary.rules import UNIT
from dpstream.practical.secret import routing
from dpstream.state.format import decode, encode
from dpstream_checks.proving.trace.premises import Premises
from dpstream_checks.proving.watching import exactly
from dpstream_checks.tracing.composition import spent
from dpstream_checks.tracing.gate import Request, TapeGate
from dpstream_checks.tracing.pricing import parting, priced
from dpstream_checks.tracing.tape import Tape
from tests.compatibility.test_stored import stored

WITH_POOLS = ["3-practical", "3-gaussian", "3-unseeded", "3-tolerance", "3-people"]
NAMES = ["1-practical", "1-gaussian", "2-practical", "2-gaussian", "2-unseeded", *WITH_POOLS]
"""The stored practical runs that have an open epoch."""


def with_point(engine, point, place):
    """The dearest that the old code could have left: a whole term, and a coin either way."""
    layout, totals = engine.layout, np.zeros_like(engine.epoch.totals)
    if place == "pool":
        return evolve(engine, pools=engine.pools.joined(point[None], layout.regions))
    if place == "cell":
        center, cell, *_ = routing.route(point, layout, engine.rules)
        offset, radius = point - layout.centers[center], layout.radii[center, cell]
        totals[center, cell] = routing.entry(offset, radius, engine.rules.norm)
    return evolve(engine, epoch=engine.epoch.plus(UNIT, totals, point[None][[place == "held"]]))


def run_on(engine, rows, tape):
    gate, closes, old, start = TapeGate(tape), [], engine.epoch.threshold, engine.steps
    pooled = filter(None, engine.pools.thresholds if engine.pools else ())
    while (done := engine.steps - start) < len(rows):
        engine, made = engine.advance(rows[done:], gate)
        closes += made
    closes += engine.flush(gate)[1]
    # The stored threshold is charged as the running total that has its noise.
    law = RunningTotal(UNIT, old.law.noise.epsilon)
    assert law.noise == old.law.noise
    log = [Request("threshold", old.label, (law,), None, old)]
    log += [Request("threshold", each.label, (each.law,), None, each) for each in pooled]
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


@pytest.mark.parametrize("name", WITH_POOLS)
def test_stored_secrets_are_neither_lost_nor_drawn_again(name):
    """A new threshold would test the same rows twice, and a lost count would give a second cap."""
    data = stored(f"format-{name}.state")
    old, new = (
        json.loads(file.partition(b"\n")[2])["run"]["secret"]
        for file in (data, encode(decode(data)))
    )
    assert old["engine"]["epoch"]["held"]["shape"][0] and old["engine"]["pools"]["points"]["data"]
    for part in ("key", "intake", "flushes", "people"):
        assert new[part] == old[part]
    for part in ("epoch", "pools", "steps"):
        assert new["engine"][part] == old["engine"][part]
    # The rows have begun to pay under these laws, and are chained by these rounds.
    for law in ("trigger", "pool", "cell_noise", "base_level", "longest_round"):
        assert new["engine"]["rules"][law] == old["engine"]["rules"][law]


@pytest.mark.parametrize(
    ("name", "place"),
    [*product(NAMES, ["cell", "held"]), *product(WITH_POOLS, ["pool"])],
)
def test_a_point_in_a_stored_open_epoch_or_pool_costs_at_most_the_budget(name, place):
    run = decode(stored(f"format-{name}.state")).run
    engine, box, asked = run.secret.engine, run.settings.box, run.settings.parameters
    (corner,) = box.to_ball(box.upper[None])
    # A crowd is held in the same corner, so that the pool ripens, and comes again to end the epoch.
    rows = np.tile(corner, (4 * max(engine.rules.base_level, engine.rules.pool_level), 1))
    engine = evolve(engine, epoch=engine.epoch.plus(0, 0, rows))
    assert engine.budget.epsilon <= asked.epsilon and engine.budget.delta <= asked.delta
    for_a_row = evolve(engine.rules, rows_per_person=None).budget
    premises, delta = Premises(for_a_row, displaces=False), float(for_a_row.delta)
    epsilon = asked.per_row.epsilon
    for seed in range(3):
        fuller = run_on(with_point(engine, corner, place), rows, Tape(seed))
        without = run_on(engine, rows, Tape(seed, fuller))
        assert parting(fuller, without) is None
        assert premises.broken(without, fuller, engine.steps) is None
        assert epsilon / 2 < spent(priced(fuller, without), delta) <= epsilon
    assert "reaches" in premises.moved and ("split" in premises.moved) == (place != "cell")

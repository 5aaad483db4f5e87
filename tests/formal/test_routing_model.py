"""Model/Routing.v against the code, a point at a time, on layouts too wide to run a script on.

The code changes method with size: centers go in groups of 32, and a long table is halved.
"""

from functools import cache

import numpy as np
import pytest

from dpstream.practical.boundary.layout import CELLS_PER_CENTER
from dpstream.practical.secret import batch_routing, pools, routing
from tests.formal.coq import evaluate
from tests.formal.faults import planted
from tests.formal.practical_scripts import (
    COSTS,
    as_plan,
    default_rules,
    in_steps,
    on_grid,
    rough_layout,
)
from tests.formal.terms import Term

pytestmark = pytest.mark.formal

SIZES = [(1, 70, 2), (2, 33, 1), (4, 45, 2)]
"""The dimension, the number of centers, and p."""
ROUTES = """
Definition routes p := let l := exact_layout p [] in map (fun x =>
  (term l x, if is_held l x then [Z.of_nat (region_of l x)] else
             Z.of_nat (cell_of l x) :: cell_entry l x)).
"""
FAULTS = {
    "a tie goes to a later group": (batch_routing, "// _GROUP < least // _GROUP", "< least"),
    "later groups are numbered from 0": (
        batch_routing,
        "enumerate(others, 1)",
        "enumerate(others)",
    ),
    "the best so far is not kept": (batch_routing, "np.minimum(least, packed)", "packed"),
    "halves are out of order": (pools, "np.array_split(points, 2)", "(points[::2], points[1::2])"),
}


@cache
def case(dimension, centers, p):
    random = np.random.default_rng(dimension)
    layout = rough_layout(random, dimension, centers, regions=9)
    return on_grid(random, 40, dimension), layout, default_rules(1, dimension=dimension, p=p)


def plain(points, layout, rules):
    for point in points:
        center, cell, is_held, term = routing.route(point, layout, rules)
        if is_held:
            yield term, pools.region_of(point[None], layout.regions).tolist()
        else:
            offset, radius = point - layout.centers[center], layout.radii[center, cell]
            yield term, [center * CELLS_PER_CENTER + cell, *routing.entry(offset, radius, 1)]


def batched(points, layout, rules, batch_routing=batch_routing, pools=pools):
    routes = batch_routing.Routes.of(points, layout, rules)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pools, "_TABLE_CELLS", 50)
        regions = pools.region_of(points, layout.regions)
    for row, term in enumerate(routes.terms):
        entry = [routes.cells[row], *routes.entries[:, row]]
        yield term, [regions[row]] if row in routes.held else entry


@pytest.fixture(scope="module")
def models():
    cases = [case(*size) for size in SIZES]
    terms = [Term("routes", as_plan(layout, rules.p), in_steps(xs)) for xs, layout, rules in cases]
    return evaluate(["Model.Practical", "Model.Routing"], terms, COSTS + ROUTES)


@pytest.mark.parametrize("routed", [plain, batched])
def test_the_model_routes_as_the_code_does(models, routed):
    assert [list(routed(*case(*size))) for size in SIZES] == models


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_code_is_noticed(models, fault):
    module, right, wrong = FAULTS[fault]
    faulty = {module.__name__.rpartition(".")[2]: planted(module, right, wrong)}
    assert [list(batched(*case(*size), **faulty)) for size in SIZES] != models

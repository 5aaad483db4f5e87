"""Model/Practical.v and Model/Routing.v against the secret half: every request, law and release."""

import pytest

from dpstream.dense_balls import tree
from dpstream.practical.secret import batch_routing, epochs, pools, routing
from tests.formal.coq import replay
from tests.formal.faults import planted
from tests.formal.practical_scripts import COSTS, SHOWN, planned, rough
from tests.formal.terms import Term

pytestmark = pytest.mark.formal

FAULTS = {
    "no clipping": (routing, "INSIDE / max(size, radius)", "INSIDE / radius"),
    "the room is not charged": (routing, "INSIDE - size * scale", "INSIDE"),
    "entries round to the nearest": (routing, "np.trunc(", "np.rint("),
    "entries round down": (routing, "np.trunc(", "np.floor("),
    "clipping in the wrong norm": (routing, "if norm == 1", "if norm == 2"),
    "a term has no cap": (routing, "[center], 1) * UNIT", "[center], 9) * UNIT"),
    "a tie is held": (routing, "> layout.held_from", ">= layout.held_from"),
    "a tie is far": (routing, "> layout.far_from", ">= layout.far_from"),
    "no clipping in a batch": (batch_routing, "np.maximum(lengths, radii)", "radii"),
    "a leaf has another's radius": (batch_routing, "radii[leaves])", "radii[0 * leaves])"),
    "a held point is in a cell too": (epochs, "if not is_held:", "if True:"),
    "a point is held twice": (epochs, "[self.held, held]", "[self.held, held, held]"),
    "held points have a cap": (epochs, "[self.held, held])", "[self.held, held])[-20:]"),
    "a batch holds points past its close": (epochs, "routes.held < done", "routes.held <= done"),
    "a batch forgets the pressure": (epochs, "epoch.pressure + pressure,", "pressure,"),
    "epochs share a threshold": (epochs, "Label(self.steps + 1, ", "Label(1, "),
    "pools are lost at a close": (epochs, "epoch=None, pools=pools", "epoch=None"),
    "pools are lost in a batch": (
        epochs,
        "steps=self.steps + done)",
        "steps=self.steps + done, pools=None)",
    ),
    "the level follows the step": (epochs, "level(threshold.label.step)", "level(step)"),
    "⊥ skips the trigger": (
        epochs,
        "closes = self._triggers(epoch.t",
        "closes = point is not None and self._triggers(epoch.t",
    ),
    "leaves get the cells' noise": (epochs, "exact, rules.leaf_noise", "exact, rules.cell_noise"),
    "leaves and cells share noise": (epochs, 'label.child("leaves")', 'label.child("cells")'),
    "true leaves are released": (epochs, "roots], leaves, seed", "roots], exact, seed"),
    "true cells are released": (epochs, "self.steps, cells,", "self.steps, totals,"),
    "a pool is not forgotten": (
        pools,
        "self.points[~leave], self.of_point[~leave]",
        "self.points, self.of_point",
    ),
    "a spent threshold is used again": (
        pools,
        "type(self)(tuple(thresholds)",
        "type(self)(tuple(new or old for new, old in zip(thresholds, self.thresholds))",
    ),
    "a waiting pool draws again": (pools, "threshold or gate.threshold", "gate.threshold"),
    "pools share a threshold": (
        pools,
        "threshold = threshold or",
        "threshold = self.thresholds[0] or",
    ),
    "pools share their noise": (pools, "label.child(region), threshold", "label, threshold"),
    "an empty pool is not tested": (pools, "is_ripe = gate", "is_ripe = count and gate"),
    "a pool has the trigger's noise": (pools, "rules.pool)", "rules.trigger)"),
    "a face is outside its region": (
        pools,
        "regions.containing(points)",
        "Boxes(regions.middles, regions.reaches - 1).containing(points)",
    ),
    "the bias does not grow": (tree, "counts, depth, shape.rule", "counts, 0, shape.rule"),
    "a point counts twice": (tree, "node, sample.weights[rows]", "node, 2 * sample.weights[rows]"),
    "an empty node never splits": (tree, "depth, shape.rule)", "depth, shape.rule) & (counts > 0)"),
    "a point takes the wrong side": (tree, "> places[parent]", "< places[parent]"),
}


def scripts():
    return [*map(rough, range(6)), *map(planned, range(6, 9))]


def renamed(replayed):
    """The model names a threshold by its place, and the gate by its turn to be opened."""
    requests, names, opened = [], {}, 0
    for request in replayed[0]:
        if request.head == "Threshold":
            names[request.arguments[1]], opened = opened, opened + 1
        if request.head in ("Threshold", "Reaches"):
            spread, name, *rest = request.arguments
            request = Term(request.head, spread, names[name], *rest)
        requests.append(request)
    return requests, replayed[1]


@pytest.fixture(scope="module")
def models():
    layouts = [line for script in scripts() for line in script.definitions()]
    runs = [script.run() for script in scripts()]
    modules = ["Model.Practical", "Model.Routing"]
    return list(map(renamed, replay(modules, runs, "\n".join([COSTS, SHOWN, *layouts]))))


def differences(models, module=epochs):
    for script, model in zip(scripts(), models, strict=True):
        for batched in (False, True):
            yield script.run(module, batched).difference(model)


def with_fault(monkeypatch, module, right, wrong):
    """`epochs`, over a faulty copy of one module."""
    faulty = planted(module, right, wrong)
    if module is epochs:
        return faulty
    if module is pools:
        monkeypatch.setattr(epochs, "Pools", faulty.Pools)
    else:
        monkeypatch.setattr(epochs, module.__name__.rpartition(".")[2], faulty)
    return epochs


def test_the_model_is_the_code(models):
    assert list(filter(None, differences(models))) == []


@pytest.mark.parametrize("module", [epochs, pools, routing, batch_routing, tree])
def test_a_faithful_copy_passes(models, monkeypatch, module):
    copy = with_fault(monkeypatch, module, "import numpy as np", "import numpy as np")
    assert scripts()[0].run(copy).difference(models[0]) is None


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_code_is_noticed(models, monkeypatch, fault):
    assert any(differences(models, with_fault(monkeypatch, *FAULTS[fault])))


def test_planned_scripts_have_many_epochs_and_pools_that_wait():
    for script in scripts()[-3:]:
        gate, calls = script.play()
        pool = script.rules.pool.noise.scale.as_integer_ratio()
        waits = [
            request.arguments[2]
            for request, ripe in zip(gate.requests, gate.answers, strict=True)
            if request.head == "Reaches" and request.arguments[0].arguments == pool and not ripe
        ]
        closes = [call[3] for call in calls if call[3]]
        assert len(closes) >= 5
        assert any(waits)
        assert len(script.layouts[len(closes)].regions) > 1
        assert any(len(close.boxes) > len(set(close.regions.tolist())) for close in closes)

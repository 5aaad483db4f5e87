from fractions import Fraction
from hashlib import sha256

import numpy as np
import pytest

from dpstream.errors import InputError
from dpstream.noise import Label, Laplace
from dpstream_checks.conformance import conventions, replay, wire
from dpstream_checks.conformance.adapter import Adapter
from dpstream_checks.conformance.differences import differences
from dpstream_checks.conformance.scripted import ScriptedGate
from dpstream_checks.conformance.terms import KINDS
from tests.conformance import vectors_v1
from tests.conformance.model import Model
from tests.conformance.support import ROOT, found

FOLDER = ROOT / "proofs_checks/dpstream_checks/conformance/vectors/v1"
VECTORS = [(kind, vector["name"]) for kind in KINDS for vector in replay.stored(kind)]


@pytest.mark.parametrize("kind", KINDS)
def test_the_reference_regenerates_the_stored_vectors(kind):
    stored = (FOLDER / f"{kind}.json").read_text(encoding="utf-8")
    assert vectors_v1.file_text(kind) == stored
    assert wire.objection("vectors", wire.parse(stored.encode())) is None


def test_version_1_never_changes():
    text = "".join((FOLDER / f"{kind}.json").read_text(encoding="utf-8") for kind in KINDS)
    assert sha256(text.encode()).hexdigest()[:32] == "cf50b7fdefe13db953a0bcfef3533d1d"


@pytest.mark.parametrize(("kind", "name"), VECTORS)
def test_a_vector_catches_the_bug_that_it_names(kind, name):
    assert found(f"{kind}/replay/{name}", Model().answer).status == "passed"
    assert found(f"{kind}/replay/{name}", Model(name).answer).detail.startswith("first divergence")


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_that_follows_the_page_agrees_on_fresh_scripts(kind):
    assert found(f"{kind}/replay/fresh", Model().answer).status == "passed"


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_it_agrees_on_many_more(kind):
    for seed in range(1, 40):
        assert found(f"{kind}/replay/fresh", Model().answer, seed=seed).status == "passed"


@pytest.mark.parametrize(
    ("kind", "bug"),
    [
        ("counter", "noise-piles-up"),
        ("dense_ball", "open-ball"),
        ("sketch", "sample-uncapped"),
        ("semi_coreset", "tie-to-newest"),
        ("clustering", "unit-weights"),
    ],
)
def test_fresh_scripts_reach_the_corners(kind, bug):
    assert found(f"{kind}/replay/fresh", Model(bug).answer).detail.startswith("first divergence")


def test_the_first_divergence_is_the_cause_and_not_its_effect():
    evidence = found("sketch/replay/chance-lacks-k", Model("chance-lacks-k").answer).evidence
    where = [evidence[name] for name in ("step", "field", "expected", "got")]
    assert where == [1, "asked.coin", 0.75, 0.25]
    evidence = found("counter/replay/count-falls", Model("count-falls").answer).evidence
    assert [evidence[name] for name in ("step", "field", "expected", "got")] == [2, "release", 4, 0]
    assert len(evidence["steps"]) == 2


CONVENTIONS = {
    "goes-on-after-no-ball": conventions.ALL_ROUNDS,
    "tie-to-newest": conventions.NEWEST,
    "own-clock": conventions.OWN_CLOCK,
}


@pytest.mark.parametrize(("kind", "name"), VECTORS)
def test_only_a_safe_convention_is_called_one(kind, name):
    for vector in (name, "fresh") if name in CONVENTIONS else (name,):
        finding = found(f"{kind}/replay/{vector}", Model(name).answer)
        assert finding.status == "failed" and finding.convention == CONVENTIONS.get(name)


@pytest.mark.parametrize(("factor", "expected"), [(2, conventions.MORE_NOISE), (0.5, None)])
def test_a_convention_does_not_excuse_less_noise(factor, expected):
    model = Model("goes-on-after-no-ball")

    def answer(request):
        answered = model.answer(request)
        for call in answered.get("asked", {}).get("one_cluster", []):
            call["epsilon"] /= factor
        return answered

    known = found("dense_ball/replay/goes-on-after-no-ball", answer).convention
    assert known == (expected and f"{conventions.ALL_ROUNDS}; {expected}")


def test_a_difference_is_shown_where_it_is_in_sorted_rows():
    def step(*samples):
        calls = [{"sample": sample, "epsilon": 1} for sample in samples]
        return {"asked": {"one_cluster": calls}, "release": []}

    rows = [[x / 512, 1] for x in range(200)]
    ours, theirs = step(rows, rows), step(rows[::-1], [[0.5, 1], [-0.5, 2], *rows[:0:-1]])
    assert list(map(str, differences("dense_ball", ours, theirs))) == [
        "in asked.one_cluster[1].sample: expected [[0.0, 1]], got [[-0.5, 2], [0.5, 1]], "
        "besides 199 equal rows"
    ]


def changing(change):
    adapter = Adapter()
    return lambda r: change(adapter.answer(r)) if r["op"] == "step" else adapter.answer(r)


def test_order_and_the_last_bits_of_a_scale_do_not_matter():
    def loosely(answer):
        answer["release"].reverse()
        answer["asked"]["count"][0] *= 1 + 1e-12
        return answer

    assert found("semi_coreset/replay/fresh", changing(loosely)).status == "passed"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda a: {"release": a["release"]}, "in asked.count: expected [3.0], got null"),
        (lambda a: a | {"asked": {"count": [2.999]}}, "got [2.999]"),
        (lambda a: a | {"asked": {"count": [3, 3]}}, "got [3, 3]"),
        (lambda a: a | {"asked": {"count": "3"}}, "malformed asked: at $.count"),
        (lambda a: a | {"asked": None}, "malformed asked"),
        (lambda a: {"error": "no"}, "at step 1, the target reports an error: no"),
    ],
)
def test_a_wrong_account_of_the_noise_fails(change, words):
    finding = found("counter/replay/budget-per-node", changing(change))
    assert finding.status == "failed" and words in finding.detail


def test_the_gate_refuses_what_a_script_cannot_answer():
    gate, law, two = ScriptedGate({"a": [5, 7], "b": [1]}), Laplace(1, Fraction(1, 2)), np.ones(2)
    assert gate.laplace(Label(1, ("a",)), two, law).tolist() == [6, 8]
    assert gate.asked == {"a": [2, 2]}
    for name, words in [("a", "twice"), ("b", "too little"), ("c", "has no")]:
        with pytest.raises(InputError, match=words):
            gate.laplace(Label(1, (name,)), two, law)
    with pytest.raises(InputError, match="subroutine"):
        gate.public_integers(Label(1), 2, 1)

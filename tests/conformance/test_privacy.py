import pytest

from dpstream_checks.conformance import conform
from dpstream_checks.conformance.adapter import Adapter
from dpstream_checks.conformance.games import points
from dpstream_checks.conformance.suite import select
from dpstream_checks.conformance.terms import KINDS
from tests.conformance import specimens
from tests.conformance.support import EXACT, altered, found, script


@pytest.mark.parametrize("kind", KINDS)
def test_the_reference_batches_as_it_steps(kind):
    assert found(f"{kind}/audit/batch", Adapter().answer).status == "passed"


LEAKS = {
    "counter": lambda release, run: run["item"],
    "dense_ball": lambda release, run: [row[:-1] for row in run["item"]],
    "sketch": lambda release, run: [run["item"]] if run["item"] else [],
    "semi_coreset": lambda release, run: [[0, 0, 1]] * bool(run["item"]),
    "clustering": lambda release, run: [run["item"] or [0, 0]] * 2,
}


def bare(release, batch=None):
    def answer(request):
        if request["op"] == "hello":
            return {"protocol": 1, "name": "", "kinds": {}, "batch": bool(batch), "seeded": True}
        if request["op"] == "batch":
            return {"runs": batch(request["runs"])}
        return {} if request["op"] == "start" else release(request)

    return answer


@pytest.mark.parametrize("kind", KINDS)
def test_a_leak_is_found_in_lockstep(kind):
    finding = found(f"{kind}/audit/privacy", bare(lambda r: {"release": LEAKS[kind](None, r)}), 400)
    assert finding.status == "failed" and finding.detail.startswith("violation found")


def test_an_error_that_depends_on_the_data_is_a_leak():
    answer = bare(lambda r: {"error": "a one"} if r["item"] else {"release": 0})
    assert found("counter/audit/privacy", answer, 400).detail.startswith("violation found")


def test_errors_that_leak_nothing_are_still_no_pass():
    finding = found("counter/audit/privacy", bare(lambda r: {"error": "always"}))
    assert finding.status == "failed" and "always" in finding.detail


def test_too_few_runs_are_vacuous():
    assert found("counter/audit/privacy", altered(), runs=20).status == "vacuous"


@pytest.mark.parametrize(
    "name", [c.name for c in select([], ["audit"], []) if c.title not in ("batch", "noise")]
)
def test_an_audit_in_which_nothing_moved_is_vacuous(name, monkeypatch):
    monkeypatch.setattr(points, "SIZES", points.SIZES[:4])
    still, given = 0 if name.startswith("counter") else [], {}

    def answer(request):
        given.update(request.get("parameters", {}))
        if request["op"] == "step" and name.startswith("clustering"):
            return {"release": [[0] * given["dimension"]] * given["k"]}
        return bare(lambda r: {"release": still})(request)

    assert found(name, answer).status == "vacuous"


def test_noise_that_ignores_the_data_is_vacuous_too():
    answer = specimens.answering("data ignored at a real ε")
    assert found("counter/audit/short-runs", answer).status == "vacuous"
    assert found("counter/audit/privacy", answer, 500).status == "vacuous"


def test_the_claim_can_be_set():
    audit = found("counter/audit/privacy", altered(), epsilon=0.5, horizon=3).audit
    assert (audit.setting.epsilon, audit.setting.horizon, audit.violated) == (0.5, 3, False)


def each(releases):
    return lambda runs: [{"releases": releases(run["items"])} for run in runs]


def test_a_batch_that_looks_ahead_fails():
    answer = bare(lambda r: {"release": r["item"]}, each(lambda items: [*items[1:], 0]))
    assert "in a batch" in found("counter/audit/batch", answer).detail


@pytest.mark.parametrize(
    "batch", [lambda runs: [], lambda runs: [1] * len(runs), each(lambda items: items[1:])]
)
def test_a_malformed_batch_fails(batch):
    answer = bare(lambda r: {"release": 0}, batch)
    assert "malformed batch" in found("counter/audit/privacy", answer).detail


def test_a_fault_before_an_adaptive_adversary_is_not_taken_for_an_output():
    answer = bare(lambda r: {"release": "garbage"}, each(lambda items: [0] * len(items)))
    finding = found("counter/audit/privacy", answer, runs=2000)
    assert finding.detail.startswith("malformed release")


def test_a_crash_ends_the_audit():
    target = script(f"if request['id'] == 500: sys.exit(7)\n{EXACT}", '{"counter": ["audit"]}')
    report = conform(target, levels=["audit"])
    assert report["counter/audit/batch"].status == "needless"
    assert report["counter/audit/privacy"].summary == "crashed: it exited with status 7"

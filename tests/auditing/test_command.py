"""The command, and the three forms of its report."""

import io
import json
import shlex
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

from benchmarks.audit import counters
from dpstream_checks import audit
from dpstream_checks.auditing import charts
from dpstream_checks.auditing.command import app
from dpstream_checks.auditing.setting import Setting

TARGETS = """
from dpstream_checks import Challenge

def exact(stream, rng):
    print("chatter")
    return [sum(stream)]

def silent(stream, rng):
    return [0]

def noisy(stream, rng):
    return [bit ^ (rng.random() < 0.1) for bit in stream]

def hung(stream, rng):
    while True:
        pass

class Batch:
    def run_many(self, streams, rng):
        raise KeyError("lost")

batch = Batch()

class Queries:
    def sample(self, x, n, rng):
        return x + rng.laplace(size=(n, len(x)))

queries = Queries()

def rude(stream, rng):
    if any(stream):
        raise ValueError("<script>alert(1)</script> \\x1b[2J [bold]")
    return [0]

def broken(stream):
    return []

class Echo:
    def start(self, rng):
        return lambda bit: bit

echo = Echo()

def adversary(horizon, rng):
    yield Challenge(1)
"""
SMALL = shlex.split("--inputs bits --horizon 2 --epsilon 1 --runs 400 --jobs 1")


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my targets.py").write_text(TARGETS)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            app(list(arguments))
        return stop.value.code, *capfd.readouterr()

    return run


def test_a_violation_and_the_command_that_reproduces_it(run):
    status, out, _ = run("my targets.py:exact", *SMALL, "--json", "--seed", "7")
    report = json.loads(out)
    assert (status, report["violated"], report["pair"][0]) == (1, True, [0, 0])
    again = shlex.split(report["command"])[2:]
    assert json.loads(run(*again, "--json", "--jobs", "2")[1]) == report


def test_the_library_names_a_command_too(run):
    report = audit(counters.total, inputs="bits", horizon=2, epsilon=1, runs=400, float_bits=False)
    status, out, _ = run(*shlex.split(report.command)[2:], "--jobs", "1")
    assert (status, out) == (0, f"{report}\n")


@pytest.mark.parametrize(
    ("target", "heading"),
    [("noisy", "No violation found"), ("silent", "Inconclusive: the audit was blind")],
)
def test_it_never_says_private(run, target, heading):
    more = ["--epsilon", "2.2", "--runs", "3000"]
    status, out, err = run(
        f"my targets.py:{target}", *SMALL, *more, "--html", "page.html", "--progress"
    )
    page = Path("page.html").read_text(encoding="utf-8")
    assert status == 0
    assert out.startswith(heading)
    assert f">{heading}</h1>" in page
    assert ("o violation found" in out + page) == (target == "noisy")
    assert "private" not in out + page
    assert "100%" in err


def test_vectors_and_the_command_that_reproduces_them(run):
    options = "--inputs vector --dimension 3 --neighbors linf --epsilon 1 --runs 40000 --float-bits"
    status, out, _ = run("my targets.py:queries", *shlex.split(options), "--json", "--jobs", "1")
    report = json.loads(out)
    assert (status, report["blind"], report["setting"]["neighbors"]) == (1, False, "linf")
    assert (
        json.loads(run(*shlex.split(report["command"])[2:], "--json", "--jobs", "1")[1]) == report
    )


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_the_report_survives_any_encoding(run, monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), encoding))
    assert run("my targets.py:silent", *SMALL)[0] == run("--help")[0] == 0
    assert b"epsilon >= 0.000" in terminal.buffer.getvalue()


def test_pairs_and_adversaries(run):
    Path("pairs.json").write_text("[[[1, 0], [1, 1]]]")
    _, out, _ = run("my targets.py:exact", *SMALL, "--no-search", "--pairs", "pairs.json", "--json")
    assert json.loads(out)["pair"] == [[1, 0], [1, 1]]
    more = ["--no-search", "--adversary", "my targets.py:adversary"]
    status, out, _ = run("my targets.py:echo", *SMALL, *more)
    assert status == 1
    assert shlex.join(more) in out


def test_a_targets_text_stays_text(run):
    _, out, _ = run("my targets.py:rude", *SMALL, "--html", "page.html")
    assert r"<script>alert(1)</script> \x1b[2J [bold]" in out
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(Path("page.html").read_text(encoding="utf-8"))
    assert [tag for tag, _ in tags if tag in ("svg", "script")] == ["svg"] * 3
    assert not any({"src", "href"} & set(attributes) for _, attributes in tags)
    assert any("<script>alert(1)" in text for text in texts)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing"], "module:function"),
        (["gone.py:f"], "no file"),
        (["no_such_module:f"], "cannot load"),
        (["my targets.py:gone"], "has no 'gone'"),
        (["my targets.py:broken"], "every run raised"),
        (["my targets.py:broken"], "Traceback (most recent call last):\n"),
        (["my targets.py:batch"], "KeyError: 'lost'"),
        (["my targets.py:hung", "--timeout", "0.2"], "in hung"),
        (["my targets.py:exact", "--seconds", "0"], "seconds must be"),
        (["my targets.py:exact", "--neighbors", "l1"], "neighbors must be"),
        (["my targets.py:exact", "--pairs", "my targets.py"], "cannot read pairs"),
        (["my targets.py:exact", "--html", "gone/page.html"], "cannot write"),
        (["my targets.py:exact", "--delta", "2"], "delta must be"),
    ],
)
def test_bad_input(run, arguments, message):
    status, out, err = run(*arguments, *SMALL)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    "mechanism", [counters.total, counters.rounded_total, counters.float_total]
)
def test_the_figures_agree_with_the_counts(mechanism):
    for event in audit(mechanism, inputs="bits", horizon=1, epsilon=1, runs=2000).events:
        inside = [bin for bin in event.distribution if bin.in_event]
        assert sum(bin.with_canary for bin in inside) == event.with_canary
        assert sum(bin.without_canary for bin in inside) == event.without_canary
        curve, chosen = charts.tests(event)
        counts = sorted([event.with_canary, event.without_canary])
        assert chosen == pytest.approx([count / event.runs_per_side for count in counts])
        assert curve[-1] == pytest.approx((1, 1))


def test_the_claims_curve():
    setting = Setting("bits", 1, 1, epsilon=0.6931471805599453, delta=0.1)
    limits = [charts.most_detections(alarms, setting) for alarms in (0, 0.1, 0.7, 0.95)]
    assert limits == pytest.approx([0.1, 0.3, 0.9, 1])


def test_the_diffprivlib_example(run):
    pytest.importorskip("diffprivlib", exc_type=ImportError)
    example = Path(__file__).parents[2] / "examples" / "audit_diffprivlib.py"
    status, out, _ = run(
        f"{example}:plain", *shlex.split("--horizon 2 --epsilon 1 --runs 300 --jobs 1")
    )
    assert status == 1
    assert "ValueError" in out

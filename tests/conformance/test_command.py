"""The command, its three reports, and the pytest helper."""

import json
import shlex
from html.parser import HTMLParser

import pytest
from typer.testing import CliRunner

from dpstream.errors import InputError
from dpstream_checks.conformance import command, conformance_tests
from tests.conformance.support import EXACT, script

ONE = "counter/lemmas/exactness"
LEAKY = script(EXACT, '{"counter": ["lemmas", "audit"]}')
NASTY = "<script>alert(1)</script><img src=x>[red]\x1b[2J\r\u202e\ud800"


@pytest.fixture(autouse=True)
def keep_signal_handlers(monkeypatch):
    monkeypatch.setattr(command, "_clean_up_on_signals", lambda: None)


def run(*words):
    return CliRunner().invoke(command.app, list(map(str, words)), catch_exceptions=False)


def tags(path):
    found = set()
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.add(tag)
    parser.feed(path.read_text(encoding="utf-8"))
    return found


def test_levels_that_are_not_offered_are_skipped_and_not_passed():
    result = run("--json", *script(EXACT))
    report = json.loads(result.stdout)
    assert (result.exit_code, report["verdict"]) == (0, "no check failed")
    assert report["counts"]["passed"] == 4 and report["counts"]["skipped"] == 10
    assert run("--strict", *script(EXACT)).exit_code == 1
    assert run("--strict", "--level", "lemmas", *script(EXACT)).exit_code == 0


def test_strict_does_not_ask_for_a_batch():
    constant = script("say(release=0)", '{"counter": ["audit"]}')
    assert run("--strict", "--level", "audit", "--runs", 200, *constant).exit_code == 0


def test_a_violation_is_reported_three_ways_and_reproduces(tmp_path):
    options = ["--runs", 400, "--set", "horizon=2", "--seed", 5]
    result = run("--json", "--html", tmp_path / "page.html", *options, *LEAKY)
    (failure,) = [r for r in json.loads(result.stdout)["results"] if r["status"] == "failed"]
    assert result.exit_code == 1 and failure["audit"]["violated"]
    assert "svg" in tags(tmp_path / "page.html")
    again = run("--check", failure["name"], *options, "--", *LEAKY)
    assert failure["detail"] in again.stdout and "Does not conform" in again.stdout
    repeated = run("--json", *shlex.split(failure["reproduce"])[2:])
    assert failure in json.loads(repeated.stdout)["results"]


@pytest.mark.parametrize(
    "body",
    [
        "say(error=TEXT)",
        "say(unsupported=TEXT)",
        "say(release=TEXT)",
        "say(claim={TEXT: 1})",
        "print(TEXT, file=sys.stderr); sys.exit(1)",
        "print(TEXT[:-1], flush=True)",
        "say(error=TEXT) if request.get('item') else say(release=0)",
    ],
)
def test_a_targets_text_stays_text(tmp_path, body):
    *program, source = script(body, '{"counter": ["lemmas", "audit"]}')
    source = source.replace('"script"', "TEXT").replace("TEXT", ascii(NASTY))
    page = tmp_path / "page.html"
    result = run("--html", page, "--runs", 200, "--set", "horizon=2", *program, source, NASTY[:-1])
    assert "<script>alert(1)</script><img src=x>[red]\\x1b[2J\\r\\u202e" in result.stdout
    assert result.stdout.replace("\n", "").isprintable()
    assert not tags(page) & {"script", "img"}
    assert "&lt;script&gt;" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "name the target"),
        (["no-such-program"], "cannot start 'no-such-program'"),
        (["--kind", "tree", "x"], "kind must be one of"),
        (["--level", "all", "x"], "level must be one of"),
        (["--check", "nothing", "x"], "no check matches"),
        (["--timeout", "0", "x"], "timeout must be positive"),
        (["--time-limit", "nan", "x"], "time_limit must be"),
        (["--runs", "3", "x"], "runs must be"),
        (["--seed", "-1", "x"], "seed must be"),
        (["--set", "horizon", "x"], "NAME=NUMBER"),
        (["--set", "colour=1", "x"], "no audit has a parameter"),
        (["--set", "horizon=2.5", "x"], "horizon"),
        (["--set", "horizon=1e12", "x"], "horizon"),
        (["--set", "epsilon=0", "x"], "epsilon"),
        (["--html", "no/such/folder/page.html", "x"], "cannot write"),
        (["--kind", "sketch", *script(EXACT)], "nothing was checked"),
    ],
)
def test_bad_usage_is_status_2(words, cause):
    result = run(*words)
    assert result.exit_code == 2 and cause in result.output


def test_the_schema_and_the_list_need_no_target():
    assert "hello_answer" in json.loads(run("--schema").stdout)["$defs"]
    assert len(run("--list", "--kind", "counter", "--level", "lemmas").stdout.splitlines()) == 2


test_the_helper_in_use = conformance_tests(LEAKY, kinds=["counter"], levels=["lemmas"], strict=True)


@pytest.mark.parametrize(
    ("target", "options", "outcome", "words"),
    [
        (script("say(release=0)"), {}, pytest.fail, "the error is"),
        (script("say(release=0)"), {"expected_failures": {ONE: "known"}}, pytest.xfail, "known"),
        (LEAKY, {"expected_failures": {ONE: "known"}}, pytest.fail, "expected to fail"),
        (script("say(unsupported='later')"), {}, pytest.skip, "later"),
        (script("say(unsupported='later')"), {"strict": True}, pytest.fail, "later"),
        (script("", "7"), {"expected_failures": {ONE: "known"}}, pytest.fail, "protocol/hello"),
    ],
)
def test_the_helpers_outcomes(target, options, outcome, words):
    test = conformance_tests(target, kinds=["counter"], **options)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match=words) as caught:
        test(ONE)
    assert caught.type is outcome.Exception


def test_the_helper_refuses_an_expected_failure_that_it_would_never_run():
    with pytest.raises(InputError, match="not among"):
        conformance_tests(LEAKY, kinds=["sketch"], expected_failures={ONE: "known"})

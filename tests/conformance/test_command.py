"""The command, its three reports, and the pytest helper."""

import json
import shlex
from html.parser import HTMLParser

import pytest
from typer.testing import CliRunner

from dpstream.errors import InputError
from dpstream_checks.conformance import command, conform, conformance_tests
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


EXACT_ONLY = ["--check", ONE, "--check", "counter/*/budget-per-node"]


def test_levels_that_are_not_offered_are_skipped_and_not_passed():
    result = run("--json", *EXACT_ONLY, *script(EXACT))
    report = json.loads(result.stdout)
    assert (result.exit_code, report["verdict"]) == (0, "no check failed")
    assert (report["counts"]["passed"], report["counts"]["skipped"]) == (3, 1)
    strict = run("--strict", *EXACT_ONLY, *script(EXACT))
    assert strict.exit_code == 1 and not report["meets_strict"]
    assert "1 skipped. Some showed nothing, which fails --strict. " in strict.stdout
    assert strict.stdout.endswith("choose what it offers with --level and --kind\n")


def test_strict_and_the_summary_agree_that_a_batch_is_needless():
    result = run("--strict", "--check", ONE, "--check", "*/batch", *LEAKY)
    assert result.exit_code == 0 and "skipped" not in result.stdout
    assert result.stdout.endswith("No check failed: 3 passed, 1 needless\n")


def test_an_audit_that_saw_nothing_fails_strict():
    constant = script("say(release=0)", '{"counter": ["audit"]}')
    result = run("--strict", "--check", "*/privacy", "--quick", *constant)
    assert result.exit_code == 1 and "vacuous   counter/audit/privacy" in result.stdout


def test_the_bar_names_each_check_and_leaves_standard_output_alone(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    conform(LEAKY, checks=[ONE, "counter/lemmas/accuracy"], progress=True)
    output, bar = capsys.readouterr()
    assert not output and ONE in bar and "1/2" in bar


def test_it_leaves_no_file_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("--quick", "--check", "*/property", *LEAKY).exit_code == 0
    assert list(tmp_path.iterdir()) == []


def test_a_violation_is_reported_three_ways_and_reproduces(tmp_path):
    options = ["--runs", 400, "--set", "horizon=2", "--seed", 5, "--check", "*/privacy"]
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
    options = ["--runs", 200, "--set", "horizon=2", "--check", ONE, "--check", "*/privacy"]
    result = run("--html", page, *options, *program, source, NASTY[:-1])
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
    assert len(run("--list", "--kind", "counter", "--level", "lemmas").stdout.splitlines()) == 5


test_the_helper_in_use = conformance_tests(
    LEAKY, kinds=["counter"], checks=["*/lemmas/[ae]*"], strict=True
)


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

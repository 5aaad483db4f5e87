"""A target that misbehaves gets a verdict, and leaves nothing running."""

import os
import signal
import subprocess
import sys
import time

import pytest

from dpstream.errors import InputError
from dpstream_checks.conformance import conform, process, wire
from dpstream_checks.conformance.terms import Fault
from tests.conformance.support import EXACT, python, script

ONE = "counter/lemmas/exactness"
SPAWN = """child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(60)"])
open({path!r}, "w").write(str(os.getpid()))"""


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("sys.exit(3)", "crashed: it exited with status 3"),
        ("break", "crashed: it exited with status 0"),
        ("os.kill(os.getpid(), 9)", "crashed: signal 9"),
        ("while True: os.write(1, b'x' * 65536)", "flooded standard output"),
        ("while True: os.write(2, b'x' * 65536)", "flooded standard error"),
        ("while True: print('debug')", "garbage"),
        ("os.write(1, b'\\xff\\xfe\\n')", "garbage"),
        ("say(); say()", "out of step"),
        ("print('{}', flush=True)", "out of step"),
        ("say()", 'no "release"'),
        ("say(release='1')", "expected a number"),
        ("say(release=True)", "expected a number"),
        ("say(release=float('nan'))", "NaN"),
        ("say(claim={'error': -1})", "malformed claim"),
        ("say(error='out of cheese')", "reports an error: out of cheese"),
    ],
)
def test_misbehavior_is_named(body, words):
    report = conform(script(body), checks=[ONE])
    assert report.failed and words in report[ONE].summary
    assert len(report.to_json()) < 10_000


@pytest.mark.parametrize(
    "line",
    [
        b"",
        b"[1]",
        b'{"a": Infinity}',
        b'{"a": 1e999}',
        b'{"a": [1' + b"0" * 200 + b"]}",
        b'{"a": 1' + b"0" * 10**5 + b"}",
        b'{"a": ' + b"[" * 20 + b"]" * 20 + b"}",
        b"[" * 10**5,
    ],
    ids=lambda line: line[:20].decode(),
)
def test_wild_json_is_garbage(line):
    with pytest.raises(Fault, match="garbage") as caught:
        wire.parse(line)
    assert len(str(caught.value)) < 300


@pytest.mark.parametrize(
    ("kind", "release"),
    [
        ("sketch", None),
        ("sketch", [0, 0]),
        ("sketch", [[0]]),
        ("sketch", [[0, "0"]]),
        ("sketch", [[0, 0]] * 1025),
        ("semi_coreset", [[0, 0]]),
        ("semi_coreset", [[0, 0, -1]]),
    ],
)
def test_a_release_must_have_its_kinds_shape(kind, release):
    with pytest.raises(Fault):
        wire.require_release(kind, 2, release)


@pytest.fixture
def started():
    """A process that is past its start-up, and then has little time."""
    processes = []

    def start(source):
        ready = "import os, subprocess, sys, time\ninput(); print(flush=True)\n"
        processes.append(running := process.Process(python(ready + source), timeout=60))
        running.exchange(b"")
        running.timeout = 0.2
        return running

    yield start
    for running in processes:
        running.kill()


@pytest.mark.parametrize(
    ("source", "sent", "words"),
    [
        ("time.sleep(60)", b"", "hung: it gave no answer within 0.2 s"),
        ("time.sleep(60)", b"x" * 2**21, "hung: it did not read its input"),
        ("while True: os.write(1, b' '); time.sleep(0.01)", b"", "hung"),
        ("os.close(1); time.sleep(60)", b"", "closed its standard output|hung"),
    ],
    ids=["silent", "deaf", "dripping", "closed"],
)
def test_waiting_ends(started, source, sent, words):
    with pytest.raises(Fault, match=words):
        started(source).exchange(sent)


def test_a_target_must_leave_when_its_input_ends(started):
    with pytest.raises(Fault, match="still ran"):
        started("time.sleep(60)").finish()


def test_a_check_has_a_time_limit_too():
    report = conform(script(f"time.sleep(0.02)\n{EXACT}"), checks=[ONE], time_limit=0.1)
    assert "too slow" in report[ONE].summary


@pytest.mark.parametrize(
    ("ending", "words"), [("sys.exit(4)", "status 4"), ("print('bye')", "after its last answer")]
)
def test_the_exit_is_checked(ending, words):
    *program, source = script(EXACT)
    report = conform([*program, source + ending], checks=[ONE])
    assert report[ONE].status == "passed" and words in report["protocol/exit"].summary
    assert report.failed


def dies(path):
    """The kill is sent by then, but need not have landed."""
    for _ in range(600):
        if not process._is_alive(int(path.read_text())):
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize(
    ("then", "name", "words"),
    [(EXACT, "protocol/exit", "left processes running"), ("os._exit(5)", ONE, "status 5")],
    ids=["clean exit", "crash"],
)
def test_children_are_killed(tmp_path, monkeypatch, then, name, words):
    monkeypatch.setattr(process, "EXIT_SECONDS", 0.1)
    spawn = SPAWN.format(path=str(tmp_path / "group")).replace("\n", "; ")
    report = conform(script(f"if request['id'] == 2: {spawn}\n{then}"), checks=[ONE])
    assert report.failed and words in report[name].summary
    assert dies(tmp_path / "group")


def test_the_target_is_killed_when_the_command_is(tmp_path):
    path = tmp_path / "group"
    target = script(SPAWN.format(path=str(path)) + "\nos.kill(os.getppid(), 15); time.sleep(60)")
    main = "from dpstream_checks.conformance.command import app; app()"
    ended = subprocess.run([sys.executable, "-c", main, *target], capture_output=True, text=True)
    assert ended.returncode not in (0, -signal.SIGTERM) and "Traceback" not in ended.stderr
    assert dies(path)


def test_a_chatty_target_is_fine_and_a_crash_shows_its_last_words():
    assert conform(script(f"os.write(2, b'x' * 200_000)\n{EXACT}"), checks=[ONE]).passed
    assert "ZeroDivisionError" in str(conform(script("1 / 0"), checks=[ONE]))


def test_a_fault_skips_the_rest_of_its_kind_only():
    body = "if request['kind'] == 'counter': sys.exit(1)\nsay(unsupported='no')"
    report = conform(script(body, '{"counter": ["lemmas"], "sketch": ["lemmas"]}'), levels="lemmas")
    assert report["counter/lemmas/accuracy"].status == "failed"
    assert report[ONE].status == "skipped" and "broke down" in report[ONE].summary
    assert "unsupported by the target: no" in report["sketch/lemmas/size"].summary
    assert report["protocol/exit"].status == "passed"


def test_lockstep_sends_nothing_early():
    """It looks for input beyond the request before each answer."""
    source = """
import json, os, select
count = 0
while data := os.read(0, 2**20):
    request = json.loads(data)
    answer = {"protocol": 1, "name": "", "kinds": {"counter": ["lemmas"]}}
    assert not select.select([0], [], [], 0.002)[0]
    assert set(request) <= {"id", "op", "protocol", "kind", "parameters", "seed", "item"}
    count = count + request["item"] if request["op"] == "step" else 0
    print(json.dumps({"id": request["id"], "release": count, **answer}), flush=True)
"""
    assert conform(python(source), checks=[ONE]).passed


@pytest.mark.parametrize(
    "hello",
    ["{'id': 1}", "{'id': 1, 'protocol': 3, 'name': '', 'kinds': {}}", "{'id': 1, 'error': 1}"],
)
def test_a_bad_greeting_ends_it(hello):
    report = conform(python(f"import json; print(json.dumps({hello}))"))
    assert [(r.name, r.status) for r in report.results] == [("protocol/hello", "failed")]


def test_no_shell_is_involved(tmp_path):
    words = f"; touch {tmp_path}/made $HOME *"
    report = conform([*script("say(error=sys.argv[1])"), words], checks=[ONE])
    assert words in report[ONE].summary and not os.listdir(tmp_path)
    with pytest.raises(InputError, match="list of arguments"):
        conform("node adapter.js")

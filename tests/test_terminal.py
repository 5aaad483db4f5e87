"""Every command of `dpstream-check` prints in any encoding, and exits with 1 only on a finding."""

import io
import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from dpstream.terminal import SPELL_OUT, as_a_command
from dpstream_checks import cli
from dpstream_checks.proving import algebra

TARGETS = """
def constant(stream, rng):
    return [0 for _ in stream]

def exact(stream, rng):
    print("ε, 漢")
    return [sum(stream)]

def noisy(stream, tape):
    total = sum(stream)
    return [tape.laplace(total, scale=2.0, draw=lambda: total + NOISE.laplace(scale=2.0))]

def leaves(stream, rng):
    raise SystemExit(1)

import numpy
NOISE = numpy.random.default_rng(0)
"""
BITS = "--inputs bits --horizon 4 --epsilon 1 --runs 500"


@pytest.fixture(autouse=True)
def targets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("é漢.py").write_text(TARGETS, "utf-8")


def run(line, encoding, monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    monkeypatch.setattr(sys, "argv", ["dpstream-check", *shlex.split(line)])
    with pytest.raises(SystemExit) as stop:
        cli.main()
    return stop.value.code, (sys.stdout.buffer.getvalue() + sys.stderr.buffer.getvalue())


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.parametrize(
    ("line", "status", "shown"),
    [
        *((f"{command} --help", 0, b"Usage") for command in cli.COMMANDS),
        ("lemmas", 0, b"Lemma 10"),
        ("lemmas 漢", 2, b"no statement"),
        ("prove algebra", 0, b"1 of 1 passed"),
        ("conform --list", 0, b"counter"),
        (f"audit é漢.py:constant {BITS} --jobs 1", 0, b"epsilon >= 0.000"),
        (f"audit é漢.py:exact {BITS} --jobs 1", 1, b"Violation found"),
        (f"audit é漢.py:leaves {BITS} --jobs 1", 2, b"SystemExit"),
        (f"trace é漢.py:noisy {BITS} --neighbors 4", 0, b"epsilon"),
        ("audit é漢.py:constant", 2, b"Missing option"),
        ("漢", 2, rb"no command '\u6f22'"),
    ],
)
def test_every_command_prints_in_any_encoding(line, status, shown, encoding, monkeypatch):
    if line.startswith("prove algebra"):
        first = algebra.obligations()[:1]
        monkeypatch.setattr(algebra, "obligations", lambda: first)
    code, text = run(line, encoding, monkeypatch)
    assert (code, shown in text) == (status, True), text


def test_what_an_encoding_lacks_is_spelled_out():
    assert "é Ψ κ₁ ≥ ε² 漢".encode("cp1252", SPELL_OUT) == b"\xe9 Psi kappa1 >= epsilon\xb2 \\u6f22"
    assert (
        "ϑ ϵ ς µ 10⁻¹² ⌈x⌉".encode("ascii", SPELL_OUT) == b"theta epsilon sigma mu 10^-12 ceil(x)"
    )


def test_json_stays_json_in_any_encoding(monkeypatch):
    _, text = run(f"audit é漢.py:constant {BITS} --jobs 1 --json", "ascii", monkeypatch)
    assert json.loads(text)["target"] == "é漢.py:constant"


@pytest.mark.slow
def test_a_mechanism_may_print_anything_in_a_worker():
    command = [sys.executable, "-c", "from dpstream_checks.cli import main; main()"]
    command += shlex.split(f"audit é漢.py:exact {BITS} --jobs 2")
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, b"UnicodeEncodeError" in done.stdout + done.stderr) == (1, False)


def test_an_error_while_a_command_loads_is_not_a_finding(monkeypatch):
    Path("unloadable.py").write_text("raise ImportError('half installed')")
    monkeypatch.syspath_prepend(".")
    monkeypatch.setitem(cli.COMMANDS, "audit", ("unloadable", ""))
    code, text = run("audit", "ascii", monkeypatch)
    assert (code, b"half installed" in text) == (2, True)


def test_a_broken_installation_is_not_a_finding(monkeypatch):
    monkeypatch.setitem(sys.modules, "dpstream.terminal", None)
    code, text = run("lemmas", "ascii", monkeypatch)
    assert (code, b"dpstream.terminal" in text) == (2, True)


def test_sigterm_ends_a_check_as_ctrl_c_does(monkeypatch):
    def command():
        # Without a handler, the signal would end the tests.
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(cli, "_dispatch", command)
    assert run("", "ascii", monkeypatch)[0] == 130
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_buffered_output_to_a_closed_pipe_gets_its_status(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        with pytest.raises(SystemExit) as stop, as_a_command():
            print("a report")
    assert stop.value.code == 141


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (typer.Exit(1), 1),
        (typer.Exit(3), 3),
        (KeyError("\x1b[2J"), 2),
        (RuntimeError("\x1b[2J"), 2),
        (MemoryError(), 2),
        (EOFError(), 2),
        (typer.Abort(), 2),
        (SystemExit(1), 2),
        (SystemExit("a message"), 2),
        (KeyboardInterrupt(), 130),
    ],
    ids=repr,
)
def test_only_a_deliberate_1_is_a_1(error, status, capsys):
    app = typer.Typer(pretty_exceptions_enable=False)

    @app.command()
    def fail():
        raise error

    with pytest.raises(SystemExit) as stop, as_a_command():
        app([])
    assert stop.value.code == status
    assert "\x1b" not in capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        "lemmas",
        *(pytest.param(x, marks=pytest.mark.slow) for x in ("conform --list", "trace --help")),
    ],
)
def test_a_closed_pipe_is_not_a_finding(line):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-c", "from dpstream_checks.cli import main; main()", *line.split()]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, b"Traceback" in done.stderr) == (141, False)

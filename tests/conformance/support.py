import json
import shutil
import sys
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from dpstream_checks.conformance import dimensions
from dpstream_checks.conformance.adapter import Adapter
from dpstream_checks.conformance.checks import Finding, Status, Trial
from dpstream_checks.conformance.suite import select
from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import Failure, Unsupported

ROOT = Path(__file__).parents[2]
REFERENCE = [sys.executable, "-m", "dpstream_checks.conformance.adapter"]
JAVASCRIPT = ["node", str(ROOT / "examples/adapters/adapter.js")]
needs_node = pytest.mark.skipif(shutil.which("node") is None, reason="node is not installed")


def in_process(answer):
    """A target from a function of a request. All still passes through JSON."""

    def exchange(line):
        request = json.loads(line)
        return json.dumps({"id": request["id"], **answer(request)}).encode()

    return Target(exchange)


def found(name, answer, runs=200, seed=0, quick=True, **changes):
    (check,) = select([], [], [name])
    try:
        rng = np.random.default_rng(seed)
        # This target runs here, so a busy machine need not end its climb through the dimensions.
        with patch.object(dimensions, "clock", time.process_time):
            return check.run(Trial(in_process(answer), rng, runs, changes, quick))
    except Unsupported as declined:
        return Finding(Status.SKIPPED, str(declined))
    except Failure as failure:
        return Finding(Status.FAILED, str(failure))


def altered(release=lambda release, run: release, item=lambda item, run: item, claim=None, **given):
    """The reference in lockstep, with other parameters, items or releases than it should have."""
    adapter, run = Adapter(), {}

    def answer(request):
        if request["op"] == "start":
            run.update(step=0, releases=[])
            adapter.answer(request | {"parameters": request["parameters"] | given})
            return {"claim": claim} if claim else {}
        if request["op"] == "hello":
            return adapter.answer(request) | {"batch": False}
        run.update(step=run["step"] + 1, item=request["item"])
        honest = adapter.answer(request | {"item": item(request["item"], run)})["release"]
        run["releases"].append(honest)
        return {"release": release(honest, run)}

    return answer


def script(body, kinds='{"counter": ["lemmas"]}'):
    """A small program that greets properly. `body` deals with every later request."""
    indented = "".join(f"\n    {line}" for line in body.splitlines())
    source = f"""
import json, os, subprocess, sys, time
def say(**answer):
    print(json.dumps({{"id": request["id"], **answer}}), flush=True)
for line in sys.stdin:
    request = json.loads(line)
    if request["op"] == "hello":
        say(protocol=1, name="script", kinds={kinds})
        continue{indented}
"""
    return python(source)


def python(source):
    return [sys.executable, "-S", "-c", source]


EXACT = """if request["op"] == "start": count = 0; say()
else: count += request["item"]; say(release=count)"""
"""A counter with no noise: accurate, and not private."""

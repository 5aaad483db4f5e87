"""Runs the Coq models, and compares them with runs of the Python.

The models are compiled afresh in a temporary folder, so a stale build cannot pass for the source.
"""

import re
import shutil
import subprocess
from functools import cache
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import frozen

from tests.formal.terms import Term, option, read, write

SOURCES = Path(__file__).parents[2] / "proofs_checks" / "formal"
_PREAMBLE = """
From Coq Require Import ZArith List.
From DPStream Require Import Model.Gate {modules}.
Import ListNotations.
Open Scope Z_scope.
Set Printing Width 1000000.
Set Printing Depth 1000000.
Unset Printing Records.
"""


@frozen
class Run:
    """A run of the Python, with the Coq `program` that should do the same.

    `requests` and `answers` are its gate's. `result` is what the program should return.
    """

    program: Term
    requests: list
    answers: list
    result: object

    def difference(self, replayed):
        """Where this run first departs from the model's, or None."""
        requests, result = replayed
        for index, (ours, theirs) in enumerate(zip_longest(self.requests, requests)):
            if ours != theirs:
                return f"request {index}: the code asks {ours}, and the model {theirs}"
        if read(write(option(self.result))) != result:
            return f"the code gives {write(option(self.result))}, and the model {result}"
        return None


def replay(modules, runs, definitions=""):
    """What the model asks and returns on each run's answers, for `Run.difference`."""
    terms = [Term("replay", run.program, run.answers) for run in runs]
    return evaluate(modules, terms, definitions)


def evaluate(modules, terms, definitions=""):
    """The value of each term, from one call of coqc. `modules` are such as "Model.Sketch"."""
    lines = [_PREAMBLE.format(modules=" ".join(modules)), definitions]
    lines += [f"Eval vm_compute in {write(term)}." for term in terms]
    (Path(_folder().name) / "Cases.v").write_text("\n".join(lines), encoding="utf-8")
    for source in _call("coqdep", "-sort", "Cases.v").split():
        if Path(source).name != "Cases.v":
            _compile(source)
    printed = _call("coqc", "-noglob", "Cases.v")
    values = re.findall(r"^ +=\s(.*?)^ +: ", printed, re.MULTILINE | re.DOTALL)
    assert len(values) == len(terms), printed
    return [read(value) for value in values]


@cache
def _folder():
    folder = TemporaryDirectory()
    for source in SOURCES.rglob("*.v"):
        copy = folder.name / source.relative_to(SOURCES)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, copy)
    return folder


@cache
def _compile(source):
    _call("coqc", "-noglob", source)


def _call(tool, *arguments):
    assert shutil.which(tool), f"{tool} is not installed; `make formal` says how to get it"
    command = [tool, "-Q", ".", "DPStream", *arguments]
    done = subprocess.run(
        command, cwd=_folder().name, capture_output=True, encoding="utf-8", timeout=600
    )
    assert done.returncode == 0, f"{' '.join(command)} failed:\n{done.stderr[-3000:]}"
    return done.stdout

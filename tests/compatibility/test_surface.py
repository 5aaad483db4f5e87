"""A program written against a release keeps working. The snapshots are never rewritten."""

import json
import pkgutil
from pathlib import Path

import pytest

from tests.compatibility.surface import REQUIRED, arguments, checks, flags

SNAPSHOTS = sorted((Path(__file__).parents[1] / "fixtures").glob("surface-*.json"))
each_release = pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.stem)


def breaks(old, new):
    """Why a call that fitted the old arguments may not fit the new ones."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = now.pop(name)
        if kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind):
            yield f"{name} has moved"
        # None may stand for the old default, when a new argument can override that.
        if default != REQUIRED and new_default not in (default, None):
            yield f"{name} has another default"
    for name, (_, kind, default) in now.items():
        if default == REQUIRED and not kind.startswith("VAR"):
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (lambda a, b=1, c=2: 0, []),
        (lambda a: 0, ["b is gone"]),
        (lambda a, *, b=1: 0, ["b has moved"]),
        (lambda a, b=2: 0, ["b has another default"]),
        (lambda a, b=1, *, c: 0, ["c is new and required"]),
    ],
)
def test_a_break_is_noticed(new, expected):
    assert list(breaks(arguments(lambda a, b=1: 0), arguments(new))) == expected


@each_release
def test_every_name_takes_the_arguments_that_it_took(snapshot):
    broken = {}
    for path, old in json.loads(snapshot.read_text())["names"].items():
        value = pkgutil.resolve_name(path)
        if old is not None and (reasons := list(breaks(old, arguments(value)))):
            broken[path] = reasons
    assert broken == {}


@each_release
def test_every_command_takes_the_flags_that_it_took(snapshot):
    for command, old in json.loads(snapshot.read_text())["flags"].items():
        now = flags(command)
        assert old.keys() <= now.keys(), command
        assert [flag for flag, required in now.items() if required and not old.get(flag)] == []


@each_release
def test_every_conformance_check_keeps_its_name(snapshot):
    assert set(json.loads(snapshot.read_text())["checks"]) <= set(checks())

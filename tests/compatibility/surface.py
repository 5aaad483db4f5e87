"""The promised names, arguments and flags, as data.

To pin a release, run `python surface.py > ../fixtures/surface-COMMIT.json` with it installed.
"""

import inspect
import json
import pkgutil
from importlib import import_module

import typer
from typer.testing import CliRunner

from dpstream.cli import app
from dpstream_checks.cli import COMMANDS

PACKAGES = ("dpstream", "dpstream_spec", "dpstream_checks")
REQUIRED, NOT_A_LITERAL = "<required>", "<object>"


def arguments(function):
    """[name, kind, default] for each; None for what has no signature."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[each.name, each.kind.name, _default(each.default)] for each in parameters]


def _default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    return value if isinstance(value, bool | int | float | str | None) else NOT_A_LITERAL


def _is_ours(value):
    return str(getattr(value, "__module__", "")).startswith(PACKAGES)


def _members(kind):
    return {name for base in kind.__mro__ if _is_ours(base) for name in vars(base)}


def names():
    """From "module:name" or "module:Class.member" to its arguments."""
    found = {}
    for package in map(import_module, PACKAGES):
        inside = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        paths = [each.name for each in inside if not each.name.endswith("__main__")]
        for module in [package, *map(import_module, paths)]:
            for name in vars(module).get("__all__", ()):
                value, path = getattr(module, name), f"{module.__name__}:{name}"
                found[path] = arguments(value) if _is_ours(value) else None
                for member in sorted(_members(value)) if inspect.isclass(value) else ():
                    if not member.startswith("_"):
                        method = getattr(value, member)
                        is_method = inspect.isroutine(method) and _is_ours(method)
                        found[f"{path}.{member}"] = arguments(method) if is_method else None
    return found


def _command(name):
    """The command that users type as `name`."""
    program, *word = name.split()
    if program == "dpstream-check":
        return typer.main.get_command(import_module(COMMANDS[word[0]][0]).app)
    root = typer.main.get_command(app)
    return root.commands[word[0]] if word else root


def flags(command):
    """Whether each flag, and each argument by its position, is required."""
    found, position = {}, 0
    for each in _command(command).params:
        spellings = [*each.opts, *each.secondary_opts]
        if not spellings[0].startswith("-"):
            spellings = [f"argument {(position := position + 1)}"]
        found |= dict.fromkeys(spellings, each.required)
    return found


def checks():
    """The names of the conformance checks, which hold those of the kinds and levels."""
    listed = CliRunner().invoke(import_module(COMMANDS["conform"][0]).app, ["--list"]).output
    return [line.partition(":")[0] for line in listed.splitlines()]


if __name__ == "__main__":
    commands = ["dpstream", *(f"dpstream {word}" for word in _command("dpstream").commands)]
    commands += [f"dpstream-check {word}" for word in COMMANDS]
    by_command = {command: flags(command) for command in commands}
    print(json.dumps({"names": names(), "flags": by_command, "checks": checks()}))

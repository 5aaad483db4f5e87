"""Mechanisms by name: `module:function` or `file.py:function`, and the command that names them."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from dpstream.errors import InputError
from dpstream_checks.auditing.setting import Setting


def load(target: str) -> Any:
    source, _, attribute = target.rpartition(":")
    if not source or not attribute:
        raise InputError(f"expected module:function or file.py:function, got {target!r}")
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"there is no file {source!r}")
    folder = str(Path(source).resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        module = _run_file(source) if is_file else import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {source!r}: {type(error).__name__}: {error}") from error
    try:
        return reduce(getattr, attribute.split("."), module)
    except AttributeError:
        raise InputError(f"{source!r} has no {attribute!r}") from None


def _run_file(path: str) -> ModuleType:
    """The module is not left in `sys.modules`, so its code is sent whole to other processes."""
    spec = spec_from_file_location("_audited_file", path)
    assert spec is not None and spec.loader is not None
    sys.modules[spec.name] = module = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    finally:
        del sys.modules[spec.name]
    return module


def name_of(thing: object) -> str:
    if isinstance(thing, partial):
        return f"partial({name_of(thing.func)}, …)"
    return _address(thing) or str(getattr(thing, "__qualname__", type(thing).__qualname__))


def _address(thing: object) -> str | None:
    """What `load` would need to find `thing`, if it is a global of the module that defines it."""
    module = sys.modules.get(getattr(thing, "__module__", ""))
    names = [name for name, value in getattr(module, "__dict__", {}).items() if value is thing]
    if module is None or not names:
        return None
    source = module.__name__ if module.__name__ != "__main__" else getattr(module, "__file__", "")
    return f"{source}:{names[0]}" if source and source != "<stdin>" else None


def command_line(
    target: str, setting: Setting, options: Mapping[str, object], search: bool, more: Sequence[str]
) -> str:
    words = ["dpstream-check", "audit", target]
    for name, value in _arguments(setting, options).items():
        words += [f"--{name}", str(value)]
    words += ["--no-search"] * (not search)
    if setting.float_bits == setting.vectors:
        words.append("--float-bits" if setting.float_bits else "--no-float-bits")
    return shlex.join([*words, *more])


def reproduction(
    mechanism: object,
    setting: Setting,
    options: Mapping[str, object],
    search: bool,
    has_pairs: bool,
    adversaries: Sequence[object],
) -> str:
    """A shell command if everything has a name, and otherwise the call to repeat in Python."""
    addresses = [address for thing in (mechanism, *adversaries) if (address := _address(thing))]
    if len(addresses) == 1 + len(adversaries) and not has_pairs:
        more = [word for address in addresses[1:] for word in ("--adversary", address)]
        return command_line(addresses[0], setting, options, search, more)
    words = [f"{name}={value!r}" for name, value in _arguments(setting, options).items()]
    words += ["pairs=pairs"] * has_pairs + ["adversaries=adversaries"] * bool(adversaries)
    words += ["search=False"] * (not search)
    words += [f"float_bits={setting.float_bits}"] * (setting.float_bits == setting.vectors)
    return f"audit(mechanism, {', '.join(words)})"


def _arguments(setting: Setting, options: Mapping[str, object]) -> dict[str, object]:
    names = ["inputs", *["dimension"] * (not setting.bits), *["horizon"] * (not setting.vectors)]
    names += [*["neighbors"] * (setting.neighbors != "add-remove"), "epsilon", "delta"]
    return {**{name: getattr(setting, name) for name in names}, **options}

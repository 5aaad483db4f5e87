"""A package's names, loaded on first use, so that importing it needs none of its extras."""

from collections.abc import Callable, Mapping
from importlib import import_module


def names_on_demand(package: str, module_of: Mapping[str, str]) -> Callable[[str], object]:
    """The `__getattr__` of a package whose names live in these submodules."""

    def find(name: str) -> object:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{module_of[name]}"), name)

    return find

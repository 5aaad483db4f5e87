"""Conformance checks for an implementation in any language (docs/conformance.md).

`process` runs it within limits, `wire` reads its lines, and `target` speaks the protocol. The three
levels are `lemmas`, `replay` and `privacy`; `suite` runs them. The reference takes part through
`mechanisms` and `scripted`, and `adapter` serves it over the same protocol.

Names load on first use, so that the adapter starts quickly and needs no extras.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dpstream_checks.conformance.report import ConformanceReport
    from dpstream_checks.conformance.suite import conform
    from dpstream_checks.conformance.testing import conformance_tests

__all__ = ["ConformanceReport", "conform", "conformance_tests"]

_MODULE_OF = {"ConformanceReport": "report", "conform": "suite", "conformance_tests": "testing"}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)

"""Conformance checks for an implementation in any language (docs/conformance.md).

`process` runs it within limits, `wire` reads its lines, and `target` speaks the protocol. The
levels are `lemmas`, `replay`, `privacy` with its `games`, and `traced`; `suite` runs them. The
reference takes part through `mechanisms` and `scripted`, and `adapter` serves it over the protocol.

Names load on first use, so that the adapter starts quickly and needs no extras.
"""

from typing import TYPE_CHECKING

from dpstream_checks.lazy import names_on_demand

if TYPE_CHECKING:
    from dpstream_checks.conformance.report import ConformanceReport
    from dpstream_checks.conformance.suite import conform
    from dpstream_checks.conformance.testing import conformance_tests

__all__ = ["ConformanceReport", "conform", "conformance_tests"]

__getattr__ = names_on_demand(
    __name__, {"ConformanceReport": "report", "conform": "suite", "conformance_tests": "testing"}
)

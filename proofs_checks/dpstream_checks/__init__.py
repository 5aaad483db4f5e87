"""Checks for any implementation. `audit` searches a mechanism for a privacy violation.

Names load on first use, so that importing the package needs none of its extras.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dpstream_checks.auditing.engine import audit
    from dpstream_checks.auditing.game import Challenge
    from dpstream_checks.auditing.report import AuditReport

__all__ = ["AuditReport", "Challenge", "audit"]

_MODULE_OF = {"AuditReport": "report", "Challenge": "game", "audit": "engine"}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.auditing.{_MODULE_OF[name]}"), name)

"""Checks for any implementation. `audit` searches a mechanism for a privacy violation.

Names load on first use, so that importing the package needs none of its extras.
"""

from typing import TYPE_CHECKING

from dpstream_checks.lazy import names_on_demand

if TYPE_CHECKING:
    from dpstream_checks.auditing.engine import audit
    from dpstream_checks.auditing.game import Challenge
    from dpstream_checks.auditing.report import AuditReport

__all__ = ["AuditReport", "Challenge", "audit"]

__getattr__ = names_on_demand(
    __name__,
    {
        "AuditReport": "auditing.report",
        "Challenge": "auditing.game",
        "audit": "auditing.engine",
        "audit_clustering": "canaries.engine",
        "trace": "tracing.engine",
    },
)

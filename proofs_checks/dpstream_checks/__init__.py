"""Checks for any implementation. `trace` reads its noise calls, and `audit` only its outputs.

Names load on first use, so that importing the package needs none of its extras.
"""

from typing import TYPE_CHECKING

from dpstream_checks.lazy import names_on_demand

if TYPE_CHECKING:
    from dpstream_checks.auditing.engine import audit
    from dpstream_checks.auditing.game import Challenge
    from dpstream_checks.auditing.report import AuditReport
    from dpstream_checks.canaries.engine import audit_clustering
    from dpstream_checks.canaries.report import ClusteringReport
    from dpstream_checks.tracing.engine import trace
    from dpstream_checks.tracing.report import TraceReport
    from dpstream_checks.tracing.tape import Tape

__all__ = [
    "AuditReport",
    "Challenge",
    "ClusteringReport",
    "Tape",
    "TraceReport",
    "audit",
    "audit_clustering",
    "trace",
]

__getattr__ = names_on_demand(
    __name__,
    {
        "AuditReport": "auditing.report",
        "Challenge": "auditing.game",
        "audit": "auditing.engine",
        "audit_clustering": "canaries.engine",
        "ClusteringReport": "canaries.report",
        "trace": "tracing.engine",
        "Tape": "tracing.tape",
        "TraceReport": "tracing.report",
    },
)

"""Things that an operator must look at, raised by the hub or by an adapter."""

from hub.findings.reporting import finding_body, finding_id, report, resolve

__all__ = ["finding_body", "finding_id", "report", "resolve"]

"""Oracle FCCM Investigation Hub as a case manager: alerts go in as events, and case statuses come back as verdicts."""

from adapters.oracle_ihub.adapter import OracleIhub

__all__ = ["OracleIhub"]

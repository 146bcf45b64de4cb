"""Any system with a JSON API, by configuration alone."""

from adapters.rest.adapter import Rest

__all__ = ["Rest"]

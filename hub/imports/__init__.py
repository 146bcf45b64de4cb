"""Importing files: recognising the format, storing the file and its records, and keeping count."""

from hub.imports.jobs import reimport

__all__ = ["reimport"]

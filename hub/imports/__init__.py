"""Importing files: recognising the format, storing the file and its records, and keeping count."""

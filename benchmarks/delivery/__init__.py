"""Alerts from HTTP in to webhook out: `python -m benchmarks.delivery`."""

"""Screening against a bare proxy, and the time that it adds at steady rates: `python -m benchmarks.screening`."""

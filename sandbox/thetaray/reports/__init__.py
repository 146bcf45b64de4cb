"""Monitoring and risk reports, written to the bucket and announced to the hub."""

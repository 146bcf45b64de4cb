"""Fuzzing the hub's own parsers: each file format, and each channel of each vendor."""

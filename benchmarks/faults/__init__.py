"""Breaks everything around a loaded hub, and asks the simulators whether anything was lost or doubled.

`plan` says what goes wrong and when, `injection` makes it so, `sources` and `analysts` are the load, and `judge`
compares what the hub acknowledged with the vendors' `record`. `run` puts them together.
"""

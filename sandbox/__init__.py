"""Vendor simulators and the demo story. Nothing here imports the hub or an adapter."""

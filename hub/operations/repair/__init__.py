"""Acting: retrying, rerouting, discarding and calling."""

"""Which alerts belong to which case."""

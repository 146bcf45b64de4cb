"""The way in: every message is stored raw, read into items, and applied, in one transaction."""

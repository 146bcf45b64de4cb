"""Purging what has been kept long enough, and holding what must not be purged."""

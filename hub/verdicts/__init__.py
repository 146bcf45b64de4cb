"""Verdicts: recording them, working out which stands, and sending that back to each alert's source."""

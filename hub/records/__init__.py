"""Saving and loading records, and working out whom each is about."""

"""Asking vendors about a payment or an actor while the caller waits."""

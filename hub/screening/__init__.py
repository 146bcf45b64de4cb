"""Asking every vendor of a policy at once while the caller waits, and comparing vendors by their answers."""

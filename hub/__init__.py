"""The AML hub."""

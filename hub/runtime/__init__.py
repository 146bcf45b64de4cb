"""The running process, and one transaction of it."""

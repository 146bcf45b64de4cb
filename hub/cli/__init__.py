"""The `amlhub` command. Modules import the heavy parts of the hub only when their command runs."""

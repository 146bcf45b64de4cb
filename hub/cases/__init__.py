"""A case's states, the alerts in it, and which verdict stands."""

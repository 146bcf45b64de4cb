"""Customer risk assessment."""

"""Health, metrics, and findings about what does not happen."""

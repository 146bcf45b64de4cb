"""The way out. Read in this order: `dispatcher`, `pump`, `queue`, `attempt`, `calls`, `settling`."""

"""What every stage works with: the running hub, one transaction, and reading and writing records."""

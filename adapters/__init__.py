"""One package per vendor or file format."""

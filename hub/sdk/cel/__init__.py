"""CEL, for the conditions of routes and policies, and for an adapter's mappings."""

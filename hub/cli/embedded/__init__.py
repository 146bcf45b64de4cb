"""A private Postgres and Valkey under the data directory, for a hub on one machine.

Both listen only on Unix sockets in a folder that no other user can enter, and both end with the process that
started them, however that ends.
"""

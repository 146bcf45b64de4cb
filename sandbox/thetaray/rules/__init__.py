"""Real-time rules. A payment of exactly 9999 matches one."""

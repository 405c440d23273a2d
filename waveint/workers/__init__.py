"""Where tasks run: supervised processes, on this machine or on a cluster."""

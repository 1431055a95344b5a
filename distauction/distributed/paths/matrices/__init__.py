"""Distance matrices on a cluster."""

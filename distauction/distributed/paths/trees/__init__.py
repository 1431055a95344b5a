"""Path trees on a cluster."""

"""Files of costs, distributions and lists of nodes."""

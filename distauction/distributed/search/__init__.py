"""Path trees on a cluster, for graphs whose arcs are costly to compute."""

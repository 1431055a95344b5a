"""Path trees on a split graph, with only the prices of the border shared."""

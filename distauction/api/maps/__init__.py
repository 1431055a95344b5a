"""Places on a graph, and answers on a map."""

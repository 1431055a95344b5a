"""Read a graph's file in batches, to mean what `read_graph` means without holding it."""

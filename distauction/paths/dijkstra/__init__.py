"""Dijkstra's method on floats. It is no auction, and the stats count it as a refresh."""

"""Dijkstra's method. It is no auction, and the stats name it and count it as a refresh."""

"""Points on the globe."""

from distauction.problems.bipartite.pairs import Points


class Places(Points):
    """Points whose coordinates are longitude and latitude, which matters only to a picture."""

"""The exact auction for paths, and the refresh and repair of its prices."""

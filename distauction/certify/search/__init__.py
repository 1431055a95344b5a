"""Checks of searches through implicit graphs, and of decisions."""

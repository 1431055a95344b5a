"""Paths, trees, matrices and planners."""

"""Convex costs and gains."""

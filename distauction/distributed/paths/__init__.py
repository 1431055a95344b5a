"""Paths on a cluster."""

"""Matching and assignment."""

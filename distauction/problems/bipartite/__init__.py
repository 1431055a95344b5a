"""Costs of pairs, and masses."""

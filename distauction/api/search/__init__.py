"""Implicit graphs and lookahead."""

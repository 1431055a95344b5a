"""Checks of matchings, assignments and transport plans."""

"""Checks of linear flows."""

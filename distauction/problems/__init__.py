"""Statements of problems, which a solver and its check both read."""

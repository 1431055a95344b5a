"""Graphs from tables, whether those come from a file or a data frame."""

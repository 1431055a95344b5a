"""Graphs cut into regions, of which a process holds only some."""

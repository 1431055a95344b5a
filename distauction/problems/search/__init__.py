"""Graphs and decision problems that a function gives."""

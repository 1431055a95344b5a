"""Learned prices."""

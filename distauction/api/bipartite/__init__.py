"""Matching, assignment and transport."""

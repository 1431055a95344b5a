"""Auctions on graphs that a function gives: implicit graphs, lookahead and rollout."""

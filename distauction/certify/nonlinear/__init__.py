"""Checks of flows with convex costs or gains."""

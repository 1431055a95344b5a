"""Flows with convex costs or gains."""

"""Flows with convex costs or gains, on a cluster."""

"""A planner on a cluster."""

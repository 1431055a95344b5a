"""What linear flow solvers and their checks agree on."""

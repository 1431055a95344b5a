"""Whether a cost is bounded below, put as a flow problem of its own.

A feasible flow can grow for ever only along a ray: a flow with no supplies on the arcs that have no
capacity and whose marginal cost levels off. The cost is unbounded if the cheapest ray of at most
one unit on each arc, priced at those final marginal costs, makes a profit.
"""

from dataclasses import replace

import numpy as np

from distauction.core.types import Floats, Integers
from distauction.nonlinear.network import Network
from distauction.problems.nonlinear.problem import TOLERANCE, Problem


def without_costs(problem: Problem) -> Problem:
    nothing = np.zeros(problem.graph.n_arcs)
    return replace(
        problem, linear=nothing, coefficient=nothing, tolerance=TOLERANCE, steps=[], supplied=[]
    )


def ray_problem(network: Network) -> Problem | None:
    """Return the problem of the cheapest ray, or None if no ray can make a profit."""
    problem = network.problem
    endless = np.isinf(problem.upper) & (problem.coefficient == 0)
    if not endless.any():
        return None
    slope = network.marginals(np.full(network.n_arcs, 1e300))[: len(endless)]
    for samples in network.samples:
        # A derivative that still doubles at its last reading is taken to rise without limit.
        halfway = samples.marginals[np.arange(len(samples.arcs)), _last_but_one(samples.flows)]
        endless[samples.arcs] &= slope[samples.arcs] <= 2 * np.abs(halfway)
    if not (slope[endless] < 0).any():
        return None
    return replace(
        without_costs(problem),
        lower=np.zeros(len(endless)),
        upper=endless.astype(np.float64),
        supply=np.zeros(len(problem.supply)),
        linear=np.where(endless, slope, 0),
    )


def _last_but_one(flows: Floats) -> Integers:
    below: Integers = (flows < 1e-3 * flows[:, -1:]).sum(axis=1)
    return below - 1


def cycle_in(rays: Problem, ray: Floats) -> tuple[list[int], list[int]]:
    """Return the nodes and arcs of a cycle that feeds the ray's most profitable arc.

    Every node that sends flow in a ray also receives some, so the walk upstream must close.
    """
    graph = rays.graph
    feeder = np.full(graph.n_nodes, -1)
    used = np.flatnonzero(ray > 0)
    used = used[np.argsort((ray * rays.gain)[used], kind="stable")]
    feeder[graph.heads[used]] = used
    arc = int((rays.linear * ray).argmin())
    feeder[graph.heads[arc]] = arc
    walk: dict[int, int] = {}
    while arc >= 0 and arc not in walk:
        walk[arc] = len(walk)
        arc = int(feeder[graph.tails[arc]])
    arcs = list(walk)[walk.get(arc, 0) :][::-1]
    return [*graph.tails[arcs].tolist(), int(graph.heads[arcs[-1]])], arcs

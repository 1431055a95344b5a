"""The simplex method on fractions: a slow oracle for problems with gains, free of rounding."""

from fractions import Fraction
from math import inf

import numpy as np

import distauction as da

fractions = np.vectorize(lambda value: value if value == inf else Fraction(value), [object])


def least_cost(instance):
    least = exact_least_cost(instance)
    return least if isinstance(least, type) else float(least)


def exact_least_cost(instance):
    """Return the optimum, or the error that is due. Lower bounds must be 0."""
    graph, gain, at_most = instance
    unit = fractions(np.eye(graph.n_nodes))
    arcs = unit[:, graph.tails] - unit[:, graph.heads] * fractions(gain)
    real = np.hstack([arcs, unit[:, at_most]])
    size, extra = real.shape[1], at_most.sum() + graph.n_nodes

    # Each node starts with an artificial arc that carries its supply.
    table = np.hstack([real * np.where(graph.supply < 0, -1, 1)[:, None], unit])
    basis = np.arange(size, size + graph.n_nodes)
    flow = fractions(np.append(np.zeros(size), np.abs(graph.supply)))
    upper = fractions(np.append(graph.capacity, np.full(extra, inf)))
    descend(table, basis, flow, upper, fractions(1.0 * (np.arange(len(flow)) >= size)))
    if flow[size:].any():
        return da.Infeasible
    upper[size:] = 0
    cost = fractions(np.append(graph.weight, np.zeros(extra)))
    return cost @ flow if descend(table, basis, flow, upper, cost) else da.Unbounded


def descend(table, basis, flow, upper, cost):
    """Pivot in place by Bland's rule, which cannot cycle; tell whether the cost has a minimum."""
    reduced = cost - cost[basis] @ table
    while (useful := (reduced < 0) & (flow < upper) | (reduced > 0) & (flow > 0)).any():
        entering = useful.argmax()
        sign = 1 if reduced[entering] < 0 else -1
        rate = np.zeros_like(flow)
        rate[basis], rate[entering] = -sign * table[:, entering], sign
        limits = [
            (((upper[arc] if rate[arc] > 0 else 0) - flow[arc]) / rate[arc], arc)
            for arc in np.flatnonzero(rate)
            if rate[arc] < 0 or upper[arc] != inf
        ]
        if not limits:
            return False
        step, leaving = min(limits)
        flow += step * rate
        if leaving != entering:
            row = (basis == leaving).argmax()
            pivot = table[row] / table[row, entering]
            table -= np.outer(table[:, entering], pivot)
            reduced -= reduced[entering] * pivot
            table[row], basis[row] = pivot, entering
    return True

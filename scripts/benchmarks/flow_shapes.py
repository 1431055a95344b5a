"""Min-cost problems that are long and thin, or hang on one node. Each takes a number of nodes."""

import math

import numpy as np

import distauction as da
from distauction.generators.catalogue import generate
from distauction.generators.paths import lattice


def network(supply: np.ndarray, *groups: tuple) -> da.Graph:
    """Join groups of (tails, heads, weight, capacity), with the arcs sorted as LEMON needs them."""
    columns = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    tails, heads, weight, capacity = (np.concatenate(parts).astype(np.int64) for parts in columns)
    order = np.lexsort((heads, tails))
    values = {"weight": weight[order], "capacity": capacity[order], "supply": supply}
    return da.Graph(tails[order], heads[order], **values)


def storage(hours: int, seed: int = 0) -> da.Graph:
    """Each hour buys from and sells to one market, and carries what is in store to the next."""
    random, hour = np.random.default_rng(seed), np.arange(hours)
    price = np.rint(5000 + 2000 * np.sin(2 * np.pi * hour / 24) + random.normal(0, 800, hours))
    return network(
        np.zeros(hours + 1, np.int64),
        (hours, hour, price, 10),
        (hour, hours, -np.rint(0.9 * price), 10),
        (hour[:-1], hour[1:], 0, 400),
    )


def production(periods: int, seed: int = 0) -> da.Graph:
    """One plant meets a seasonal demand, early from stock or late from a backlog."""
    random, period = np.random.default_rng(seed), np.arange(periods)
    demand = random.poisson(100 + 50 * np.sin(2 * np.pi * period / 365))
    total = demand.sum()
    return network(
        np.append(-demand, total),
        (periods, period, random.integers(500, 1000, periods), 120),
        (period[:-1], period[1:], 2, total),
        (period[1:], period[:-1], 9, total),
    )


def isotonic(points: int, seed: int = 0) -> da.Graph:
    """The dual of fitting a rising curve to noisy points, by least weighted absolute error."""
    random, point = np.random.default_rng(seed), np.arange(points)
    value = np.rint(10_000 * point / points + random.normal(0, 2000, points))
    weight = random.integers(1, 10, points)
    return network(
        np.zeros(points + 1, np.int64),
        (points, point, -value, weight),
        (point, points, value, weight),
        (point[:-1], point[1:], 0, weight.sum()),
    )


def torus(nodes: int, seed: int = 0) -> da.Graph:
    """As GOTO: a long torus, cut open, whose longer arcs are narrower, and one dear path."""
    random = np.random.default_rng(seed)
    rows = max(5, round(nodes ** (1 / 3)))
    size = nodes // rows * rows
    node, groups = np.arange(size), []
    for hop in range(1, 6):
        most = 1000 >> 2 * (hop - 1)
        along = random.integers(1, 10_000, size), random.integers(1, most + 1, size)
        groups.append((node, np.minimum(node + hop * rows, size + 1), *along))
        groups[-1][1][groups[-1][1] == size] = size + 1
    for hop in 1, 2:
        around = node - node % rows + (node + hop) % rows
        groups.append((node, around, random.integers(0, 9, size), 1000))
    supply = np.zeros(size + 2, np.int64)
    supply[-2:] = np.array([1, -1]) * (total := 800 * rows)
    groups.append((size, node[:rows], 0, total))
    groups.append((node, np.append(node[1:], size + 1), 10_000 // rows * 2, total))
    return network(supply, *groups)


def penalties(nodes: int, seed: int = 0) -> da.Graph:
    """A narrow grid with supplies all over, and one slack node that trades with each at a price."""
    random = np.random.default_rng(seed)
    side, tails, heads = lattice(nodes)
    node, count = np.arange(side * side), 2 * len(tails)
    supply = random.integers(-50, 51, side * side)
    links = random.integers(1, 101, count), random.integers(1, 41, count)
    return network(
        np.append(supply, -supply.sum()),
        (np.append(tails, heads), np.append(heads, tails), *links),
        (side * side, node, 10**5, 10**6),
        (node, side * side, 10**5, 10**6),
    )


def one_depot(roads: da.Graph, seed: int = 0) -> da.Graph:
    """One depot serves 500 customers, and no road has a capacity."""
    random, supply = np.random.default_rng(seed), np.zeros(roads.n_nodes, np.int64)
    depot, *customers = random.choice(roads.n_nodes, 501, replace=False)
    supply[customers] = -random.integers(1, 20, 500)
    supply[depot] = -supply.sum()
    return da.Graph(roads.tails, roads.heads, weight=roads.weight, supply=supply)


def walled(nodes: int, seed: int = 0) -> da.Graph:
    """`grid-flow` with a wall down the middle, whose arcs carry one unit too few."""
    grid = generate("grid-flow", nodes, seed)
    side, capacity = math.isqrt(grid.n_nodes), grid.capacity.copy()
    wall = np.flatnonzero((grid.tails % side == side // 2) & (grid.heads == grid.tails + 1))
    capacity[wall] = grid.supply[::side]
    capacity[wall[0]] -= 1
    return network(grid.supply, (grid.tails, grid.heads, grid.weight, capacity))


def without_negative_costs(graph: da.Graph) -> tuple[da.Graph, int]:
    """Fill and turn the negative arcs, which pylmcf refuses; and return what that costs."""
    turned = graph.weight < 0
    filled = graph.capacity * turned
    supply = graph.supply.copy()
    np.subtract.at(supply, graph.tails, filled)
    np.add.at(supply, graph.heads, filled)
    tails, heads = np.where(turned, [graph.heads, graph.tails], [graph.tails, graph.heads])
    arcs = tails, heads, np.abs(graph.weight), graph.capacity
    return network(supply, arcs), int(filled @ graph.weight)

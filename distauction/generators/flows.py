"""Flow problems. Each function takes a rough number of nodes and a seed.

A min-cost problem has a feasible flow planted in it, so it always has a solution.
"""

import math

import numpy as np

from distauction.core.graph import Details, Graph, details_of, labelled_graph
from distauction.core.labels import Labels
from distauction.core.types import Array, Floats
from distauction.generators.paths import city, lattice

#: Every this-many-th row and column of `city` is an avenue.
_BLOCK = 8


def netgen(nodes: int, seed: int) -> Graph:
    """A random network like NETGEN's: 8 arcs a node, and √n sources and sinks on dear chains."""
    random = np.random.default_rng(seed)
    ends = max(1, min(round(math.sqrt(nodes)), nodes // 2))
    order = random.permutation(nodes)
    amounts = 1 + random.multinomial(999 * ends, random.dirichlet(np.ones(ends)))
    # Chain c runs from source c through every `ends`-th node to the last one, its sink.
    chain = np.arange(nodes) % ends
    supply = np.zeros(nodes, np.int64)
    supply[order[:ends]], supply[order[-ends:]] = amounts, -amounts[chain[-ends:]]
    links, extra = nodes - ends, 7 * nodes + ends
    tails = random.integers(nodes, size=extra)
    weight = random.integers(1, 10_001, links + extra)
    weight[:links][random.random(links) < 0.3] = 10_000
    return _min_cost(
        np.append(order[:-ends], tails),
        np.append(order[ends:], (tails + random.integers(1, nodes, extra)) % nodes),
        weight,
        np.append(amounts[chain[:links]], random.integers(1, 1001, extra)),
        supply,
    )


def grid_flow(nodes: int, seed: int) -> Graph:
    """A two-way square grid whose left column supplies its right column."""
    random = np.random.default_rng(seed)
    side, tails, heads = lattice(nodes)
    amounts = random.integers(1, 401, side)
    capacity = random.integers(1, 1001, 2 * len(tails))
    rightward = capacity[: side * (side - 1)]
    np.maximum(rightward, np.repeat(amounts, side - 1), out=rightward)
    supply = np.zeros((side, side), np.int64)
    supply[:, 0], supply[:, -1] = amounts, -amounts
    return _min_cost(
        np.append(tails, heads),
        np.append(heads, tails),
        random.integers(1, 10_001, 2 * len(tails)),
        capacity,
        supply.ravel(),
        _square(side),
    )


def road_flow(nodes: int, seed: int) -> Graph:
    """A city's streets, with √n / 4 depots and as many customers; costs are travel times."""
    random = np.random.default_rng([seed, 1])
    streets = city(nodes, seed)
    side = math.isqrt(streets.n_nodes)
    # The planted routes go along a column to an avenue, along that, and along another column.
    down, across = np.zeros((2, side, side), np.int64)
    supply = np.zeros((side, side), np.int64)
    ends = random.choice(side * side, (max(1, side // 4), 2), replace=False)
    for (row, end_row), (column, end_column) in zip(*np.divmod(ends, side), strict=True):
        amount, avenue = random.integers(20, 121), row - row % _BLOCK
        supply[row, column], supply[end_row, end_column] = amount, -amount
        down[avenue:row, column] += amount
        across[avenue, slice(*sorted([column, end_column]))] += amount
        down[slice(*sorted([avenue, end_row])), end_column] += amount
    corner = np.minimum(streets.tails, streets.heads)
    is_across = np.abs(streets.tails - streets.heads) == 1
    planted = np.where(is_across, across.ravel()[corner], down.ravel()[corner])
    return _min_cost(
        streets.tails,
        streets.heads,
        streets.weight,
        np.maximum(_lanes(streets, random), planted),
        supply.ravel(),
        details_of(streets).coordinates,
    )


def transportation(nodes: int, seed: int) -> Graph:
    """Half the nodes supply the other half, each over 16 random routes of ample capacity."""
    random = np.random.default_rng(seed)
    half, routes = nodes // 2, 16
    tails = np.repeat(np.arange(half), routes)
    heads = half + random.integers(half, size=half * routes)
    heads[::routes] = half + random.permutation(half)
    planted = np.where(np.arange(len(tails)) % routes < 2, random.integers(1, 101, len(tails)), 0)
    supply = np.bincount(tails, planted, 2 * half) - np.bincount(heads, planted, 2 * half)
    weight = random.integers(1, 10_001, len(tails))
    return _min_cost(tails, heads, weight, np.full(len(tails), 1000), supply.astype(np.int64))


def rmf(nodes: int, seed: int) -> Graph:
    """Goldfarb and Grigoriadis's frames: wide square grids, each joined to the next at random."""
    random = np.random.default_rng(seed)
    frames = max(2, round(nodes ** (1 / 3)))
    side, tails, heads = lattice(nodes // frames)
    size = side * side
    offsets = size * np.arange(frames)[:, None]
    tails, heads = (tails + offsets).ravel(), (heads + offsets).ravel()
    onward = random.permuted(np.arange(size) + offsets[1:], axis=1).ravel()
    return _max_flow(
        size * frames,
        np.concatenate([tails, heads, np.arange(len(onward))]),
        np.concatenate([heads, tails, onward]),
        np.append(np.full(2 * len(tails), 1000 * size), random.integers(1, 1001, len(onward))),
    )


def layered(nodes: int, seed: int) -> Graph:
    """√n layers of √n nodes; each node has arcs to three random nodes of the next layer."""
    random = np.random.default_rng(seed)
    side = max(2, round(math.sqrt(nodes)))
    layer, sink = np.arange(side), side * side + 1
    tails = np.repeat(np.arange(side * (side - 1)), 3)
    heads = (tails // side + 1) * side + random.integers(side, size=len(tails))
    return _max_flow(
        sink + 1,
        np.concatenate([np.zeros(side, np.int64), tails + 1, sink - side + layer]),
        np.concatenate([layer + 1, heads + 1, np.full(side, sink)]),
        np.pad(random.integers(1, 10_001, len(tails)), side, constant_values=30_000),
    )


def grid_cut(nodes: int, seed: int) -> Graph:
    """Split a noisy picture of blobs: each pixel is tied to its neighbours and to one terminal."""
    random = np.random.default_rng(seed)
    side, tails, heads = lattice(nodes)
    points = _square(side)
    waves = np.sin(points @ random.normal(0, 12 / side, (2, 6)) + random.uniform(0, 7, 6))
    shade = np.rint(8 * waves.sum(axis=1) + random.normal(0, 40, len(points))).astype(np.int64)
    ties = 1 + np.rint(60 * np.exp(-(((shade[tails] - shade[heads]) / 80) ** 2))).astype(np.int64)
    pixels, sink = np.arange(1, len(points) + 1), len(points) + 1
    return _max_flow(
        sink + 1,
        np.concatenate([tails + 1, heads + 1, np.where(shade > 0, 0, pixels)]),
        np.concatenate([heads + 1, tails + 1, np.where(shade > 0, pixels, sink)]),
        np.concatenate([ties, ties, np.abs(shade)]),
        np.vstack([[-0.1 * side, side / 2], points, [1.1 * side, side / 2]]),
    )


def road_cut(nodes: int, seed: int) -> Graph:
    """The most traffic that can cross a city from its west edge to its east edge."""
    streets = city(nodes, seed)
    side = math.isqrt(streets.n_nodes)
    capacity = _lanes(streets, np.random.default_rng([seed, 1]))
    west, sink = 1 + side * np.arange(side), streets.n_nodes + 1
    points = details_of(streets).coordinates
    assert points is not None
    return _max_flow(
        sink + 1,
        np.concatenate([streets.tails + 1, np.zeros(side, np.int64), west + side - 1]),
        np.concatenate([streets.heads + 1, west, np.full(side, sink)]),
        np.append(capacity, np.full(2 * side, 1000)),
        np.vstack([[-0.1 * side, side / 2], points, [1.1 * side, side / 2]]),
    )


def _lanes(streets: Graph, random: np.random.Generator) -> Array:
    """Return capacities for a city's streets: the same both ways, and more on avenues."""
    edges = streets.n_arcs // 2
    rows, columns = np.divmod(streets.tails[:edges], math.isqrt(streets.n_nodes))
    is_across = streets.heads[:edges] - streets.tails[:edges] == 1
    is_avenue = np.where(is_across, rows, columns) % _BLOCK == 0
    return np.tile(random.integers(20, 61, edges) + 80 * is_avenue, 2)


def _square(side: int) -> Floats:
    return np.column_stack(np.divmod(np.arange(side * side), side)[::-1]).astype(np.float64)


def _min_cost(
    tails: Array,
    heads: Array,
    weight: Array,
    capacity: Array,
    supply: Array,
    points: Floats | None = None,
) -> Graph:
    labels, details = Labels(range(1, len(supply) + 1)), Details(points, problem="min")
    return labelled_graph(
        labels, tails, heads, details, weight=weight, capacity=capacity, supply=supply
    )


def _max_flow(
    nodes: int, tails: Array, heads: Array, capacity: Array, points: Floats | None = None
) -> Graph:
    """The first node is the source and the last the sink."""
    details = Details(points, sources=(1,), sinks=(nodes,), problem="max")
    return labelled_graph(Labels(range(1, nodes + 1)), tails, heads, details, capacity=capacity)


KINDS = {
    "netgen": netgen,
    "grid-flow": grid_flow,
    "road-flow": road_flow,
    "transportation": transportation,
    "rmf": rmf,
    "layered": layered,
    "grid-cut": grid_cut,
    "road-cut": road_cut,
}

"""Graphs for path problems. Each function takes a rough number of nodes and a seed."""

import math

import numpy as np

from distauction.core.graph import Details, Graph, labelled_graph
from distauction.core.labels import Labels
from distauction.core.types import Array


def city(nodes: int, seed: int) -> Graph:
    """Two-way streets on a bent grid with gaps and fast avenues; lengths are travel times."""
    random = np.random.default_rng(seed)
    side, tails, heads = lattice(nodes)
    row, column = np.divmod(np.arange(side * side), side)
    points = np.column_stack([column, row]) + random.uniform(-0.3, 0.3, (side * side, 2))
    across = row[tails] == row[heads]
    is_avenue = np.where(across, row[tails], column[tails]) % 8 == 0
    # Only cross streets have gaps, so every node still reaches an avenue.
    kept = is_avenue | ~across | (random.random(len(tails)) < 0.6)
    tails, heads = tails[kept], heads[kept]
    pace = np.where(is_avenue[kept], 40, random.uniform(80, 140, len(tails)))
    times = np.ceil(pace * np.linalg.norm(points[tails] - points[heads], axis=1)).astype(np.int64)
    return labelled_graph(
        Labels(range(1, side * side + 1)),
        np.append(tails, heads),
        np.append(heads, tails),
        Details(coordinates=points),
        weight=np.tile(times, 2),
    )


def random_graph(nodes: int, seed: int) -> Graph:
    """A ring through every node, and three random arcs a node; lengths are 1 to 1,000."""
    random = np.random.default_rng(seed)
    ring = random.permutation(nodes)
    return labelled_graph(
        Labels(range(1, nodes + 1)),
        np.append(ring, random.integers(nodes, size=3 * nodes)),
        np.append(np.roll(ring, 1), random.integers(nodes, size=3 * nodes)),
        weight=random.integers(1, 1001, 4 * nodes),
    )


def lattice(nodes: int) -> tuple[int, Array, Array]:
    """Return the side of a square of about `nodes` nodes, and the ends of its edges."""
    side = max(2, round(math.sqrt(nodes)))
    cell = np.arange(side * side).reshape(side, side)
    return side, np.append(cell[:, :-1], cell[:-1]), np.append(cell[:, 1:], cell[1:])


KINDS = {"city": city, "random": random_graph}

"""Fit a pattern's prices to solved instances, with discrepancies in the loss (section 3.4).

The loss of prices p, for true distances d and lengths a, is

    Σ |p[i] - d[i]| / Σ d[i]  +  penalty × Σ max(0, p[i] - a[i,j] - p[j]) / Σ a[i,j]

over sampled nodes and arcs. Low prices guide a search poorly; discrepancies have to be repaired.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from distauction.core.graph import Graph, topology_of
from distauction.core.run import Run
from distauction.core.types import Array, Floats
from distauction.learning.patterns import Pattern, compare, signature
from distauction.learning.potentials import distances, plain_lengths

#: Trees solved for each pattern if no destinations are given, and arcs sampled from all its trees.
#: A regressor has more to learn than one factor, so it gets more trees.
TREES, TREES_FOR_REGRESSOR, ARCS = 8, 32, 32_000
#: The factors tried. Stopping short of 1 leaves room for the rounding of the potentials.
SCALES = np.linspace(0, 0.999, 1000)


class Examples(NamedTuple):
    """Sampled arcs, in a pattern's units: both ends' features, the length, the tail's distance."""

    tails: Array
    heads: Array
    lengths: Floats
    distances: Floats


def features(pattern: Pattern, nodes: Array | slice, destination: int) -> Array:
    """For each node: the best of the potentials' bounds, a way through a landmark, each bound."""
    here, there = pattern.potentials[nodes], pattern.potentials[destination]
    bounds = here - there
    through = (here[:, ::2] - there[1::2]).min(axis=1)
    return np.column_stack([bounds.max(axis=1, initial=0), through, bounds])


def estimate(pattern: Pattern, rows: Array) -> Floats:
    """Predict distances from features, in the pattern's units and before its scale."""
    values = rows[:, 0] if pattern.regressor is None else pattern.regressor.predict(rows)
    return np.maximum(np.nan_to_num(np.ravel(values).astype(np.float64), posinf=0), 0)


def examples(
    pattern: Pattern, graph: Graph, destination: int, solved: Floats, arcs: Array
) -> Examples:
    """Make examples of those `arcs` that are open and whose tails have `solved` distances."""
    arcs = arcs[np.isfinite(solved[graph.tails[arcs]]) & np.isfinite(graph.weight[arcs])]
    unit = pattern.unit * compare(signature(graph, graph.weight), pattern.mark).level
    return Examples(
        features(pattern, graph.tails[arcs], destination),
        features(pattern, graph.heads[arcs], destination),
        np.maximum(graph.weight[arcs], 0) / unit,
        solved[graph.tails[arcs]] / unit,
    )


def train(
    pattern: Pattern,
    graphs: Sequence[Graph],
    destinations: Sequence[int] | None,
    regressor: Any,
    penalty: float,
    random: np.random.Generator,
    run: Run,
) -> None:
    """Solve trees on the graphs in turn, and set the pattern's regressor and scale from them."""
    if destinations is None:
        count = TREES if regressor is None else TREES_FOR_REGRESSOR
        destinations = random.integers(graphs[0].n_nodes, size=count).tolist()
    parts = []
    for at, destination in enumerate(destinations):
        # A copy, so that the user's graphs are not left holding the indexes of a solve each.
        graph = topology_of(graphs[at % len(graphs)])
        solved = distances(plain_lengths(graph, run), destination, run)
        size = min(graph.n_arcs, -(-ARCS // len(destinations)))
        arcs = random.choice(graph.n_arcs, size, replace=False)
        parts.append(examples(pattern, graph, destination, solved, arcs))
    sample = Examples(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(sample.lengths):
        return
    if regressor is not None:
        pattern.regressor = copy.deepcopy(regressor)
        pattern.regressor.fit(sample.tails, sample.distances)
    pattern.scale = _best_scale(pattern, sample, penalty)


def _best_scale(pattern: Pattern, sample: Examples, penalty: float) -> float:
    here = estimate(pattern, sample.tails)
    drop = here - estimate(pattern, sample.heads)

    def loss(scale: float) -> float:
        error = np.abs(scale * here - sample.distances).sum() / (sample.distances.sum() or 1)
        discrepancy = np.maximum(scale * drop - sample.lengths, 0).sum()
        return float(error + penalty * discrepancy / (sample.lengths.sum() or 1))

    # The loss is convex, so bisect on its slope.
    low, high = 0, len(SCALES) - 1
    while low < high:
        middle = (low + high) // 2
        if loss(SCALES[middle + 1]) <= loss(SCALES[middle]):
            low = middle + 1
        else:
            high = middle
    return float(SCALES[low])

"""The distances of many pairs in one compiled call."""

import numpy as np

from distauction.core.kernel import kernel
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, signed
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.hierarchy.pairs import meet
from distauction.paths.hierarchy.shape import count_scans
from distauction.problems.paths.hierarchy import Ladder


def pair_distances(metric: Metric, origins: Indices, destinations: Indices, run: Run) -> Floats:
    """Return them in the user's units."""
    order, distances = metric.order, np.empty(len(origins))
    tree, ladders = (order.shape.parent, order.shape.depth), metric.ladders(run, np.inf)
    ranks = order.leaving.take(origins), order.entering.take(destinations)
    labels = np.empty((2, order.levels))
    count_scans(run, _meet_all(*tree, *ladders, metric.shortest < 0, labels, *ranks, distances))
    distances[origins == destinations] = 0  # The two ranks of a zone are apart.
    return distances / metric.scale


@kernel
def _meet_all(
    parent: Indices,
    depth: Indices,
    up: Ladder,
    down: Ladder,
    has_negative: bool,
    labels: Floats,
    xs: Indices,
    ys: Indices,
    distances: Floats,
) -> int:
    total = 0
    for at in range(len(xs)):
        distances[at], _, scans = meet(
            parent,
            depth,
            up.first,
            up.top,
            up.length,
            down.first,
            down.top,
            down.length,
            has_negative,
            labels,
            signed(xs[at]),
            signed(ys[at]),
        )
        total += scans
    return total

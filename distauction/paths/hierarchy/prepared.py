"""The hierarchy that a search graph carries, and how it follows the graph's weights.

`replace` hands a hierarchy on as it is. The new graph's first query customises it: all of it, or
only what a few changed arcs affect.
"""

import numpy as np

from distauction.core.graph import Graph, cached, preparation_of
from distauction.core.run import Run, thread_count
from distauction.core.types import Floats, frozen
from distauction.paths.hierarchy.customisation import customise, customise_partly
from distauction.paths.hierarchy.elimination import contract
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.search_graph import SearchGraph
from distauction.problems.paths.hierarchy import Hierarchy, Order
from distauction.problems.paths.steps import Steps, steps_of, to_steps

#: A partial customisation is quicker if at most one arc in this many has changed.
FEW_CHANGES = 500


def hierarchy_of(search: SearchGraph, thorough: bool, run: Run) -> Hierarchy | None:
    """Build one; or return None if the graph has no small separators."""
    graph, entering, _ = search
    if (found := contract(graph.tails, graph.heads, graph.n_nodes, thorough, run)) is None:
        return None
    tree, rank = found
    if entering is None:
        return Hierarchy(Order(tree, rank, rank))
    return Hierarchy(Order(tree, rank[: len(entering)], frozen(rank.take(entering))))


def metric_of(graph: Graph, threads: int | None, run: Run) -> Metric | None:
    """Return None without a hierarchy, or if it could not keep the promises on these weights."""
    if (hierarchy := preparation_of(graph)) is None:
        return None
    return cached(graph, hierarchy, lambda: _customised(graph, hierarchy, threads, run))


def ready_metric(graph: Graph) -> Metric | None:
    """Return what `metric_of` has found for this very graph, if it was called."""
    return graph._of_values.get(preparation_of(graph))


def bounding_metric(graph: Graph, threads: int | None, run: Run) -> Metric | None:
    """Return a metric whose prices keep slackness here: an old one, if no length has fallen."""

    def find_old() -> Metric | None:
        olds = _known(preparation_of(graph), steps := steps_of(graph))
        fitting = (
            old for old in olds if not old.has_negative and (steps.values >= old.values).all()
        )
        return next(fitting, None)

    if not graph.prepared:
        return None
    return ready_metric(graph) or cached(graph, "old", find_old) or metric_of(graph, threads, run)


def float_steps(graph: Graph) -> Floats:
    return cached(graph, "float steps", lambda: _as_floats(steps_of(graph)))


def _as_floats(steps: Steps) -> Floats:
    return frozen(steps.values.astype(np.float64, copy=False))


def _known(hierarchy: Hierarchy, steps: Steps) -> list[Metric]:
    """Return the metrics on the same grid as these steps, the latest first."""
    if (stored := hierarchy.stored) and not hierarchy.known:
        old = steps if stored[0] is steps.values else to_steps(stored[0])
        hierarchy.known = (Metric(hierarchy.order, _as_floats(old), old.grid, stored[1]),)
    is_usable = steps.can_add and not steps.may_overflow
    return [old for old in reversed(hierarchy.known) if is_usable and old.grid == steps.grid]


def _customised(graph: Graph, hierarchy: Hierarchy, threads: int | None, run: Run) -> Metric | None:
    steps, order = steps_of(graph), hierarchy.order
    if not steps.can_add or steps.may_overflow:
        return None
    differences = [(old, steps.values != old.values) for old in _known(hierarchy, steps)]
    old, differs = min(differences, key=lambda d: np.count_nonzero(d[1]), default=(None, []))
    if old is not None and np.count_nonzero(differs) * FEW_CHANGES <= graph.n_arcs:
        if not len(arcs := np.flatnonzero(differs)):
            return old
        lower = np.minimum(order.rank[graph.tails[arcs]], order.rank[graph.heads[arcs]])
        length = customise_partly(order.shape, float_steps(graph), old.length, lower, run)
    else:
        length = customise(order.shape, float_steps(graph), thread_count(threads), run)
    metric = Metric(order, float_steps(graph), steps.grid, length)
    if steps.has_negative:
        loops = steps.values[graph.tails == graph.heads]
        if not (metric.shortest_cycle >= 0 and (loops >= 0).all()):
            return None
    hierarchy.known = (*hierarchy.known[:1], metric)
    return metric

"""Maximum flow and minimum cut."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from distauction.api.flows.results import MaxFlow, within_time
from distauction.api.options import check_cluster
from distauction.core.arrays import numbers
from distauction.core.errors import InputError, VerificationError
from distauction.core.graph import Graph, GraphLike, details_of, labels_of
from distauction.core.run import Progress, running, thread_count
from distauction.core.types import Indices, Node, frozen
from distauction.distributed.flows.drivers import route_on_cluster
from distauction.distributed.placement import ONE_FLOW, is_forced, keep_here
from distauction.flows.feasibility import Route
from distauction.flows.max_flow import solve_max_flow
from distauction.flows.routing import Router
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def max_flow(
    graph: GraphLike,
    source: Node | Iterable[Node] | None = None,
    sink: Node | Iterable[Node] | None = None,
    *,
    amount: float | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> MaxFlow:
    """Send as much as possible from source to sink, within the arcs' bounds.

    Parameters
    ----------
    graph
        A `Graph`, a NetworkX graph, or a SciPy sparse array whose entries are capacities.
    source, sink
        A node or a list of nodes; by default, those that a DIMACS file names.
    amount
        Send exactly this much: the fixed-flow problem.
    cluster
        Build the paths on its workers, if it forces them; one flow is quicker here.
    threads
        The most threads to use. One flow uses one.
    time_limit
        Seconds after which to raise `TimeLimit`.
    progress
        True for a bar on standard error, or a function of (done, total).

    Raises
    ------
    Unbounded
        If a path from a source to a sink has no capacity on any arc.
    Infeasible
        If the lower bounds or the `amount` cannot be met.

    Examples
    --------
    >>> from distauction import Graph, max_flow
    >>> result = max_flow(Graph([0, 0, 1], [1, 2, 2], capacity=[0.5, 0.1, 0.2]), 0, 2)
    >>> result.value, result.flow.tolist(), result.source_side.tolist()
    (0.3, [0.2, 0.1, 0.2], [0, 1])
    """
    is_matrix = hasattr(graph, "tocoo")
    graph = as_graph(graph, weighted=False)
    if is_matrix:
        graph = graph.replace(capacity=graph.weight, weight=None)
    ends = terminals(graph, source, sink)
    wanted = None if amount is None else numbers(amount, "amount", 1, "flow")
    if wanted is not None and not 0 <= wanted[0] < np.inf:
        raise InputError(f"amount must be a finite number, 0 or more, not {amount!r}")
    check_cluster(cluster)
    thread_count(threads)
    route: Route = Router.route
    with running(time_limit, progress) as run, within_time(run):
        if cluster is not None and is_forced(cluster):
            route = partial(route_on_cluster, cluster=cluster)
        elif cluster is not None:
            keep_here(cluster, run, ONE_FLOW)
        solution = solve_max_flow(graph, *ends, wanted, run, route)
        run.report(graph.n_nodes, graph.n_nodes)
    amount = None if wanted is None else wanted.item(0)
    result = MaxFlow(graph, ends, amount, solution, run.finish("auction"))
    if is_forced(cluster):
        result.verify()
    if solution.wide is not None:
        _refuse_if_drowned(result)
    return result


def _refuse_if_drowned(result: MaxFlow) -> None:
    """The flow is exact, but lower bounds can force flows whose floats hide its value."""
    try:
        result.verify()
    except VerificationError as error:
        raise InputError(
            f"the bounds are too many orders of magnitude apart for a flow in floats ({error})"
        ) from None


def terminals(graph: Graph, source: Any, sink: Any) -> tuple[Indices, Indices]:
    """Return the positions of the sources and of the sinks."""
    sources = _positions(graph, source, details_of(graph).sources, "source")
    sinks = _positions(graph, sink, details_of(graph).sinks, "sink")
    for node in np.intersect1d(sources, sinks)[:1]:
        raise InputError(f"node {labels_of(graph).name(node)!r} is both a source and a sink")
    return sources, sinks


def _positions(graph: Graph, given: Any, default: tuple[Node, ...], role: str) -> Indices:
    if given is None:
        given = list(default)
    elif (
        isinstance(given, str | bytes)
        or not isinstance(given, Iterable)
        or labels_of(graph).find(given) is not None
    ):
        given = [given]
    positions = frozen(np.unique(labels_of(graph).positions(given, role)))
    if not len(positions):
        raise InputError(f"name at least one {role}")
    return positions

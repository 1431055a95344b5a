"""Minimum-cost flow."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.flows.results import MinCostFlow, within_time
from distauction.api.options import check_cluster, check_method, check_prices
from distauction.core.errors import InputError, TimeLimit
from distauction.core.fixed import Grid, to_fixed
from distauction.core.graph import Graph, GraphLike
from distauction.core.run import Progress, positive_number, running, thread_count
from distauction.distributed.flows.drivers import bidders_on_cluster
from distauction.distributed.placement import ONE_FLOW, is_forced, keep_here
from distauction.flows.min_cost import Start, solve_min_cost
from distauction.flows.scaling import COST_RANGE, Bidders
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

METHODS = ("auto", "awpc")
#: What solves a flow that needs no path: one that was optimal but for its prices.
PRICE_REPAIR = "Bellman-Ford"


def min_cost_flow(
    graph: GraphLike,
    *,
    warm_start: MinCostFlow | None = None,
    prices: ArrayLike | None = None,
    method: str | None = None,
    epsilon: float | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> MinCostFlow:
    """Minimise `weight @ flow`, so that each node sends its supply and each arc keeps its bounds.

    Parameters
    ----------
    graph
        A `Graph` with `supply`, or a NetworkX graph with `demand`. Costs may be negative.
    warm_start
        An earlier result for the same nodes and arcs, whatever their costs, bounds and supplies.
    prices
        Any starting prices, one for each node. Good ones save work; bad ones cost only time.
    method
        `"auto"`, or `"awpc"` for the paper's successive whole paths with no price refresh.
    epsilon
        Stop once no arc is downhill by more than this cost. `gap` then bounds the error.
    cluster
        Build the paths on its workers, if it forces them; one flow is quicker here.
    threads
        The most threads to use. One flow uses one.
    time_limit
        Seconds after which to raise `TimeLimit`, whose `partial` is the last feasible flow.
    progress
        True for a bar on standard error, or a function of (done, total).

    Raises
    ------
    Infeasible
        With the `cut` of nodes that must send `amount` more than can leave them.
    Unbounded
        With a `cycle` that has a negative cost and no capacity.

    Examples
    --------
    >>> from distauction import Graph, min_cost_flow
    >>> graph = Graph([0, 0, 1], [2, 1, 2], weight=[1, 2, 2], capacity=3, supply=[4, 0, -4])
    >>> result = min_cost_flow(graph)
    >>> result.cost, result.flow.tolist(), result.verify()
    (7, [3, 1, 1], True)
    >>> min_cost_flow(graph.replace(weight=[5, 2, 2]), warm_start=result).cost
    17
    """
    graph = as_graph(graph)
    start = _start(graph, warm_start, prices)
    whole_paths = check_method(method, METHODS, "auto") == "awpc"
    epsilon = 0 if epsilon is None else positive_number(epsilon, "epsilon")
    check_cluster(cluster)
    thread_count(threads)
    bidders: Bidders | None = None
    if cluster is not None and whole_paths:
        raise InputError("method 'awpc' runs in one process only")
    with running(time_limit, progress) as run, within_time(run):
        if cluster is not None and is_forced(cluster):
            bidders = partial(bidders_on_cluster, cluster=cluster)
        elif cluster is not None:
            keep_here(cluster, run, ONE_FLOW)
        solution = solve_min_cost(
            graph, run, start=start, epsilon=epsilon, whole_paths=whole_paths, bidders=bidders
        )
        if solution.is_finished:
            run.report(1, 1)
    result = MinCostFlow(graph, solution, run.finish(PRICE_REPAIR))
    if bidders is not None:
        result.verify()
    if not solution.is_finished:
        raise TimeLimit(
            f"after {time_limit} s the cost is {result.cost}, within {result.gap:g} of the least",
            result,
        )
    return result


def _start(graph: Graph, earlier: MinCostFlow | None, prices: ArrayLike | None) -> Start | None:
    if (given := check_prices(prices, graph.n_nodes)) is not None:
        if earlier is not None:
            raise InputError("give warm_start or prices, not both")
        fixed = to_fixed(np.where(np.isfinite(given), given, 0), COST_RANGE)
        return Start(np.zeros(graph.n_arcs, np.int64), Grid(), fixed.steps, fixed.grid)
    if earlier is None:
        return None
    if not isinstance(earlier, MinCostFlow):
        raise InputError(f"warm_start must be a result of min_cost_flow, not {earlier!r}")
    if (earlier._graph.n_nodes, earlier._graph.n_arcs) != (graph.n_nodes, graph.n_arcs):
        raise InputError(f"warm_start is a result for {earlier._graph}, but this is {graph}")
    return earlier._start

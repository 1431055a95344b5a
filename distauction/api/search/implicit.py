"""What `path_tree` and `shortest_path` do with an `ImplicitGraph`."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from distauction.api.options import check_cluster, check_method
from distauction.api.search.implicit_results import ImplicitTree
from distauction.core.errors import InputError, TimeLimit
from distauction.core.run import Progress, positive_number, running
from distauction.core.warning import warn
from distauction.distributed.placement import is_forced
from distauction.distributed.search.coordinator import bid_on_cluster
from distauction.distributed.search.placing import solve_where_it_pays
from distauction.engines.auction import auction_name
from distauction.problems.search.implicit import ImplicitGraph, State, Target, check_state
from distauction.search.implicit_tree import (
    Builder,
    Explorer,
    bid_in_turn,
    solve_exactly,
    solve_with_epsilon,
)

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

METHODS = ("auto", "auction", "awpc")


def implicit_tree(
    graph: ImplicitGraph,
    destination: Any,
    origins: Iterable[State] | None,
    *,
    method: str | None = None,
    prices: Any = None,
    epsilon: float | None = None,
    cluster: "Cluster | None" = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> ImplicitTree:
    """Find a path from each origin to `destination`, which is a state or a test of one."""
    starts, target = _check_origins(origins), _check_target(destination, prices)
    check_cluster(cluster)
    method = check_method(method, METHODS, "auto")
    if epsilon is not None:
        epsilon = positive_number(epsilon, "epsilon")
        if method != "awpc":
            warn(f"epsilon has no effect on method {method!r}, which is exact")
    with running(time_limit, progress) as run:
        explorer = Explorer(graph, run)
        if method == "auto" and cluster is not None and not is_forced(cluster):
            market, gap = solve_where_it_pays(graph, target, starts, run, cluster), 0.0
        elif method != "awpc":
            market, gap = solve_exactly(explorer, target, starts, _builder(cluster)), 0.0
        elif cluster is not None:
            raise InputError("method 'awpc' runs in one process only")
        elif epsilon is None:
            raise InputError("method 'awpc' needs an epsilon")
        else:
            market, gap = solve_with_epsilon(explorer, target, starts, epsilon)
        finished = [origin for origin in starts if market.is_finished(origin)]
        run.report(len(finished), len(starts))
    tree = ImplicitTree(graph, market, finished, gap, run.stats)
    if cluster is not None and not run.stats.kept_here:
        tree.verify()
    run.finish("auction (AWPC)" if method == "awpc" else auction_name(run.counts))
    if len(finished) < len(starts):
        limit = f"{time_limit} s" if run.expired() else f"max_expansions={graph._max_expansions}"
        raise TimeLimit(f"{len(finished)} of {len(starts)} origins were finished in {limit}", tree)
    return tree


def _builder(cluster: "Cluster | None") -> Builder:
    if cluster is None:
        return bid_in_turn
    return partial(bid_on_cluster, cluster=cluster)


def _check_origins(origins: Iterable[State] | None) -> list[State]:
    if origins is None:
        raise InputError("an implicit graph has no list of its states, so it needs origins")
    if isinstance(origins, str | bytes) or not isinstance(origins, Iterable):
        raise InputError(f"expected a list of origins, not {origins!r}")
    starts = list(origins.tolist() if hasattr(origins, "tolist") else origins)
    for origin in starts:
        check_state(origin, "origin")
    return starts


def _check_target(destination: Any, prices: Any) -> Target:
    if not callable(destination):
        check_state(destination, "destination")
    if not (prices is None or callable(prices) or isinstance(prices, Mapping)):
        raise InputError(
            "the prices of an implicit graph are a function of the state or a dictionary, "
            f"not {type(prices).__name__}"
        )
    return Target(destination, prices)

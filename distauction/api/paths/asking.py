"""Turn a call of a path function into a query, have an engine answer it, and wrap the answer."""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from numbers import Real
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.options import check_cluster, check_method, check_prices
from distauction.api.paths.path import Found, Path, no_path
from distauction.api.paths.results import PathTree, Tree
from distauction.core.errors import ClusterError, InputError, NegativeCycle, TimeLimit
from distauction.core.fixed import LARGEST
from distauction.core.graph import labels_of
from distauction.core.labels import Labels
from distauction.core.run import Progress, Run, positive_integer, positive_number, running
from distauction.core.stats import Stats
from distauction.core.types import Indices, Node, frozen
from distauction.engines.auction import METHODS
from distauction.engines.choice import choose, chosen_for_pairs
from distauction.engines.engine import Engine, Options
from distauction.engines.graphs import AlongLike, PathGraph, check_along
from distauction.engines.solution import Solved
from distauction.paths.negative import negative_cycle
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.query import Ends, Query, all_positions, one_end

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

Kind = TypeVar("Kind", bound=Tree)

_DEFAULTS = Options()


class Asking:
    """The options of one call, checked; and as a context, its `Run`."""

    def __init__(
        self,
        graph: PathGraph,
        cluster: "Cluster | None" = None,
        threads: int | None = None,
        time_limit: float | None = None,
        progress: Progress = None,
        method: str | None = None,
        prices: ArrayLike | None = None,
        epsilon: float | None = None,
    ) -> None:
        self.graph, self.options = graph, _DEFAULTS
        self._running: AbstractContextManager[Run] | None = None
        if time_limit is not None or progress is not None:
            # A small search takes no longer than this would.
            self._running = running(time_limit, progress)
        if cluster is threads is method is prices is epsilon is None:  # type: ignore[comparison-overlap]
            return
        check_cluster(cluster)
        if cluster is not None and not cluster._is_open:
            raise ClusterError("the cluster is closed")
        self.options = Options(
            check_method(method, tuple(METHODS), "auto"),
            check_prices(prices, graph.n_nodes),
            None if epsilon is None else positive_number(epsilon, "epsilon"),
            cluster,
            None if threads is None else positive_integer(threads, "threads"),
        )

    def __enter__(self) -> Run:
        return Run() if self._running is None else self._running.__enter__()

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if self._running is not None:
            self._running.__exit__(kind, error, trace)
        if isinstance(error, NegativeCycle):
            # Search graphs and workers know the arcs, but not the nodes' names.
            raise negative_cycle(self.graph, error.arcs) from None  # type: ignore[arg-type]


def check_limit(limit: object) -> float:
    if limit is None:
        return math.inf
    if isinstance(limit, bool) or not isinstance(limit, Real) or not limit >= 0:  # type: ignore[operator]
        raise InputError(f"limit must be a number, 0 or more, not {limit!r}")
    return math.inf if limit > LARGEST else float(limit)  # type: ignore[operator]


def positions_or_all(labels: Labels, nodes: Iterable[Node] | None, role: str) -> Indices:
    return all_positions(len(labels)) if nodes is None else labels.positions(nodes, role)


def answer_tree(
    kind: type[Kind],
    asking: Asking,
    root: Any,
    leaves: Iterable[Node] | None,
    limit: float | None,
    along: AlongLike,
) -> Kind:
    graph, labels = asking.graph, labels_of(asking.graph)
    roots = kind._find_roots(labels, root)
    some = None if leaves is None else Ends(labels.positions(leaves, kind._roles[1]))
    query = Query(roots, some, kind._outward, check_limit(limit), check_along(graph, along))
    with asking as run:
        return _tree(kind, choose(graph, "tree", query, asking.options, run), query, run)


def _tree(kind: type[Kind], engine: Engine, query: Query, run: Run) -> Kind:
    tree = kind(engine.graph, engine.tree(query, run), run.stats)
    run.report(*[engine.graph.n_nodes if query.leaves is None else query.leaves.size] * 2)
    return finished(tree, run)


def finished(tree: Kind, run: Run) -> Kind:
    """Close a tree's stats; or raise `TimeLimit` with the part of it that was finished."""
    graph, solution = tree._graph, tree._solution
    run.stats.engine = solution.engine
    if run.expired() and not (is_done := ~np.isnan(solution.distances(run))).all():
        query = solution.query._replace(leaves=Ends(frozen(solution.leaves(run)[is_done])))
        found = solution.next_arc(run), solution.prices(run), solution.distances(run)[is_done]
        part = Solved(graph, query, solution.engine, TreeSolution(*found, solution.gap))
        raise TimeLimit(
            f"{is_done.sum()} of {len(is_done)} paths were finished in {run.time_limit} s",
            type(tree)(graph, part, run.finish()),
        )
    run.finish()
    return tree


def answer_path(asking: Asking, origin: Node, destination: Node, along: AlongLike) -> Path:
    graph, labels = asking.graph, labels_of(asking.graph)
    end, start = labels.position(destination, "destination"), labels.position(origin, "origin")
    query = Query(one_end(end), one_end(start), along=check_along(graph, along))
    with asking as run:
        engine = choose(graph, "tree", query, asking.options, run)
        if (found := engine.pair(start, end, run)) is None:
            return _tree(PathTree, engine, query, run)._path_at(0)
        run.report(1, 1)
    if found[0] == np.inf:
        raise no_path(labels, start, end)
    run.stats.engine = engine.name
    return Path(graph, (start, end), found[0], run.finish(), Found(engine, found[1]), query.along)


def answer_path_quickly(graph: object, origin: Node, destination: Node) -> Path | None:
    """Do the same for a call without options, if its engine is known and finds a path.

    That takes microseconds, which a `Query` and a `Run` would double.
    """
    if (engine := chosen_for_pairs(graph)) is None:
        return None
    started, position, metric = perf_counter(), labels_of(engine.graph).position, engine.metric
    end = position(destination, "destination")
    ends = position(origin, "origin"), end
    steps, scans = metric.distance(*ends)
    if steps == np.inf:
        return None
    seconds = perf_counter() - started
    stats = Stats(scans=scans, hierarchy_scans=scans, seconds=seconds, engine=engine.name)
    return Path(engine.graph, ends, steps / metric.scale, stats, Found(engine, None))

"""The one place that decides which engine answers a path query.

An option that the engine cannot honour is refused. One that it has no use for gets a warning.
"""

from typing import Literal, TypeAlias

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Graph, cached, preparation_of, reversed_graph, with_preparation
from distauction.core.run import Run
from distauction.core.stats import SCANS
from distauction.core.types import frozen
from distauction.core.warning import warn
from distauction.distributed.placement import TOO_LITTLE, is_forced, keep_here
from distauction.engines.auction import Auction
from distauction.engines.dijkstra import Dijkstra, plain_engine
from distauction.engines.ends import OnSearchGraph, on_search_graph
from distauction.engines.engine import Engine, Options
from distauction.engines.graphs import PathGraph
from distauction.engines.hierarchy import Hierarchy
from distauction.engines.pairs import group_pairs
from distauction.formats.stored.split_graph import SplitGraph
from distauction.paths.dijkstra.floats import NO_LEAVES
from distauction.paths.dijkstra.search import fill_rows
from distauction.paths.hierarchy.prepared import (
    bounding_metric,
    hierarchy_of,
    metric_of,
    ready_metric,
)
from distauction.paths.hierarchy.rphast import LANES, expected_edges
from distauction.paths.search_graph import SearchGraph, search_graph
from distauction.problems.paths.hierarchy import Hierarchy as Preparation
from distauction.problems.paths.query import Query
from distauction.problems.paths.steps import steps_of

#: What the engine will be asked for. One path counts as a tree.
Kind: TypeAlias = Literal["tree", "table", "pairs"]

#: Preparing in haste costs about this many whole trees, and is pointless on a small graph.
PREPARING_TREES, PREPARING_NODES = 24, 1000
#: So many rows of a table with a limit, or one in so many, show what a bounded search costs.
SAMPLED_ROWS, SAMPLED_SHARE = 16, 8
#: In scans of Dijkstra's method, what a swept table costs: for each row and level of the hierarchy;
#: to list an edge; and for all lanes to read it. Sums by a search cost so many for each node.
LEVEL_SCANS, LISTING_SCANS, EDGE_SCANS, SUMMING_SCANS = 0.6, 0.5, 0.07, 0.01


def choose(graph: PathGraph, kind: Kind, query: Query, options: Options, run: Run) -> Engine:
    """It may customise or build a hierarchy, and try a search to see what that costs."""
    if options.epsilon is not None and options.method not in ("apc", "awpc", "scaling"):
        warn(f"epsilon has no effect on method {options.method!r}, which is exact")
    roots, leaves = query[:2]
    are_plain = (leaves is None or leaves.are_plain) and roots.are_plain
    if isinstance(graph, SplitGraph):
        engine = _for_parts(graph, options)
        return engine if are_plain else OnSearchGraph(graph, None, engine)
    search = search_graph(graph)
    if search.node_of is None and are_plain:
        return _for_whole(graph, kind, query, options, run)
    flat = on_search_graph(query, graph.n_nodes, search)
    if search.node_of is not None:
        if (
            kind == "tree"
            and len(roots.nodes) > 1
            and (zones := flat.roots.nodes != roots.nodes).any()
        ):
            # Such a zone could both end other paths and start one, which no tree can show.
            if steps_of(graph).has_negative:
                raise InputError(
                    "with negative lengths, none of several destinations may be a zone"
                )
            if roots.offsets_or_zeros()[zones].any():
                raise InputError("no path may pass through a zone to a place beyond it")
        if options.prices is not None:
            options = options._replace(prices=options.prices.take(search.node_of))
    return OnSearchGraph(graph, search, _for_whole(search.graph, kind, flat, options, run))


def chosen_for_pairs(graph: object) -> Hierarchy | None:
    """Return the hierarchy, if `choose` would without options and has customised it already."""
    if type(graph) is Graph and (metric := ready_metric(graph)):
        return Hierarchy(graph, metric)
    return None


def _for_parts(graph: SplitGraph, options: Options) -> Engine:
    from distauction.engines.regions import Regions

    if options.method != "auto":
        raise InputError(
            f"method {options.method!r} needs the whole graph; a split graph takes only 'auto'"
        )
    if options.prices is not None:
        raise InputError("a split graph takes no starting prices; they need the whole graph")
    if options.cluster is not None and not options.cluster._settings.share_prices:
        warn("share_prices=False has no effect on a split graph, whose regions need their border's")
    return Regions(graph, options.cluster)


def _for_whole(graph: Graph, kind: Kind, query: Query, options: Options, run: Run) -> Engine:
    method, prices, _, cluster, threads = options
    # Many trees are dealt out whole, so only a single one is divided among the workers.
    cluster = cluster if kind == "tree" else None
    if method != "auto":
        is_guided = method == "auction" and kind == "tree" and prices is None
        guide = bounding_metric(graph, threads, run) if is_guided else None
        return Auction(graph, options, cluster, guide)
    if kind != "tree" and graph.n_nodes >= PREPARING_NODES and not graph.prepared:
        graph = _prepared_if_it_pays(graph, kind, query, run)
    if kind == "table" and graph.prepared and _bounded_searches_pay(graph, query, run):
        return Dijkstra(graph)
    if metric := metric_of(graph, threads, run):
        if prices is not None:
            warn('prices have no effect on a prepared graph; method="auction" starts from them')
        if cluster is not None and not is_forced(cluster):
            keep_here(cluster, run, TOO_LITTLE)
        return Hierarchy(graph, metric, threads, cluster if is_forced(cluster) else None)
    if cluster is None:
        return plain_engine(graph) if prices is None else Auction(graph, options)
    steps = steps_of(graph)
    if cluster._settings.share_prices and prices is None and steps.suit_dijkstra:
        if not steps.may_overflow:
            from distauction.engines.regions import RegionsInMemory

            return RegionsInMemory(graph, cluster)
    return Auction(graph, options, cluster)


def _prepared_if_it_pays(graph: Graph, kind: Kind, query: Query, run: Run) -> Graph:
    """Return the graph with a hierarchy, which it keeps, if one tree shows that to pay."""
    built: dict[bool, Preparation | None] = cached(graph, "hierarchy", dict, topology=True)
    if not built and len(query.roots.nodes) >= PREPARING_TREES:
        trees, sample = len(query.roots.nodes), query.with_root(0)
        if kind == "pairs":
            groups = group_pairs(query.roots.nodes, query.leaf_ends(0).nodes)
            trees, sample = len(groups.outward), groups.query(len(groups.outward) // 2, query.limit)
        before = run.counts[SCANS]
        if trees >= PREPARING_TREES:
            plain_engine(graph).tree(sample, run)
        if (run.counts[SCANS] - before) * trees * 2 >= PREPARING_TREES * graph.n_nodes:
            built.setdefault(True, hierarchy_of(SearchGraph(graph), False, run))
    if (hierarchy := built.get(True)) is None:
        return graph
    return cached(graph, "prepared", lambda: with_preparation(graph, hierarchy))


def _bounded_searches_pay(graph: Graph, query: Query, run: Run) -> bool:
    """Search from some roots for as long as their sweeps would take, and see if that is enough."""
    if query.limit == np.inf or not query.roots.size:
        return False
    if not (steps := steps_of(graph)).suit_dijkstra or steps.may_overflow:
        return False
    roots, leaves = query.roots.nodes, query.leaf_ends(graph.n_nodes).nodes
    order = preparation_of(graph).order
    edges = expected_edges(order, leaves) * (LISTING_SCANS + EDGE_SCANS * -(-len(roots) // LANES))
    scans = LEVEL_SCANS * order.levels + edges / len(roots)
    scans -= 0 if query.along is None else SUMMING_SCANS * graph.n_nodes
    sample = frozen(roots[:: max(SAMPLED_SHARE, len(roots) // SAMPLED_ROWS)].copy())
    inward, out = reversed_graph(graph) if query.outward else graph, np.empty((len(sample), 0))
    return fill_rows(inward, sample, NO_LEAVES, query.limit, out, run, scans * len(sample))

"""Load the results that releases af23ed9 and 68675bb pickled.

Their numbers are kept, and so are their arcs and prices where those were at hand. What stood ready
to work out the rest is replaced by today's engine for the same query.
"""

from functools import partial
from typing import Any

import numpy as np

from distauction.api.paths.matrix import DistanceMatrix
from distauction.api.paths.matrix_job import from_smaller_side
from distauction.api.paths.path import Branch, Found, Path, PathResult
from distauction.api.paths.results import Nearest, PathsFrom, PathTree, Tree
from distauction.api.paths.routes import Routes
from distauction.core.run import Run
from distauction.core.types import frozen
from distauction.engines.choice import choose
from distauction.engines.engine import Options, known_arcs
from distauction.engines.graphs import PathGraph, check_along
from distauction.engines.solution import Solution, Solved
from distauction.moved import Retired
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.query import Ends, Query, one_end

#: Results on split graphs had classes of their own.
SplitPath, SplitTree, SplitPathsFrom, SplitNearest = Path, PathTree, PathsFrom, Nearest
_Pieces = Retired


def upgraded(result: PathResult, state: dict[str, Any]) -> dict[str, Any]:
    """Return the state that `result` has today. One of today comes back as it is."""
    if isinstance(result, Tree) and not isinstance(state["_solution"], Solution):
        return _tree(result, state)
    if isinstance(result, Path) and "_along" not in state:
        return _path(state)
    if isinstance(result, DistanceMatrix) and "_query" not in state:
        return _matrix(state)
    if isinstance(result, Routes) and "_query" not in state:
        return _routes(state)
    return state


def _ends(nodes: Any) -> Ends:
    return Ends(frozen(np.array(nodes, np.int32, ndmin=1)))


def _extras(graph: PathGraph, old: Retired | None) -> tuple[Any, Any]:
    limit, values, _, column = old.fields if old else (np.inf, None, None, None)
    along = check_along(graph, column if values is None else values)
    return limit, along and along._replace(column=column)


def _kept(state: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: state[name] for name in ("_graph", "gap", "stats", *names) if name in state}


def _tree(result: Tree, state: dict[str, Any]) -> dict[str, Any]:
    graph, leaves, old = (
        state["_graph"],
        state.get("_some", state.get("_leaves")),
        state["_solution"],
    )
    asked = _ends(state["_root"]), None if leaves is None else _ends(leaves), result._outward
    query, run = Query(*asked, *_extras(graph, state.get("_extras"))), Run()
    known = {**vars(vars(old).get("_whole", old)), **vars(old)}
    if {"next_arc", "prices", "distances"} <= known.keys():
        tree = TreeSolution(known["next_arc"], known["prices"], known["distances"], state["gap"])
        solution: Solution = Solved(graph, query, "", tree)
    else:
        solution = choose(graph, "tree", query, Options(), run).tree(query, run)
        if "next_arc" in known and "_some" not in state:
            tree = TreeSolution(known["next_arc"], solution.prices(run), solution.distances(run))
            solution = Solved(graph, query, "", tree)
    return {**_kept(state, "distances", "along", "nearest"), "_solution": solution}


def _path(state: dict[str, Any]) -> dict[str, Any]:
    graph, old, run = state["_graph"], vars(state.get("_source", Retired())), Run()
    ends = tuple(map(int, state["_ends"]))
    kept = {**_kept(state, "length", "arcs", "nodes"), "_ends": ends, "_along": None}
    if "_tree" in old:
        place = np.flatnonzero(old["_tree"]._leaves == old["_leaf"]).item(0)
        return {**kept, "_source": Branch(old["_tree"]._solution, place)}
    query = Query(one_end(ends[1]), one_end(ends[0]))
    engine = choose(graph, "tree", query, Options(), run)
    if "arcs" in state and "prices" in state and "_source" not in state:
        # Release af23ed9 kept a path's own proof, which may have a gap.
        outward, next_arc = state["_outward"], np.full(graph.n_nodes, -1, np.int32)
        next_arc[(graph.heads if outward else graph.tails)[state["arcs"]]] = state["arcs"]
        prices, length = state["prices"] * (-1 if outward else 1), np.array([state["length"]])
        tree = TreeSolution(next_arc, prices, length, state["gap"])
        return {
            **kept,
            "_source": Branch(Solved(graph, query.turned(0) if outward else query, "", tree), 0),
        }
    if "arcs" in state or "_arcs" in state:
        arcs = np.array(state["arcs"] if "arcs" in state else state["_arcs"], np.int64)
        return {**kept, "_source": Found(engine, partial(known_arcs, arcs))}
    kept.pop("nodes", None)
    return {**kept, "_source": Branch(engine.tree(query, run), 0)}


def _matrix(state: dict[str, Any]) -> dict[str, Any]:
    graph, run = state["_graph"], Run()
    sides = _ends(state["_origins"]).nodes, _ends(state["_destinations"]).nodes
    query = from_smaller_side(*sides, *_extras(graph, state.get("_extras")))
    engine = choose(graph, "table", query, Options(), run)
    solver = {
        "_query": query,
        "_engine": engine,
        "_table": query.along and engine.table(query, run),
    }
    return {
        **_kept(state, "distances", "along", "_origins", "_destinations"),
        **solver,
    }


def _routes(state: dict[str, Any]) -> dict[str, Any]:
    graph, old, run = state["_graph"], state["_router"], Run()
    query = Query(_ends(old.origins), _ends(old.destinations), True, *_extras(graph, old.extras))
    engine = choose(graph, "pairs", query, Options(), run)
    solver = engine, engine.pairs(query, run), Options()
    fresh = Routes(graph, query, solver, state["distances"][None], state["_demand"], state["stats"])
    return {**vars(fresh), **_kept(state, "along", "flow")}

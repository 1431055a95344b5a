"""What differs between a graph in memory and one in parts, for all that is not solving."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from distauction.core.arrays import numbers, refuse
from distauction.core.errors import InputError
from distauction.core.graph import Graph, GraphLike, column_of, labelled_graph, thread_cache
from distauction.core.types import Array, Floats, Indices
from distauction.formats.stored.graph import fingerprint
from distauction.formats.stored.split_graph import SplitGraph, refuse_split, split_of
from distauction.paths.branches import Branches
from distauction.problems.paths.parts import Part
from distauction.problems.paths.query import Along
from distauction.problems.paths.steps import scale_of, to_steps
from distauction.tables.convert import as_graph
from distauction.tables.headings import snake_case

#: What the path functions take as a graph, and what they make of it.
PathGraphLike: TypeAlias = GraphLike | SplitGraph
PathGraph: TypeAlias = Graph | SplitGraph
#: A number for each arc, or the name of a column of the table that the graph was read from.
AlongLike: TypeAlias = ArrayLike | str | None


def path_graph(graph: PathGraphLike, *, weighted: bool = True) -> PathGraph:
    return graph if isinstance(graph, (Graph, SplitGraph)) else as_graph(graph, weighted=weighted)


def whole_graph(graph: PathGraph) -> Graph:
    """Return it, or raise `InputError` if it is in parts."""
    refuse_split(graph)
    return cast(Graph, graph)


def identity_of(graph: PathGraph) -> Any:
    """Return what differs between graphs whose arcs or weights do."""
    return fingerprint(graph, weighted=True) if isinstance(graph, Graph) else split_of(graph).key


def has_integer_weights(graph: PathGraph) -> bool:
    return graph.weight.dtype.kind == "i" if isinstance(graph, Graph) else split_of(graph).integer


def open_arcs_of(graph: PathGraph) -> tuple[Array, Array]:
    """Return the tails and heads of the arcs that are not closed. An arc may come twice."""
    if isinstance(graph, Graph):
        return graph.tails[graph.weight < np.inf], graph.heads[graph.weight < np.inf]
    ends = [_ends(part, np.flatnonzero(part.length < np.inf)) for _, part in _parts(graph, None)]
    return np.concatenate([end[0] for end in ends]), np.concatenate([end[1] for end in ends])


def heads_of(graph: PathGraph, arcs: Array) -> Indices:
    held, positions = (
        (graph, arcs) if isinstance(graph, Graph) else _gather(graph, arcs, None, None)
    )
    return held.heads.take(positions)


def holding(
    graph: PathGraph, arcs: Array, near: Array | None = None, along: Along | None = None
) -> tuple[Graph, Array, Array]:
    """Return a graph in memory with the same nodes and these arcs; their positions in it; and their
    numbers to add up `along`, by default the weights.

    Of a split graph it reads only the parts of the nodes `near`, which every arc must touch.
    """
    held, positions = (
        (graph, arcs) if isinstance(graph, Graph) else _gather(graph, arcs, near, along)
    )
    if along is None:
        return held, positions, held.weight[positions]
    if along.values is None:
        return held, positions, column_of(held, along.column or "weight")[positions]
    return held, positions, along.values[arcs]


def _gather(
    graph: SplitGraph, arcs: Array, near: Array | None, along: Along | None
) -> tuple[Graph, Array]:
    split, (wanted, positions) = split_of(graph), np.unique(arcs, return_inverse=True)
    ends, weight = np.zeros((2, len(wanted)), np.int32), np.full(len(wanted), np.nan)
    columns = {name: weight.copy() for name in split.columns if along and name == along.column}
    zones = None
    for index, part in _parts(graph, near):
        slots = np.flatnonzero(np.isin(part.arc, wanted))
        at = wanted.searchsorted(part.arc[slots])
        ends[:, at], weight[at] = _ends(part, slots), part.length[slots] / scale_of(split.grid)
        for name, values in columns.items():
            values[at] = split.column(index, name)[slots]
            refuse(np.isnan(values[at]), lambda k: f"arc {wanted[at[k]]} has no {name}")  # noqa: B023
        if len(part.zones):
            zones = np.zeros(graph.n_nodes, np.bool_) if zones is None else zones
            zones[part.node] = part.zones
    refuse(np.isnan(weight), lambda at: f"the graph has no arc {wanted[at]} at those nodes")
    details = replace(split.details, zones=zones, columns=columns)
    lengths = weight.astype(np.int64) if split.integer else weight
    return labelled_graph(split.labels, ends[0], ends[1], details, weight=lengths), positions


def _parts(graph: SplitGraph, near: Array | None) -> Iterator[tuple[int, Part]]:
    split = split_of(graph)
    parts = range(split.n_parts) if near is None else np.unique(split.locate(near)[0]).tolist()
    return ((index, split.part(index)) for index in parts)


def _ends(part: Part, slots: Array) -> tuple[Indices, Indices]:
    return part.node[part.tail[slots]], part.node[part.first.searchsorted(slots, "right") - 1]


def check_along(graph: PathGraph, along: AlongLike) -> Along | None:
    if along is None:
        return None
    if not isinstance(along, str):
        return _listed(graph, along)
    if isinstance(graph, Graph):
        return _listed(graph, column_of(graph, along))._replace(column=along)
    split = split_of(graph)
    known = dict.fromkeys(["weight", split.details.weight_column, *split.columns])
    if (wanted := snake_case(along)) not in known:
        absence = f"no column of numbers is named {along!r}; choose from {', '.join(known)}"
        raise InputError(dict(split.details.unread_columns).get(wanted, absence))
    return Along(None, None, wanted)


def _listed(graph: PathGraph, along: ArrayLike) -> Along:
    """A loop of queries passes the same numbers each time, so a thread keeps the last."""
    last: Along | None = thread_cache(graph).get("along")
    if last and type(along) is np.ndarray and np.array_equal(along, last.values):  # type: ignore[arg-type]
        return last
    values = numbers(along, "along", graph.n_arcs)
    refuse(values == -np.inf, lambda arc: f"along of arc {arc} is -inf")
    thread_cache(graph)["along"] = last = Along(values, to_steps(values))
    return last


def steps_along(
    graph: PathGraph, along: Along, arcs: Array, near: Array | None
) -> tuple[Array, float]:
    """Return some arcs' numbers in steps, so that short decimals add exactly, and their scale."""
    if along.steps is not None:
        return along.steps.values.take(arcs), along.steps.scale
    steps = to_steps(holding(graph, arcs, near, along)[2])
    return steps.values, steps.scale


def sums_along(graph: PathGraph, along: Along, branches: Branches) -> Floats:
    values, scale = steps_along(graph, along, branches.used_arcs, branches.nodes)
    return branches.along(values) / scale

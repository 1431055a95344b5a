"""The directed multigraph that every solver takes.

`Graph` has the members that users see. The package reaches the rest through the functions below it.
"""

import copy
import re
import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from types import MappingProxyType
from typing import Any, Protocol, Self, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from distauction.core.arrays import numbers, refuse
from distauction.core.errors import InputError
from distauction.core.labels import Labels
from distauction.core.types import MAX_SIZE, Array, Floats, Indices, Mask, Node, frozen

T = TypeVar("T")

_REPLACEABLE = ("weight", "capacity", "lower", "supply")


@dataclass(frozen=True)
class Details:
    """What a file or table said about a graph besides its arcs."""

    #: One (x, y) row for each node, for pictures.
    coordinates: Floats | None = None
    #: Nodes at which a path may start or end, but which it never passes through.
    zones: Mask | None = None
    #: The terminals that a max-flow file names.
    sources: tuple[Node, ...] = ()
    sinks: tuple[Node, ...] = ()
    #: The problem that the file states: "sp", "max", "min" or "asn".
    problem: str | None = None
    #: Further numeric columns of an arc table, by lower-case name; NaN where a cell is empty.
    columns: Mapping[str, Array] = field(default_factory=dict)
    #: Each link of the input is there as two arcs, one each way.
    undirected: bool = False
    #: How the input was understood, for a summary.
    notes: tuple[str, ...] = ()
    #: The coordinates are longitude and latitude, in degrees.
    geographic: bool = False
    #: The coordinates' reference system, such as "EPSG:4326", if the input names it.
    crs: str | None = None
    #: The bends of a GIS layer's lines: (x, y) rows, with a row of NaN after each line.
    shapes: Floats | None = None
    #: Whom a picture of the graph must credit.
    credit: str | None = None
    #: The column that the weight was read from, named as in `columns`.
    weight_column: str = "weight"
    #: The columns that would be among `columns` but for a fault, each with its message.
    unread_columns: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Unread:
    """Stands for capacities, lower bounds or supplies that the input has but that are at fault.

    A job that never looks at them is not held up. One that does gets the `InputError`.
    """

    fault: str


class _Refusal:
    """Answers for an attribute only where the graph holds no value of its own under that name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, graph: "Graph | None", owner: type) -> None:
        if graph is not None:
            raise InputError(graph._unread[self.name].fault)


class Graph:
    """A directed graph that never changes. Parallel arcs and self loops are arcs of their own.

    Parameters
    ----------
    tails, heads
        Where each arc starts and ends; nodes are 0 to n - 1.
    weight
        Each arc's length or unit cost, 1 by default. `inf` closes an arc.
    capacity, lower
        Bounds on each arc's flow: by default no limit, and 0.
    supply
        Each node's supply: positive at a source, negative at a sink.
    n_nodes
        Needed only if the last nodes have no arcs.

    Raises
    ------
    InputError
        For NaN, a negative capacity, a lower bound above the capacity, or an unknown node.

    Examples
    --------
    >>> from distauction import Graph
    >>> Graph([0, 1], [1, 2], weight=[0.5, 2])
    Graph(3 nodes, 2 arcs)
    """

    capacity = cast(Array | None, _Refusal())
    lower = cast(Array | None, _Refusal())
    supply = cast(Array | None, _Refusal())
    _unread: Mapping[str, Unread] = MappingProxyType({})
    _preparation: Any = None

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        *,
        weight: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        supply: ArrayLike | None = None,
        n_nodes: int | None = None,
    ) -> None:
        if n_nodes is None and np.ndim(supply) == 1:  # type: ignore[arg-type]
            n_nodes = np.size(supply)  # type: ignore[arg-type]
        if n_nodes is not None and not (isinstance(n_nodes, Integral) and 0 <= n_nodes <= MAX_SIZE):
            raise InputError(f"n_nodes must be a whole number from 0 to {MAX_SIZE}, not {n_nodes}")
        #: Positions in `nodes` of each arc's ends.
        self.tails = _endpoints(tails, "tail", None, n_nodes)
        self.heads = _endpoints(heads, "head", len(self.tails), n_nodes)
        if n_nodes is None:
            n_nodes = int(max(self.tails.max(initial=-1), self.heads.max(initial=-1))) + 1
        self._labels = Labels(range(n_nodes))
        self._details = Details()
        self._of_topology: dict[Hashable, Any] = {}
        self._set_values(weight, capacity, lower, supply)

    @staticmethod
    def from_table(
        table: Any,
        *,
        weight: str | None = None,
        from_column: str | None = None,
        to_column: str | None = None,
        capacity: str | None = None,
        undirected: bool = False,
        directed: bool = False,
        nodes: Any = None,
    ) -> "Graph":
        """Make an arc of every row of a pandas, Polars or Arrow table, or a dict of columns.

        Parameters
        ----------
        weight, from_column, to_column, capacity
            Names of columns. Those left out are found by their usual names, in any letter case.
            `"none"` leaves every weight at 1, or every capacity without a limit.
        undirected, directed
            Make two arcs of every row, or one, whatever a column of directions says.
        nodes
            A second table, or a list of them, with a row for a node: its supply or demand, and
            its x and y.

        Raises
        ------
        InputError
            If two columns could be the weight, or with the row of an empty or unfit cell.

        Examples
        --------
        >>> from distauction import Graph
        >>> roads = Graph.from_table({"From": ["a", "b"], "To": ["b", "c"], "Length": [2, 0.5]})
        >>> roads.nodes.tolist(), roads.weight.tolist()
        (['a', 'b', 'c'], [2.0, 0.5])
        """
        from distauction.tables.arc_table import from_table
        from distauction.tables.choice import Choice

        choice = Choice(from_column, to_column, weight, capacity, directed, undirected)
        return from_table(table, choice, nodes)

    @staticmethod
    def from_scipy(matrix: Any) -> "Graph":
        """Make an arc of every stored entry of a square sparse array, zeros and repeats too."""
        from distauction.tables.convert import from_scipy

        return from_scipy(matrix)

    @staticmethod
    def from_networkx(
        graph: Any,
        *,
        weight: str | None = "weight",
        capacity: str = "capacity",
        demand: str = "demand",
    ) -> "Graph":
        """Convert a NetworkX graph, reading the attributes with the given names.

        Arcs follow `graph.edges`. An undirected graph's edges come twice: as listed, then reversed.
        An edge's `lower` and a node's `supply` are read too.
        """
        from distauction.tables.networkx_graph import from_networkx

        return from_networkx(graph, weight, capacity, demand)

    @property
    def nodes(self) -> Array:
        """The nodes' names, in the order of every array over nodes."""
        return self._labels.array

    @property
    def n_nodes(self) -> int:
        return len(self._labels)

    @property
    def n_arcs(self) -> int:
        return len(self.tails)

    @property
    def prepared(self) -> bool:
        """Whether it carries a hierarchy from `prepare`."""
        return self._preparation is not None

    def replace(self, **values: ArrayLike | None) -> Self:
        """Return a graph with another `weight`, `capacity`, `lower` or `supply`.

        It shares the indexes built for this one, so it is cheaper than a new graph.
        """
        for name in values.keys() - _REPLACEABLE:
            raise InputError(f"cannot replace {name!r}; choose from {', '.join(_REPLACEABLE)}")
        graph = copy.copy(self)
        graph._set_values(**values_of(self) | values)
        if "weight" in values and (name := self._details.weight_column) != "weight":
            # The column that the weight was read from keeps its own numbers.
            columns = {**self._details.columns, name: self.weight}
            graph._details = replace(self._details, columns=columns, weight_column="weight")
        outdated = (*(f"{name}: " for name in values), *["every weight "] * ("weight" in values))
        if any(note.startswith(outdated) for note in self._details.notes):
            notes = tuple(note for note in self._details.notes if not note.startswith(outdated))
            graph._details = replace(graph._details, notes=notes)
        return graph

    def __repr__(self) -> str:
        return f"Graph({self.n_nodes:,} nodes, {self.n_arcs:,} arcs)"

    def __copy__(self) -> Self:
        graph = object.__new__(type(self))
        vars(graph).update(vars(self))
        return graph

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what solvers built, which is theirs to change between releases."""
        return {**vars(self), "_of_topology": {}, "_of_values": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _of_topology={}, _of_values={})
        for values in state.values():
            if isinstance(values, np.ndarray):
                frozen(values)

    def _set_values(self, weight: Any, capacity: Any, lower: Any, supply: Any) -> None:
        def optional(values: Any, name: str, size: int, item: str) -> Array | None:
            is_absent = values is None or isinstance(values, Unread)
            return None if is_absent else numbers(values, name, size, item)

        def check(bad: Mask, fault: str) -> None:
            refuse(bad, lambda arc: f"{describe_arc(self, arc)} has {fault}")

        self._of_values: dict[Hashable, Any] = {}
        self.weight = numbers(1 if weight is None else weight, "weight", self.n_arcs)
        self.capacity = optional(capacity, "capacity", self.n_arcs, "arc")
        self.lower = optional(lower, "lower", self.n_arcs, "arc")
        self.supply = optional(supply, "supply", self.n_nodes, "node")
        if self.weight.dtype.kind == "f":
            check(np.isneginf(self.weight), "a weight of -inf")
        if self.capacity is not None:
            check(self.capacity < 0, "a negative capacity")
        if self.lower is not None:
            check(np.isinf(self.lower), "an infinite lower bound")
            if self.capacity is not None:
                check(self.lower > self.capacity, "a lower bound above its capacity")
        if self.supply is not None:
            refuse(
                np.isinf(self.supply),
                lambda at: f"node {self._labels.name(at)!r} has an infinite supply",
            )
        given = {"capacity": capacity, "lower": lower, "supply": supply}
        self._unread = {name: value for name, value in given.items() if isinstance(value, Unread)}
        for name in self._unread:
            delattr(self, name)


class SparseArray(Protocol):
    """A square SciPy sparse array or matrix."""

    def tocoo(self) -> Any: ...


class NetworkXGraph(Protocol):
    def is_multigraph(self) -> bool: ...


class GeoDataFrame(Protocol):
    """A GeoPandas table of lines."""

    def to_crs(self, crs: Any) -> Any: ...


#: What the solvers take as a graph.
GraphLike: TypeAlias = Graph | SparseArray | NetworkXGraph | GeoDataFrame


class Named(Protocol):
    """What a graph knows even if its arcs are not in memory."""

    @property
    def n_nodes(self) -> int: ...

    @property
    def n_arcs(self) -> int: ...

    @property
    def _labels(self) -> Labels: ...

    @property
    def _details(self) -> Details: ...

    @property
    def _of_values(self) -> dict[Hashable, Any]: ...


def labelled_graph(
    labels: Labels,
    tails: ArrayLike,
    heads: ArrayLike,
    details: Details | None = None,
    **values: Any,
) -> Graph:
    """Build a graph whose `tails` and `heads` are positions in `labels`."""
    graph = Graph.__new__(Graph)
    graph.tails = _endpoints(tails, "tail", None, len(labels))
    graph.heads = _endpoints(heads, "head", len(graph.tails), len(labels))
    graph._of_topology = {}
    graph._labels = labels
    graph._details = details or Details()
    graph._set_values(*(values.get(name) for name in _REPLACEABLE))
    return graph


def labels_of(graph: Named) -> Labels:
    return graph._labels


def details_of(graph: Named) -> Details:
    return graph._details


def values_of(graph: Graph) -> dict[str, Any]:
    """Return the weight, capacity, lower and supply, each an array, None or `Unread`."""
    return {name: graph._unread.get(name) or getattr(graph, name) for name in _REPLACEABLE}


def column_of(graph: Graph, name: str) -> Array:
    """Return a number for each arc from a column of the table that the graph was read from."""
    details, wanted = graph._details, "_".join(re.findall(r"[^\W_]+", name.casefold()))
    columns = {"weight": graph.weight, details.weight_column: graph.weight, **details.columns}
    if wanted not in columns:
        known = f"no column of numbers is named {name!r}; choose from {', '.join(columns)}"
        raise InputError(dict(details.unread_columns).get(wanted, known))
    values = columns[wanted]
    refuse(np.isnan(values), lambda arc: f"{describe_arc(graph, arc)} has no {name}")
    return values


def preparation_of(graph: Graph) -> Any:
    return graph._preparation


def with_preparation(graph: Graph, preparation: Any) -> Graph:
    prepared = topology_of(graph)
    prepared._preparation = preparation
    return prepared


def with_details(graph: Graph, **changes: Any) -> Graph:
    """Return the graph with some fields of its `Details` changed."""
    changed = topology_of(graph)
    changed._details = replace(graph._details, **changes)
    return changed


def cached(graph: Named, key: Hashable, build: Callable[[], T], *, topology: bool = False) -> T:
    """Build something once. What depends on a `Graph`'s `topology` alone survives `replace`.

    Threads share it, so it must not change afterwards. If several build it, all get the first.
    """
    cache = cast(Graph, graph)._of_topology if topology else graph._of_values
    if key in cache:
        return cache[key]  # type: ignore[no-any-return]
    return cache.setdefault(key, build())  # type: ignore[no-any-return]


def thread_cache(graph: Named, *, topology: bool = False) -> dict[str, Any]:
    """Return a dictionary that no other thread sees, for what queries on this graph change."""
    return cached(graph, threading.local, threading.local, topology=topology).__dict__


def topology_of(graph: Graph) -> Graph:
    """Return the graph without what was built from its values."""
    bare = copy.copy(graph)
    bare._of_values = {}
    return bare


def bare_graph(graph: Graph, n_nodes: int | None = None) -> Graph:
    """Return the arcs, the weights and any hierarchy, uncopied, with the nodes numbered from 0."""
    bare = topology_of(graph)
    bare._labels, bare._details, bare._unread = (
        Labels(range(n_nodes or graph.n_nodes)),
        Details(),
        {},
    )
    bare.capacity = bare.lower = bare.supply = None
    return bare


def with_heads(graph: Graph, heads: Indices, n_nodes: int, indexes: dict[Hashable, Any]) -> Graph:
    """Return a bare graph whose arcs end elsewhere. Those with such ends share `indexes`."""
    rewired = bare_graph(graph, n_nodes)
    rewired.heads, rewired._of_topology = heads, indexes
    return rewired


def reversed_graph(graph: Graph) -> Graph:
    """Return the graph with its arcs, still in their order, pointing the other way."""

    def build() -> Graph:
        turned = topology_of(graph)
        turned.tails, turned.heads = graph.heads, graph.tails
        turned._preparation = None
        turned._of_topology = cached(graph, "reversed", dict, topology=True)
        return turned

    return cached(graph, "reversed", build)


def describe_arc(graph: Graph, arc: int) -> str:
    tail, head = graph._labels.name(graph.tails[arc]), graph._labels.name(graph.heads[arc])
    return f"arc {arc} ({tail!r} -> {head!r})"


def _endpoints(values: ArrayLike, name: str, size: int | None, n_nodes: int | None) -> Indices:
    limit = MAX_SIZE if n_nodes is None else n_nodes
    # Most ends are fit as they come, and need no 64-bit copy to show it.
    if type(values) is np.ndarray and values.dtype.kind == "i" and values.ndim == 1:
        fits = size in (None, len(values)) and 0 < len(values) <= MAX_SIZE
        if fits and values.min() >= 0 and values.max() < limit:
            return frozen(values.astype(np.int32))
    ends = numbers(values, name, size)
    if len(ends) > MAX_SIZE:
        raise InputError(f"{len(ends):,} arcs are beyond the limit of {MAX_SIZE:,}")
    bad = (ends < 0) | (ends >= limit)
    if ends.dtype.kind == "f":
        bad |= ends != np.floor(ends)
    refuse(bad, lambda arc: f"{name} of arc {arc} is {ends[arc]}, not a node from 0 to {limit - 1}")
    return frozen(ends.astype(np.int32))

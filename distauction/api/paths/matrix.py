"""Distances from many origins to many destinations."""

import os
from collections.abc import Iterable
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from distauction.api.maps.geometry import pair_features
from distauction.api.options import check_cluster
from distauction.api.paths.engines import positions_or_all, small_matrix
from distauction.api.paths.extras import NO_EXTRAS, AlongLike, Extras
from distauction.api.paths.matrix_job import MatrixJob
from distauction.api.paths.results import (
    Path,
    PathsFrom,
    PathTree,
    Tree,
    as_roots,
    names_at,
    no_path,
)
from distauction.api.paths.trees import shortest_path
from distauction.api.result import Result
from distauction.core.errors import InputError, TimeLimit, VerificationError
from distauction.core.graph import Graph, labels_of
from distauction.core.run import Progress, Run, running, thread_count
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Node
from distauction.distributed.placement import TOO_LITTLE, is_forced, keep_here
from distauction.formats.maps.features import Features
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.paths.auction.small import SMALL
from distauction.paths.hierarchy.matrix import sweeps_for
from distauction.paths.reach.grove import Grove
from distauction.paths.reach.growers import Wanted, grow_area, grow_exactly
from distauction.problems.paths.limits import cut_off, grid_of
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
_BEYOND_FLOAT32 = 'the lengths may add up beyond the range of "float32"; use "float64"'


def distance_matrix(
    graph: Any,
    origins: Iterable[Node] | None = None,
    destinations: Iterable[Node] | None = None,
    *,
    limit: float | None = None,
    along: AlongLike = None,
    method: str | None = None,
    dtype: DTypeLike = "float64",
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> "DistanceMatrix":
    """Find the distance from each origin to each destination; either is by default every node.

    Parameters
    ----------
    limit, along
        As for `path_tree`.
    method
        `"auto"`, the default also on a cluster; or `"auction"`, which uses neither global
        refreshes nor a hierarchy. `"auto"` prepares a graph if that pays.
    dtype
        `"float32"` halves the memory. Each distance is rounded once, at the end.
    cluster
        Build the trees on its workers: under `"auto"`, once their pace here shows that it pays.
    threads
        The most threads to use in this process; by default one for each core.
    time_limit
        Seconds after which to raise `TimeLimit`, whose `partial` is the finished part.
    progress
        True for a bar on standard error, or a function of (done, total).

    Raises
    ------
    InputError
        If the matrix is larger than memory. `distauction matrix` can stream it to a file.
    NegativeCycle
        If a path between an origin and a destination could go round one.

    Examples
    --------
    >>> matrix = distance_matrix(Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5]), [0, 2], [1, 2])
    >>> matrix.distances.tolist(), matrix.path(0, 2).nodes, matrix.verify()
    ([[1.0, 3.0], [inf, 0.0]], [0, 1, 2], True)
    """
    check_cluster(cluster)
    is_plain = limit is None and along is None and not is_forced(cluster) and time_limit is None
    if is_plain and method in (None, "auto") and not progress and not isinstance(graph, SplitGraph):
        graph, run = as_graph(graph), Run()
        if graph.n_nodes + graph.n_arcs <= SMALL and _float_type(dtype) == np.float64:
            if threads is not None:
                thread_count(threads)
            labels = labels_of(graph)
            starts = positions_or_all(labels, origins, "origin")
            ends = positions_or_all(labels, destinations, "destination")
            if (distances := small_matrix(graph, starts, ends, run)) is not None:
                if cluster is not None:
                    keep_here(cluster, run, TOO_LITTLE)
                return DistanceMatrix(graph, starts, ends, distances, run.finish())
            # The lists may have been iterators, which are now spent.
            origins, destinations = names_at(labels, starts), names_at(labels, ends)
    job = MatrixJob(graph, origins, destinations, method, threads, limit, along)
    if _float_type(dtype) == np.float32 and not job.split:
        _refuse_beyond_float32(job.graph)
    with running(time_limit, progress) as run:
        return whole_matrix(job, run, cluster, dtype)


def whole_matrix(
    job: MatrixJob, run: Run, cluster: "Cluster | None", dtype: DTypeLike = "float64"
) -> "DistanceMatrix":
    shape, extras = (len(job.origins), len(job.destinations)), job.extras
    layers = [_allocate(*shape, _float_type(dtype)) for _ in range(1 + (extras.along is not None))]
    distances, by_origin, done = layers[0], job.by_origin, 0

    def result(down: slice, across: slice) -> DistanceMatrix:
        sides = job.origins[down], job.destinations[across]
        matrix = DistanceMatrix(job.graph, *sides, distances[down, across], run.finish(), extras)
        if extras.along is not None:
            matrix.along, matrix._by_origin = layers[1][down, across], by_origin
            matrix._grove = job.grove(run) if matrix.along.size and not job.split else None
        return matrix

    try:
        is_plain = not is_forced(cluster) and job.checkpoint is None and extras is NO_EXTRAS
        if is_plain and distances.size and (metric := job.metric(run)):
            # Roots that lie along a row are written a cache line at a time.
            by_origin = 2 * len(job.origins) <= len(job.destinations)
            roots, leaves = (job.origins, job.destinations)[:: 1 if by_origin else -1]
            sweeps = sweeps_for(metric, roots, leaves, by_origin, run)
            done = job.fill(sweeps, distances if by_origin else distances.T, run, cluster)
            if done < len(roots):
                raise TimeLimit(f"{done} of {len(roots)} trees were finished in {run.time_limit} s")
        else:
            with closing(job.blocks(run, cluster)) as blocks:
                for block, rows in blocks:
                    if distances.dtype == np.float32:
                        if np.abs(rows).max(initial=0, where=rows < np.inf) > _LARGEST_FLOAT32:
                            raise InputError(_BEYOND_FLOAT32)
                    for layer, part in zip(layers, np.hsplit(rows, len(layers)), strict=True):
                        (layer if by_origin else layer.T)[block.start : block.stop] = part
                    done = block.stop
    except TimeLimit as error:
        error.partial = result(*(slice(done), slice(None))[:: 1 if by_origin else -1])
        raise
    return result(slice(None), slice(None))


def _float_type(dtype: DTypeLike) -> np.dtype[Any]:
    with suppress(TypeError, ValueError):
        if (kind := np.dtype(dtype)) in (np.float32, np.float64):
            return kind
    raise InputError(f'dtype must be "float64" or "float32", not {dtype!r}')


def _refuse_beyond_float32(graph: Graph) -> None:
    """A distance that overflowed would pass for no path."""
    sizes = np.abs(graph.weight[graph.weight < np.inf], dtype=np.float64)
    if (sizes / _LARGEST_FLOAT32).sum() >= 1:
        raise InputError(_BEYOND_FLOAT32)


def _allocate(height: int, width: int, dtype: np.dtype[Any]) -> Floats:
    size = dtype.itemsize * height * width
    memory = np.inf
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if size < memory:
        with suppress(MemoryError):
            return np.empty((height, width), dtype)
    raise InputError(
        f"a {height:,} by {width:,} matrix needs {size / 1e9:,.1f} GB, more than "
        "this machine has; `distauction matrix` can stream it to a .csv or .parquet file"
    )


def _widened(row: Array, distances: Floats, are_exact: bool) -> Floats:
    """A float32 entry stands for the distance that rounds to it."""
    if row.dtype != np.float32:
        return row
    noise = 0 if are_exact else 1e-9
    least, most = ((distances * (1 + share)).astype(np.float32) for share in (-noise, noise))
    return np.where((row == least) | (row == most), distances, row)


class DistanceMatrix(Result):
    """Distances between two lists of nodes.

    No paths or prices are kept, so `path` and `verify` solve again for what they need.

    Attributes
    ----------
    distances
        A row for each origin and a column for each destination; `inf` where there is no path
        within the limit.
    along
        In the same shape, the sum of `along=` over each path; None if that was not given.
    """

    along: Floats | None = None
    _extras = NO_EXTRAS
    #: Where paths tie, sums depend on how the trees were grown, and from which side.
    _grove: Grove | None = None
    _by_origin: bool | None = None

    def __init__(
        self,
        graph: Graph,
        origins: Indices,
        destinations: Indices,
        distances: Floats,
        stats: Stats,
        extras: Extras = NO_EXTRAS,
    ) -> None:
        self._graph, self._origins, self._destinations = graph, origins, destinations
        self.distances, self.gap, self.stats, self._extras = distances, 0.0, stats, extras

    @property
    def origins(self) -> Array:
        """The names that go with the rows."""
        return names_at(labels_of(self._graph), self._origins)

    @property
    def destinations(self) -> Array:
        """The names that go with the columns."""
        return names_at(labels_of(self._graph), self._destinations)

    def path(self, origin: Node, destination: Node) -> Path:
        """Return a shortest path between two nodes, or raise `NoPath`."""
        graph, labels, limit = self._graph, labels_of(self._graph), self._extras.limit
        ends = labels.position(origin, "origin"), labels.position(destination, "destination")
        if self.along is not None and ends[0] in self._origins and ends[1] in self._destinations:
            tree = self._tree(ends[0] if self._by_origin else ends[1], bool(self._by_origin))
            return tree._path(destination if self._by_origin else origin)
        path = shortest_path(graph, origin, destination)
        if limit < np.inf:
            grid = split_of(graph).grid if isinstance(graph, SplitGraph) else grid_of(graph)
            if cut_off(np.array([path.length]), limit, grid)[0] == np.inf:
                raise no_path(labels, *ends, limit)
        return path

    def _tree(self, root: int, outward: bool) -> Tree:
        """Solve again for one row or column."""
        graph: Any = self._graph
        leaves = self._destinations if outward else self._origins
        kind, extras = PathsFrom if outward else PathTree, self._extras
        wanted = Wanted(as_roots(root), leaves, outward, extras.limit)
        if isinstance(graph, SplitGraph):
            from distauction.api.paths.regions import tree_on_split
            from distauction.api.paths.split_results import SPLIT_KINDS

            regions = tree_on_split(split_of(graph), wanted, None, Run())
            return SPLIT_KINDS[kind](graph, root, leaves, regions, self.stats, extras)
        if self._grove is not None:
            tree = self._grove.grow(self._grove.graph, wanted, Run())
        else:
            tree = (grow_exactly if extras.limit == np.inf else grow_area)(graph, wanted, Run())
        return kind(graph, root, leaves, tree, self.stats, extras)

    def _check(self) -> None:
        """Get paths and prices for each tree on the input graph, and hold the entries to them."""
        graph, shape = self._graph, (len(self._origins), len(self._destinations))
        layers: list[Any] = [self.distances] + [self.along] * (self._extras.along is not None)
        if any(np.shape(layer) != shape for layer in layers):
            raise VerificationError("the answer's arrays do not have the problem's sizes")
        outward = shape[0] <= shape[1] if self._by_origin is None else self._by_origin
        is_split = isinstance(graph, SplitGraph)
        are_exact = split_of(graph).integer if is_split else graph.weight.dtype.kind == "i"  # type: ignore[arg-type]
        for at, root in enumerate((self._origins if outward else self._destinations).tolist()):
            tree, rows = self._tree(root, outward), [(x if outward else x.T)[at] for x in layers]
            tree.distances = _widened(rows[0], tree.distances, are_exact)
            if len(rows) > 1:
                tree.along = rows[1]
            tree.verify()

    def _summary(self) -> dict[str, Any]:
        return {
            "origins": len(self._origins),
            "destinations": len(self._destinations),
            "unreachable": int(np.isinf(self.distances).sum()),
        }

    def _columns(self) -> dict[str, Array]:
        sums = {} if self.along is None else {"along": self.along.ravel()}
        return {
            "origin": np.repeat(self.origins, len(self._destinations)),
            "destination": np.tile(self.destinations, len(self._origins)),
            "distance": self.distances.ravel(),
            **sums,
        }

    def _features(self, columns: dict[str, Array]) -> Features:
        rows, across = np.indices(self.distances.shape).reshape(2, -1)
        return pair_features(self._graph, self._origins[rows], self._destinations[across], columns)

    def _document(self) -> dict[str, Any]:
        return {
            "problem": "matrix",
            "origins": self.origins,
            "destinations": self.destinations,
            "distances": self.distances,
            **({} if self.along is None else {"along": self.along}),
            **self._extras.stated(),
            "gap": self.gap,
        }

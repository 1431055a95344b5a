"""Distances from many origins to many destinations."""

import os
from collections.abc import Iterable
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from distauction.api.maps.geometry import pair_features
from distauction.api.paths.matrix_job import MatrixJob
from distauction.api.paths.regions import tree_on_split
from distauction.api.paths.results import Path
from distauction.api.paths.split_results import names_at
from distauction.api.paths.trees import shortest_path
from distauction.api.result import Result
from distauction.certify.paths.trees import check_tree
from distauction.core.errors import InputError, TimeLimit, VerificationError
from distauction.core.graph import Graph, labels_of, reversed_graph
from distauction.core.run import Progress, Run, running
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Indices, Node
from distauction.formats.maps.features import Features
from distauction.formats.stored.split_graph import SplitGraph, split_of
from distauction.paths.auction.tree import solve_by_cheapest
from distauction.paths.hierarchy.matrix import sweeps_for
from distauction.paths.precision import solve_exactly

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


_BEYOND_FLOAT32 = 'the lengths may add up beyond the range of "float32"; use "float64"'


def distance_matrix(
    graph: Any,
    origins: Iterable[Node] | None = None,
    destinations: Iterable[Node] | None = None,
    *,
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
    method
        `"auto"`, the default also on a cluster; or `"auction"`, which uses neither global
        refreshes nor a hierarchy. `"auto"` prepares a graph if that pays.
    dtype
        `"float32"` halves the memory. Each distance is rounded once, at the end.
    cluster
        Build the trees on its workers.
    threads
        The most threads to use without a cluster; by default one for each core.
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
    job = MatrixJob(graph, origins, destinations, method, threads)
    if _float_type(dtype) == np.float32 and not job.split:
        _refuse_beyond_float32(job.graph)
    with running(time_limit, progress) as run:
        return whole_matrix(job, run, cluster, dtype)


def whole_matrix(
    job: MatrixJob, run: Run, cluster: "Cluster | None", dtype: DTypeLike = "float64"
) -> "DistanceMatrix":
    distances = _allocate(len(job.origins), len(job.destinations), _float_type(dtype))
    by_origin, done = job.by_origin, 0
    try:
        if (
            cluster is None
            and job.checkpoint is None
            and distances.size
            and (metric := job.metric(run))
        ):
            # Roots that lie along a row are written a cache line at a time.
            by_origin = 2 * len(job.origins) <= len(job.destinations)
            roots, leaves = (job.origins, job.destinations)[:: 1 if by_origin else -1]
            sweeps = sweeps_for(metric, roots, leaves, by_origin, run)
            done = sweeps.fill_by_threads(distances if by_origin else distances.T, job.threads, run)
            if done < len(roots):
                raise TimeLimit(f"{done} of {len(roots)} trees were finished in {run.time_limit} s")
        else:
            by_root = distances if by_origin else distances.T
            with closing(job.blocks(run, cluster)) as blocks:
                for block, rows in blocks:
                    if rows.max(initial=0, where=rows < np.inf) > np.finfo(distances.dtype).max:
                        raise InputError(_BEYOND_FLOAT32)
                    by_root[block.start : block.stop], done = rows, block.stop
    except TimeLimit as error:
        down, across = (slice(done), slice(None))[:: 1 if by_origin else -1]
        sides = job.origins[down], job.destinations[across]
        error.partial = DistanceMatrix(job.graph, *sides, distances[down, across], run.finish())
        raise
    return DistanceMatrix(job.graph, job.origins, job.destinations, distances, run.finish())


def _float_type(dtype: DTypeLike) -> np.dtype[Any]:
    with suppress(TypeError, ValueError):
        if (kind := np.dtype(dtype)) in (np.float32, np.float64):
            return kind
    raise InputError(f'dtype must be "float64" or "float32", not {dtype!r}')


def _refuse_beyond_float32(graph: Graph) -> None:
    """A distance that overflowed would pass for no path."""
    sizes = np.abs(graph.weight[graph.weight < np.inf], dtype=np.float64)
    if (sizes / np.finfo(np.float32).max).sum() >= 1:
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
        A row for each origin and a column for each destination; `inf` where there is no path.
    """

    def __init__(
        self, graph: Graph, origins: Indices, destinations: Indices, distances: Floats, stats: Stats
    ) -> None:
        self._graph, self._origins, self._destinations = graph, origins, destinations
        self.distances, self.gap, self.stats = distances, 0.0, stats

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
        return shortest_path(self._graph, origin, destination)

    def _check(self) -> None:
        """Get paths and prices for each tree on the input graph, and hold the entries to them."""
        if np.shape(self.distances) != (len(self._origins), len(self._destinations)):
            raise VerificationError("the answer's arrays do not have the problem's sizes")
        outward = len(self._origins) <= len(self._destinations)
        roots, leaves = (self._origins, self._destinations)[:: 1 if outward else -1]
        for root, row in zip(
            roots.tolist(), self.distances if outward else self.distances.T, strict=True
        ):
            if isinstance(self._graph, SplitGraph):
                split = split_of(self._graph)
                tree = tree_on_split(split, np.array([root]), leaves, outward, None, Run())
                tree.check(leaves, _widened(row, tree.distances, split.integer))
                continue
            graph = reversed_graph(self._graph) if outward else self._graph
            proof = solve_exactly(graph, root, leaves, None, Run(), solve_by_cheapest)
            row = _widened(row, proof.distances, graph.weight.dtype.kind == "i")
            check_tree(graph, root, leaves, row, proof.next_arc, proof.prices, self.gap)

    def _summary(self) -> dict[str, Any]:
        return {
            "origins": len(self._origins),
            "destinations": len(self._destinations),
            "unreachable": int(np.isinf(self.distances).sum()),
        }

    def _columns(self) -> dict[str, Array]:
        return {
            "origin": np.repeat(self.origins, len(self._destinations)),
            "destination": np.tile(self.destinations, len(self._origins)),
            "distance": self.distances.ravel(),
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
            "gap": self.gap,
        }

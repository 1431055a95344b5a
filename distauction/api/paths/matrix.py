"""Distances from many origins to many destinations."""

import os
from collections.abc import Iterable
from contextlib import closing, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from distauction.api.maps.geometry import pair_features
from distauction.api.paths.asking import Asking, answer_path
from distauction.api.paths.matrix_job import MatrixJob
from distauction.api.paths.path import Found, Path, PathResult, asked_fields, names_at, no_path
from distauction.certify.paths.questions import are_sums
from distauction.core.errors import InputError, TimeLimit, VerificationError
from distauction.core.graph import labels_of
from distauction.core.run import Progress, Run
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats, Node
from distauction.distributed.paths.blocks import cut_into_blocks
from distauction.engines.checks import Claim, check_paths, check_solution, follow_tree
from distauction.engines.engine import Engine
from distauction.engines.graphs import (
    AlongLike,
    PathGraph,
    PathGraphLike,
    has_integer_weights,
    path_graph,
)
from distauction.engines.table import Table
from distauction.formats.maps.features import Features
from distauction.problems.paths.limits import cut_off
from distauction.problems.paths.query import Query

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

_FLOAT64, _LARGEST_FLOAT32 = np.dtype(np.float64), float(np.finfo(np.float32).max)
#: A matrix of fewer bytes is not compared with the machine's memory.
_SMALL = 2**24
#: The paths that a check lists at a time.
_CHECKED_PATHS = 1024


def distance_matrix(
    graph: PathGraphLike,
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
        `"auto"`, the default also on a cluster; or `"auction"`, which uses neither Dijkstra's
        method nor a hierarchy. `"auto"` prepares a graph if that pays.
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
    >>> from distauction import Graph, distance_matrix
    >>> matrix = distance_matrix(Graph([0, 1, 0], [1, 2, 2], weight=[1, 2, 5]), [0, 2], [1, 2])
    >>> matrix.distances.tolist(), matrix.path(0, 2).nodes, matrix.verify()
    ([[1.0, 3.0], [inf, 0.0]], [0, 1, 2], True)
    """
    asking = Asking(path_graph(graph), cluster, threads, time_limit, progress, method)
    job, kind = MatrixJob(asking, origins, destinations, limit, along), _float_type(dtype)
    with asking as run:
        return whole_matrix(job, run, kind)


def whole_matrix(job: MatrixJob, run: Run, dtype: np.dtype[Any] = _FLOAT64) -> "DistanceMatrix":
    layers = _allocate((job.query.layers, len(job.origins), len(job.destinations)), dtype)
    is_in_place = dtype == _FLOAT64 and job.checkpoint is None
    engine, table = job.start(run, is_in_place)
    query, out = table.query, layers if table.query.outward else layers.transpose(0, 2, 1)
    summing, whole = None if query.along is None else table, range(table.height)
    blocks = cut_into_blocks(whole, max(1, table.rows_at_once(job.options.threads)))
    is_simple = is_in_place and job.options.cluster is None and run.time_limit is None
    if is_simple and table.width and blocks == [whole]:
        # Dealing out one small block would take longer than solving it.
        table.fill(whole, out, run)
        run.report(table.height, table.height)
        return DistanceMatrix(job.graph, query, engine, summing, layers, run.finish())
    solved = table.solve(blocks, job.options, run, out) if is_in_place else job.blocks(table, run)
    is_done, done = np.zeros(table.height + 1, np.bool_), 0
    with suppress(TimeLimit), closing(solved):
        for block, rows in solved:
            if not is_in_place and dtype != _FLOAT64:
                _refuse_beyond_float32(rows)
            out[:, block.start : block.stop], is_done[block.start : block.stop] = rows, True
            run.report(done := done + len(block), table.height)
    if done == table.height:
        return DistanceMatrix(job.graph, query, engine, summing, layers, run.finish())
    query = query._replace(roots=query.roots.take(np.arange(done := int(is_done.argmin()))))
    layers = layers[:, :done] if query.outward else layers[:, :, :done]
    raise TimeLimit(
        f"{done} of {table.height} trees were finished in {run.time_limit} s",
        DistanceMatrix(job.graph, query, engine, summing, layers, run.finish()),
    )


def _float_type(dtype: DTypeLike) -> np.dtype[Any]:
    if isinstance(dtype, str) and dtype == "float64":
        return _FLOAT64
    with suppress(TypeError, ValueError):
        if (kind := np.dtype(dtype)) in (np.float32, np.float64):
            return kind
    raise InputError(f'dtype must be "float64" or "float32", not {dtype!r}')


def _refuse_beyond_float32(rows: Floats) -> None:
    """A distance that overflowed would pass for no path."""
    if np.abs(rows).max(initial=0, where=rows < np.inf) > _LARGEST_FLOAT32:
        raise InputError('the lengths add up beyond the range of "float32"; use "float64"')


def _allocate(shape: tuple[int, int, int], dtype: np.dtype[Any]) -> Floats:
    size, memory = dtype.itemsize * shape[0] * shape[1] * shape[2], np.inf
    if size > _SMALL:
        with suppress(AttributeError, ValueError, OSError):
            memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        if size < memory:
            return np.empty(shape, dtype)
    except MemoryError:
        pass
    raise InputError(
        f"a {shape[1]:,} by {shape[2]:,} matrix needs {size / 1e9:,.1f} GB, more than "
        "this machine has; `distauction matrix` can stream it to a .csv or .parquet file"
    )


def _widened(row: Array, distances: Floats, are_exact: bool) -> Floats:
    """A float32 entry stands for the distance that rounds to it."""
    if row.dtype != np.float32:
        return row
    noise = 0 if are_exact else 1e-9
    least, most = ((distances * (1 + share)).astype(np.float32) for share in (-noise, noise))
    return np.where((row == least) | (row == most), distances, row)


class DistanceMatrix(PathResult):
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

    def __init__(
        self,
        graph: PathGraph,
        query: Query,
        engine: Engine,
        table: Table | None,
        layers: Floats,
        stats: Stats,
    ) -> None:
        """The `table` is kept only if it made sums, for where paths tie it knows whose they are."""
        self._graph, self._query, self._engine, self._table = graph, query, engine, table
        sides = query.roots.nodes, query.leaf_ends(0).nodes
        self._origins, self._destinations = sides if query.outward else sides[::-1]
        self.distances: Floats = layers[0]
        self.along = layers[1] if len(layers) > 1 else None
        self.gap, self.stats = 0.0, stats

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
        graph, labels, query = self._graph, labels_of(self._graph), self._query
        ends = labels.position(origin, "origin"), labels.position(destination, "destination")
        rows = np.flatnonzero(self._origins == ends[0])[:1]
        columns = np.flatnonzero(self._destinations == ends[1])[:1]
        lengths, find_arcs = self.distances[np.ix_(rows, columns)].ravel(), None
        if not len(lengths) or (lengths.dtype != _FLOAT64 and lengths[0] < np.inf):
            # The matrix does not hold this length, or holds it rounded.
            exact = answer_path(Asking(graph), origin, destination, None).length
            lengths = cut_off(np.array([exact]), query.limit, False)
        if lengths[0] == np.inf:
            raise no_path(labels, *ends, query.limit)
        if self._table is not None and len(rows) and len(columns):
            root, leaf = (rows, columns) if query.outward else (columns, rows)
            find_arcs = partial(_arcs_in, self._table, root.item(), leaf)
        source = Found(self._engine, find_arcs)
        return Path(graph, ends, lengths.item(), self.stats, source, query.along)

    def _check(self) -> None:
        """Get paths and prices for each tree, and hold the entries to them."""
        graph, query, run = self._graph, self._query, Run()
        layers: list[Any] = [self.distances] + [self.along] * (query.along is not None)
        if any(
            np.shape(layer) != (len(self._origins), len(self._destinations)) for layer in layers
        ):
            raise VerificationError("the answer's arrays do not have the problem's sizes")
        for row in range(query.roots.size):
            tree = self._engine.tree(query.with_root(row), run)
            distances, *sums = ((layer if query.outward else layer.T)[row] for layer in layers)
            distances = _widened(distances, tree.distances(run), has_integer_weights(graph))
            check_solution(graph, tree, Claim(distances), run)
            if sums:
                self._check_sums(
                    row, distances, sums[0], *follow_tree(graph, tree, query.along, run)[1:]
                )

    def _check_sums(
        self, row: int, distances: Floats, stated: Array, sums: Floats, sizes: Floats
    ) -> None:
        """A sum that is not the proven tree's must be that of another path of the same length."""
        query, columns = self._query, np.flatnonzero(~are_sums(stated, sums, sizes))
        if self._table is None or (distances[columns] == np.inf).any():
            raise VerificationError("a sum is stated for a pair that has no path")
        for start in range(0, len(columns), _CHECKED_PATHS):
            some = columns[start : start + _CHECKED_PATHS]
            ends = np.full(len(some), query.roots.nodes[row]), query.leaf_ends(0).nodes[some]
            paths, ends = self._table.paths(row, some, Run()), ends if query.outward else ends[::-1]
            check_paths(self._graph, ends, paths, distances[some], query.along, stated[some])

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
            **asked_fields(self._query),
            "gap": self.gap,
        }


def _arcs_in(table: Table, row: int, column: Array, run: Run) -> Array:
    return table.paths(row, column, run)[0]

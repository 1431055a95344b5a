"""Check the matrices and prices of matching, assignment and transport."""

import sys
from typing import Any

import numpy as np

from distauction.core.arrays import as_array, numbers
from distauction.core.errors import InputError
from distauction.core.graph import Graph, details_of, labels_of
from distauction.core.types import MAX_SIZE, Array, Floats, frozen
from distauction.problems.bipartite.pairs import Pairs
from distauction.tables.convert import as_graph


def as_pairs(matrix: Any, name: str) -> Pairs:
    """Accept an array, a data frame, a SciPy sparse array or a bipartite graph."""
    if isinstance(matrix, Pairs):
        return matrix
    if isinstance(matrix, np.ndarray):
        return _dense(matrix, name)
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(matrix):
        return _sparse(matrix, name)
    if is_graph(matrix):
        return _bipartite(matrix)
    if (pandas := sys.modules.get("pandas")) and isinstance(matrix, pandas.DataFrame):
        return _dense(matrix, name, (matrix.index.to_numpy(), matrix.columns.to_numpy()))
    return _dense(matrix, name)


def is_graph(value: Any) -> bool:
    networkx = sys.modules.get("networkx")
    return isinstance(value, Graph) or (networkx is not None and isinstance(value, networkx.Graph))


def numeric_array(values: Any, name: str) -> Array:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them first")
    try:
        array = as_array(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        numbers(np.asarray(values, object).ravel().tolist(), name, item="entry")
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def _dense(matrix: Any, name: str, labels: tuple[Array, Array] | None = None) -> Pairs:
    values = numeric_array(matrix, name)
    return Pairs(_shape(values, name), values, labels=labels)


def _shape(matrix: Any, name: str) -> tuple[int, int]:
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, but its shape is {matrix.shape}")
    if max(matrix.shape) > MAX_SIZE:
        raise InputError(f"{name} has shape {matrix.shape}; the limit is {MAX_SIZE:,} a side")
    return int(matrix.shape[0]), int(matrix.shape[1])


def _sparse(matrix: Any, name: str) -> Pairs:
    shape = _shape(matrix, name)
    if matrix.nnz > MAX_SIZE:
        raise InputError(f"{name} has {matrix.nnz:,} entries; the limit is {MAX_SIZE:,}")
    entries = matrix.tocoo()
    rows, cols = (frozen(index.astype(np.int32)) for index in (entries.row, entries.col))
    return Pairs(shape, numeric_array(entries.data, name).copy(), rows, cols)


def _bipartite(given: Any) -> Pairs:
    """Take the rows from NetworkX's `bipartite` attribute, a file's marks, or the arcs' tails."""
    graph = as_graph(given)
    is_row, forward = np.zeros(graph.n_nodes, np.bool_), np.ones(graph.n_arcs, np.bool_)
    if isinstance(given, Graph) or given.is_directed():
        is_row[labels_of(graph).positions(details_of(graph).sources, "row")] = True
        is_row[graph.tails] = True
    else:
        sides = [side for _, side in given.nodes(data="bipartite")]
        if None in sides:
            raise InputError(
                "every node needs the attribute bipartite: 0 for a row, 1 for a column"
            )
        is_row[:] = [not side for side in sides]
        forward = is_row[graph.tails] | ~is_row[graph.heads]
    nodes = np.asarray(graph.nodes)
    if (bad := forward & (is_row[graph.tails] == is_row[graph.heads])).any():
        tail, head = nodes[[graph.tails[bad.argmax()], graph.heads[bad.argmax()]]].tolist()
        raise InputError(f"the graph is not bipartite: {tail!r} and {head!r} are on the same side")
    position = np.where(is_row, np.cumsum(is_row), np.cumsum(~is_row)).astype(np.int32) - 1
    rows, cols = frozen(position[graph.tails[forward]]), frozen(position[graph.heads[forward]])
    labels = nodes[is_row], nodes[~is_row]
    return Pairs((len(labels[0]), len(labels[1])), graph.weight[forward], rows, cols, labels)


def invalid_entry(pairs: Pairs, name: str, forbidden: float = np.inf) -> InputError:
    """Describe the first entry that is NaN, or infinite with the wrong sign."""
    for line, values in enumerate(np.atleast_2d(pairs.values)):
        if (bad := np.isnan(values) | (values == -forbidden)).any():
            row, col = line, int(bad.argmax())
            break
    cause = "NaN" if np.isnan(values[col]) else f"{-forbidden}; {forbidden} forbids a pair"
    if pairs.rows is not None and pairs.cols is not None:
        row, col = pairs.rows[col], pairs.cols[col]
    row, col = (pairs.name(side, np.array([at])).tolist()[0] for side, at in enumerate((row, col)))
    return InputError(f"{name} of row {row!r}, column {col!r} is {cause}")


def starting_duals(
    prices: Any, shape: tuple[int, int], sign: float = 1.0
) -> tuple[Floats | None, Floats | None]:
    """Accept a result's pair of prices, or the columns' prices alone."""
    if prices is None:
        return None, None
    is_pair = (isinstance(prices, tuple | list) or np.ndim(prices) == 2) and len(prices) == 2
    if not (is_pair and all(np.ndim(side) == 1 for side in prices)):
        return None, sign * numbers(prices, "price", shape[1], "column")
    rows, cols = (numbers(side, "price", item="entry") for side in prices)
    # From one frame to the next, one side may change in size; the other is then enough.
    if len(rows) != shape[0] and len(cols) != shape[1]:
        raise InputError(
            f"the prices are for {len(rows)} rows and {len(cols)} columns, "
            f"but the problem has {shape[0]} and {shape[1]}"
        )
    return (
        sign * rows if len(rows) == shape[0] else None,
        sign * cols if len(cols) == shape[1] else None,
    )

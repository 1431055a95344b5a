"""Largest bipartite matchings."""

from typing import Any

import numpy as np

from distauction.api.bipartite.inputs import as_pairs, invalid_entry, is_graph
from distauction.api.bipartite.results import Matching
from distauction.bipartite.assignment.matching import largest_matching
from distauction.core.run import Progress, running, thread_count
from distauction.core.types import frozen
from distauction.problems.bipartite.pairs import Pairs


def matching(
    biadjacency: Any,
    *,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Matching:
    """Pair as many rows as possible with different columns.

    Parameters
    ----------
    biadjacency
        The pairs to choose from: the stored entries of a SciPy sparse array (zeros too), the
        non-zero entries of a dense one, or the arcs of a bipartite graph.
    threads
        The most threads to use. A matching uses one.
    time_limit
        Seconds after which to raise `TimeLimit`.
    progress
        True for a bar on standard error, or a function of (done, total).

    Examples
    --------
    >>> from distauction import matching
    >>> found = matching([[1, 1, 0], [1, 0, 0], [1, 0, 0]])
    >>> found.rows.tolist(), found.cols.tolist(), found.verify()
    ([0, 1], [1, 0], True)
    >>> found.cover_rows.tolist(), found.cover_cols.tolist()
    ([0], [0])
    """
    pairs = as_pairs(biadjacency, "biadjacency")
    thread_count(threads)
    if pairs.values.dtype.kind == "f" and np.isnan(pairs.values).any():
        only_nan = np.where(np.isnan(pairs.values), np.nan, 0)
        raise invalid_entry(Pairs(pairs.shape, only_nan, pairs.rows, pairs.cols), "biadjacency")
    rows, cols = pairs.rows, pairs.cols
    if rows is None or cols is None:
        rows, cols = (frozen(index.astype(np.int32)) for index in np.nonzero(pairs.values))
    pairs = Pairs(pairs.shape, np.broadcast_to(1, len(rows)), rows, cols, pairs.labels)
    with running(time_limit, progress) as run:
        found = largest_matching(rows, cols, pairs.shape, run)
        run.report(pairs.shape[0], pairs.shape[0])
    return Matching(pairs, found, run.finish("auction"), by_label=is_graph(biadjacency))

"""What the solvers ask of METIS. A graph is undirected, and given as offsets and neighbours."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from distauction.core.metis import library
from distauction.core.metis.helper import HelperDied, NoHelper, solve_apart
from distauction.core.run import Run
from distauction.core.types import Array, Indices, Integers, Mask

#: Thousandths by which a side of a separator may exceed half. Rivers and ridges do not run down
#: the middle.
SEPARATOR_IMBALANCE = 400

_FAILURE = "METIS failed or was killed, most likely for lack of memory."


def dissect(first: Indices, other: Indices, tries: int, run: Run) -> Indices:
    """Return the nodes in an order of nested dissection: a separator follows what it separates."""
    n_nodes = len(first) - 1
    if not len(other):
        return np.arange(n_nodes, dtype=np.int32)
    options = {"settings": {"nseps": tries, "ufactor": SEPARATOR_IMBALANCE}}
    order = _solve(options, [first, other], lambda: run.check("ordering the nodes"))
    # PyMetis does not say if this call of METIS gave up.
    is_seen = np.zeros(n_nodes, np.bool_)
    is_seen[order[(order >= 0) & (order < n_nodes)]] = True
    if not is_seen.all():
        raise MemoryError(_FAILURE)
    return order.astype(np.int32)


def bisect(links: Any, sizes: Array, share: float, imbalance: int) -> Mask:
    """Mark nodes with `share` of the sizes, to within `imbalance` thousandths, by a light cut.

    `links` is a symmetric CSR matrix of whole weights.
    """
    settings = {"seed": 1, "ufactor": imbalance, "ncuts": 4}
    options = {"settings": settings, "shares": [share, 1 - share]}
    is_first: Mask = _solve(options, [links.indptr, links.indices, sizes, links.data]) == 0
    return is_first


def _solve(
    options: dict[str, Any], arrays: list[Array], check: Callable[[], object] = lambda: None
) -> Integers:
    try:
        for _ in range(2):  # The first helper may have been killed while it was idle.
            with suppress(HelperDied):
                return solve_apart(options, arrays, check)
    except NoHelper:
        return np.asarray(library.solve(options, [values.astype(np.int64) for values in arrays]))
    raise MemoryError(_FAILURE)

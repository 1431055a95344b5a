"""The assignment problem."""

from functools import partial as bound
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.bipartite.inputs import (
    as_pairs,
    invalid_entry,
    is_graph,
    numeric_array,
    starting_duals,
)
from distauction.api.bipartite.results import (
    Assignment,
    finish_bipartite,
    list_names,
    small_assignment,
)
from distauction.api.options import check_cluster
from distauction.bipartite.assignment.auction import Assigned, Auction, NoFullAssignment
from distauction.bipartite.assignment.matching import largest_matching
from distauction.bipartite.assignment.shapes import Solver
from distauction.bipartite.assignment.small import assign_small
from distauction.bipartite.assignment.solve import assign
from distauction.bipartite.costs import Costs
from distauction.bipartite.proof import Answer
from distauction.bipartite.scales import LARGEST_INTEGER
from distauction.bipartite.shortlist import InvalidCost
from distauction.core.errors import Infeasible, InputError
from distauction.core.run import Progress, Run, positive_number, running, thread_count
from distauction.core.types import Floats, Integers
from distauction.distributed.bipartite.assignment import assign_on_cluster
from distauction.distributed.bipartite.placing import assign_where_it_pays
from distauction.distributed.placement import TOO_LITTLE, is_forced, keep_here
from distauction.problems.bipartite.pairs import Pairs

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def assignment(
    cost: Any,
    *,
    maximize: bool = False,
    partial: bool = False,
    prices: Any = None,
    epsilon: float | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Assignment:
    """Pair rows with different columns, as many as the smaller side has, at least total cost.

    Parameters
    ----------
    cost
        A matrix, in which `inf` forbids a pair; a SciPy sparse array, whose stored entries are the
        allowed pairs; or a bipartite graph.
    maximize
        Find the greatest total. Then `-inf` forbids a pair.
    partial
        If no full matching exists, return the best of the largest ones.
    prices
        An earlier result's `prices`, or one price for each column. Good ones save work; bad ones
        cost only time.
    epsilon
        Accept a total that is this much worse for each pair, for speed.
    cluster
        Have its workers read the rows, if that pays. If it forces them, they also bid.
    threads
        The most threads to use.
    time_limit
        Seconds after which to raise `TimeLimit`.
    progress
        True for a bar on standard error, or a function of (done, total).

    Raises
    ------
    Infeasible
        If no full matching exists. Its `cut` lists rows that compete for too few columns (or
        columns for too few rows, if those are the smaller side).

    Examples
    --------
    >>> import numpy as np
    >>> from distauction import assignment
    >>> found = assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> found.cols.tolist(), found.cost, found.verify()
    ([1, 0, 2], 5, True)
    >>> assignment([[4, np.inf], [2, np.inf]], partial=True).rows.tolist()
    [1]
    """
    sign = -1.0 if maximize else 1.0
    if type(cost) is list:
        cost = numeric_array(cost, "cost")
    if (
        prices is None
        and epsilon is None
        and cluster is None
        and time_limit is None
        and not progress
    ):
        if threads is not None:
            thread_count(threads)
        started = perf_counter()
        if small := assign_small(cost, sign):
            return small_assignment(cost, sign, *small, perf_counter() - started)
    pairs = as_pairs(cost, "cost")
    start = starting_duals(prices, pairs.shape, sign)
    check_cluster(cluster)
    tolerance = 0.0 if epsilon is None else positive_number(epsilon, "epsilon")
    largest = None
    with running(time_limit, progress) as run:
        solver = assignment_solver(run, thread_count(threads), tolerance, cluster)
        solve = bound(assign, pairs, sign, start, solver, run, epsilon=tolerance)
        try:
            found, gap = solve()
        except InvalidCost:
            raise invalid_entry(pairs, "cost", sign * np.inf) from None
        except NoFullAssignment:
            if not partial:
                raise _infeasible(pairs, run) from None
            largest = largest_matching(*pairs.allowed(), pairs.shape, run)
            found, gap = solve(largest=largest)
        run.report(min(pairs.shape), min(pairs.shape))
    if pairs.values.dtype.kind in "iu":
        _check_range(found)
    result = Assignment(
        pairs, sign, found, gap, largest, finish_bipartite(run), by_label=is_graph(cost)
    )
    if cluster is not None and not result.stats.kept_here:
        result.verify()
    return result


def linear_sum_assignment(
    cost_matrix: ArrayLike, maximize: bool = False
) -> tuple[Integers, Integers]:
    """Stand in for `scipy.optimize.linear_sum_assignment`, with its arguments, results and errors.

    Where several assignments are optimal, the two may choose different ones.

    Raises
    ------
    ValueError
        If the matrix is infeasible, or holds NaN or an infinity of the wrong sign.

    Examples
    --------
    >>> from distauction import linear_sum_assignment
    >>> linear_sum_assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    (array([0, 1, 2]), array([1, 0, 2]))
    """
    is_array = isinstance(cost_matrix, np.ndarray)
    matrix = np.asarray(cost_matrix, None if is_array else np.float64)
    sign = -1.0 if maximize else 1.0
    if small := assign_small(matrix, sign):
        size = min(matrix.shape)
        return small[0][:size], small[0][size : 2 * size]
    if not np.can_cast(matrix.dtype, np.float64):
        matrix.astype(np.float64, casting="safe")  # Raises NumPy's own TypeError.
    if matrix.ndim != 2:
        raise InputError(f"expected a matrix (2-D array), got a {matrix.ndim} array")
    pairs = Pairs((matrix.shape[0], matrix.shape[1]), matrix)
    run = Run()
    solver = assignment_solver(run, thread_count(None), 0.0, None)
    try:
        found, _ = assign(pairs, sign, (None, None), solver, run)
    except InvalidCost:
        raise InputError("matrix contains invalid numeric entries") from None
    except NoFullAssignment:
        raise InputError("cost matrix is infeasible") from None
    return found.rows, found.cols


def assignment_solver(run: Run, threads: int, epsilon: float, cluster: "Cluster | None") -> Solver:
    if cluster is not None and is_forced(cluster):
        return bound(assign_on_cluster, run=run, epsilon=epsilon, cluster=cluster)
    if cluster is not None:
        keep_here(cluster, run, TOO_LITTLE)
        return bound(
            assign_where_it_pays, run=run, threads=threads, epsilon=epsilon, cluster=cluster
        )

    def solve(costs: Costs, price: Floats | None) -> Assigned:
        return Auction(costs, price, run, threads, epsilon).solve()

    return solve


def _infeasible(pairs: Pairs, run: Run) -> Infeasible:
    bidders, goods = "row", "column"
    if pairs.shape[0] > pairs.shape[1]:
        pairs, bidders, goods = pairs.transposed(), goods, bidders
    largest = largest_matching(*pairs.allowed(), pairs.shape, run)
    crowded = pairs.name(0, np.flatnonzero(~largest.row_in_cover)).tolist()
    wanted = pairs.name(1, np.flatnonzero(largest.col_in_cover)).tolist()
    choice = f"only {list_names(goods, wanted)}" if wanted else f"no {goods}"
    return Infeasible(
        f"no full matching exists: {list_names(bidders, crowded)} can take {choice}; "
        "the partial option gives the best of the largest matchings",
        crowded,
        len(crowded) - len(wanted),
    )


def _check_range(found: Answer) -> None:
    size = max(np.abs(values).max(initial=0) for values in (found.cost, *found.prices))
    if size > LARGEST_INTEGER:
        raise InputError(
            f"the answer needs integers near {size:.3g}, beyond the limit of 2**52 for an exact "
            "assignment; pass floats for an answer that is right to 1e-9"
        )

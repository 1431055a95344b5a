"""Optimal transport."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.bipartite.assignment import assignment_solver
from distauction.api.bipartite.inputs import as_pairs, invalid_entry, numeric_array, starting_duals
from distauction.api.bipartite.results import finish_bipartite, list_names
from distauction.api.bipartite.transport_result import TransportPlan
from distauction.api.options import check_cluster
from distauction.bipartite.costs import METRICS
from distauction.bipartite.shortlist import InvalidCost
from distauction.bipartite.transport.hauling import Blocked
from distauction.bipartite.transport.masses import balanced
from distauction.bipartite.transport.problem import Carrier
from distauction.bipartite.transport.solve import MOST_LINES, carry
from distauction.core.arrays import numbers, refuse
from distauction.core.errors import Infeasible, InputError
from distauction.core.run import Progress, positive_number, running, thread_count
from distauction.core.types import Array, Floats, frozen
from distauction.distributed.bipartite.placing import renewal_where_it_pays
from distauction.distributed.bipartite.rows import shared_renewal
from distauction.distributed.placement import is_forced
from distauction.problems.bipartite.pairs import LARGEST_COORDINATE, Pairs, Points

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


def transport(
    a: ArrayLike | None,
    b: ArrayLike | None,
    cost: Any,
    *,
    prices: Any = None,
    epsilon: float | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> TransportPlan:
    """Minimise `sum(plan * cost)` over plans ≥ 0 whose rows sum to `a` and columns to `b`.

    Parameters
    ----------
    a, b
        Masses with equal totals. None, or an empty list, means equal masses that sum to 1.
    cost
        A matrix, in which `inf` forbids a pair; or a SciPy sparse array of the allowed pairs.
    prices
        An earlier result's `prices`, or one price for each column.
    epsilon
        Accept a cost that is this much higher for each unit of mass, for speed.
    cluster
        Have its workers read the rows, each a block of its own, if that pays.
    threads
        The most threads to use.
    time_limit
        Seconds after which to raise `TimeLimit`.
    progress
        True for a bar on standard error, or a function of (done, total).

    Raises
    ------
    InputError
        If the totals differ by more than rounding.
    Infeasible
        If the allowed pairs cannot carry the mass. Its `cut` lists the rows that have too much.

    Examples
    --------
    >>> from distauction import transport
    >>> found = transport([3, 1], [2, 2], [[1, 4], [2, 1]])
    >>> found.cost, found.plan.toarray().tolist(), found.verify()
    (7, [[2.0, 1.0], [0.0, 1.0]], True)
    """
    pairs = as_pairs(cost, "cost")
    try:
        return solve_transport(pairs, a, b, prices, epsilon, cluster, threads, time_limit, progress)
    except InvalidCost:
        raise invalid_entry(pairs, "cost") from None


def transport_points(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    metric: str = "sqeuclidean",
    prices: Any = None,
    epsilon: float | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> TransportPlan:
    """Solve `transport` between two point sets, without building their cost matrix.

    Parameters
    ----------
    x, y
        One point in each row, with the same number of coordinates. A vector is points on a line.
    a, b
        The points' masses; by default equal ones that sum to 1.
    metric
        The cost of a unit of mass: `"sqeuclidean"`, `"euclidean"` or `"cityblock"`.

    The other options are those of `transport`.

    Examples
    --------
    >>> from distauction import transport_points
    >>> transport_points([[0, 0], [1, 0]], [[1, 2], [0, 2]])
    TransportPlan(cost=4.0, pairs=2, gap=0.0)
    """
    check_metric(metric)
    points = Points(_points(x, "x"), _points(y, "y"), metric)
    if points.x.shape[1] != points.y.shape[1]:
        raise InputError(
            f"the points of x have {points.x.shape[1]} coordinates, but those of y have "
            f"{points.y.shape[1]}"
        )
    return solve_transport(points, a, b, prices, epsilon, cluster, threads, time_limit, progress)


def check_metric(metric: object) -> None:
    if not isinstance(metric, str) or metric not in METRICS:
        raise InputError(f"unknown metric {metric!r}; choose from {', '.join(METRICS)}")


def solve_transport(
    problem: Pairs | Points,
    a: Any,
    b: Any,
    prices: Any,
    epsilon: float | None,
    cluster: "Cluster | None",
    threads: int | None,
    time_limit: float | None,
    progress: Progress,
) -> TransportPlan:
    a, b = _masses(a, "a", problem.shape[0], "row"), _masses(b, "b", problem.shape[1], "column")
    masses = balanced(a, b)
    start = starting_duals(prices, problem.shape)
    tolerance = 0.0 if epsilon is None else positive_number(epsilon, "epsilon")
    check_cluster(cluster)
    threads, share = thread_count(threads), None
    with running(time_limit, progress) as run:
        if cluster is not None and is_forced(cluster):
            share = partial(shared_renewal, run=run, cluster=cluster)
        elif cluster is not None and sum(problem.shape) > MOST_LINES:
            share = partial(renewal_where_it_pays, run=run, threads=threads, cluster=cluster)
        assign = assignment_solver(run, threads, tolerance, cluster)
        try:
            carrier = Carrier(run, threads, tolerance, assign, share)
            found, gap = carry(carrier, problem, masses, start)
        except Blocked as blocked:
            rows = problem.name(0, np.flatnonzero(blocked.rows)).tolist()
            amount = float(blocked.amount)
            raise Infeasible(
                f"the mass of {list_names('row', rows)} is {amount:g} more than the columns "
                "allowed there can take",
                rows,
                amount,
            ) from None
        run.report(problem.shape[0], problem.shape[0])
    result = TransportPlan(problem, a, b, found, gap, finish_bipartite(run))
    if cluster is not None and not result.stats.kept_here:
        result.verify()
    return result


def _points(given: Any, name: str) -> Floats:
    points = np.array(numeric_array(given, name), np.float64, order="C")
    points = points[:, np.newaxis] if points.ndim == 1 else points
    if points.ndim != 2 or not points.size:
        raise InputError(f"{name} needs a point in each row, but its shape is {points.shape}")
    size = np.abs(points).max(axis=1)
    refuse(np.isnan(size), lambda at: f"point {at} of {name} has a NaN")
    refuse(
        size > LARGEST_COORDINATE,
        lambda at: f"point {at} of {name} is beyond the limit of {LARGEST_COORDINATE:g}",
    )
    return frozen(points)


def _masses(given: Any, name: str, size: int, item: str) -> Array:
    if size == 0:
        raise InputError(f"there must be at least one {item}")
    if given is None or (isinstance(given, list | np.ndarray) and np.shape(given) == (0,)):
        return np.full(size, 1 / size)
    is_usual = type(given) is np.ndarray and given.dtype == np.float64 and given.shape == (size,)
    if is_usual and 0 <= given.min() <= given.max() < np.inf:
        return frozen(given.copy())  # type: ignore[no-any-return]
    masses = numbers(given, name, size, item)
    refuse(
        (masses < 0) | (masses == np.inf),
        lambda at: (
            f"{name} of {item} {at} is {masses[at]}, but a mass must be finite and 0 or more"
        ),
    )
    # A narrow float's type says how much of it is rounding.
    return masses.astype(np.float32) if np.asarray(given).dtype.char in "ef" else masses

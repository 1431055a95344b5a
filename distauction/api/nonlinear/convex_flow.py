"""The cheapest flow under convex costs."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from distauction.api.nonlinear.options import solve
from distauction.api.nonlinear.results import NonlinearFlow
from distauction.core.graph import GraphLike
from distauction.core.run import Progress
from distauction.problems.nonlinear.costs import Cost
from distauction.problems.nonlinear.problem import TOLERANCE, state_problem
from distauction.tables.convert import as_graph


def convex_flow(
    graph: GraphLike,
    costs: Cost | Sequence[Cost],
    *,
    tolerance: float = TOLERANCE,
    warm_start: Any = None,
    prices: ArrayLike | None = None,
    method: str | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> NonlinearFlow:
    """Minimise the sum of convex arc costs, meeting the supplies within the arcs' bounds.

    Parameters
    ----------
    graph
        A `Graph`, a SciPy sparse array or a NetworkX graph.
    costs
        A `Quadratic`, `PiecewiseLinear`, `Power` or `Derivative`, or a list of them on different
        `arcs`. An arc that none names costs its weight for each unit.
    tolerance
        The duality gap at which to stop, relative to the cost.
    warm_start
        An earlier result on the same nodes and arcs.
    prices
        Any starting prices, one for each node. Good ones save work; bad ones cost only time.
    method
        `"auto"` (the default) lets Newton steps on the prices finish what the auction has nearly
        solved; `"auction"` takes none.
    threads
        The most threads to use. One problem uses one.
    time_limit
        Seconds after which to raise `TimeLimit`, whose `partial` is the feasible flow with the
        least proven gap so far, or None.
    progress
        True for a bar on standard error, or a function of (done, total).

    Raises
    ------
    InputError
        If a cost is not convex; the message names the arc.
    Infeasible
        If the supplies cannot be routed.
    Unbounded
        If a cycle with no capacity makes a profit however much it carries.

    Examples
    --------
    >>> import distauction as da
    >>> from distauction import Graph, convex_flow
    >>> graph = Graph([0, 0, 1], [2, 1, 2], supply=[6, 0, -6])
    >>> result = convex_flow(graph, da.Quadratic(linear=0, quadratic=1))
    >>> round(result.cost, 6), result.flow.round(6).tolist(), result.verify()
    (24.0, [4.0, 2.0, 2.0], True)
    """
    problem = state_problem(as_graph(graph), costs, tolerance=tolerance)
    return solve(problem, warm_start, prices, method, threads, time_limit, progress)

"""The cheapest flow in a network whose arcs gain or lose some of it."""

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from distauction.api.nonlinear.options import solve
from distauction.api.nonlinear.results import NonlinearFlow
from distauction.core.graph import GraphLike
from distauction.core.run import Progress
from distauction.core.types import Node
from distauction.problems.nonlinear.costs import Cost
from distauction.problems.nonlinear.problem import TOLERANCE, state_problem
from distauction.tables.convert import as_graph


def gain_flow(
    graph: GraphLike,
    gain: ArrayLike,
    costs: Cost | Sequence[Cost] | None = None,
    *,
    at_most: bool | Iterable[Node] = False,
    tolerance: float = TOLERANCE,
    warm_start: Any = None,
    prices: ArrayLike | None = None,
    method: str | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> NonlinearFlow:
    """Minimise the cost of a flow in which x units that enter an arc arrive as `gain·x`.

    At each node, what leaves less what arrives equals the supply. Costs and bounds apply to what
    enters an arc. The options from `tolerance` on are those of `convex_flow`.

    Parameters
    ----------
    gain
        One positive number, or one for each arc.
    costs
        As for `convex_flow`; by default each arc's weight for each unit.
    at_most
        The nodes whose supply is only an upper limit, by name or as a mask; True for all with a
        positive supply. A negative supply there is a demand that may be exceeded.

    Raises
    ------
    InputError
        If a gain is not positive or a cost is not convex; the message names the arc.
    Infeasible
        If no flow meets the supplies.
    Unbounded
        If a feasible flow can grow for ever at a profit.

    Examples
    --------
    >>> from distauction import Graph, gain_flow
    >>> graph = Graph([0, 1], [2, 2], weight=[1, 3], supply=[8, 100, -6])
    >>> result = gain_flow(graph, [0.5, 1], at_most=True)
    >>> round(result.cost, 6), result.flow.round(6).tolist(), result.verify()
    (14.0, [8.0, 2.0], True)
    """
    problem = state_problem(as_graph(graph), costs, gain, at_most, tolerance)
    return solve(problem, warm_start, prices, method, threads, time_limit, progress)

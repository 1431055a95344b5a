"""The paper's iteration, step by step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from distauction.api.options import check_method, check_prices
from distauction.core.errors import InputError, NoPath
from distauction.core.files import PathLike
from distauction.core.graph import Graph, GraphLike, labels_of
from distauction.core.run import Run, positive_number
from distauction.core.types import Floats, Node
from distauction.paths.paper.literal import LiteralAuction
from distauction.paths.search_graph import barred_nodes, closed_at
from distauction.plots.canvas import finish
from distauction.plots.trace import Panel, draw_trace, shown_steps
from distauction.tables.convert import as_graph

#: A trace keeps every node's price at every step; this many prices take about a gigabyte.
MAX_STORED_PRICES = 10**8
#: The other memory of one step, counted in prices.
_STEP_OVERHEAD = 64


@dataclass(frozen=True, eq=False)
class Step:
    """One iteration: the `path` and `prices` before it, and its `action`.

    The action is `"extension"`, `"contraction"` or `"termination"`.
    """

    path: list[Any]
    prices: Floats
    action: str


class Trace(list[Step]):
    """The list of a run's steps."""

    def __init__(self, graph: Graph) -> None:
        super().__init__()
        self._graph = graph

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw the steps as price levels, save that if there is a `path`, and return the figure."""
        positions = labels_of(self._graph).positions
        panels = [
            Panel(at + 1, self[at].action, positions(self[at].path), self[at].prices)
            for at in shown_steps(len(self))
        ]
        return finish(draw_trace(self._graph, panels), path)


def trace(
    graph: GraphLike,
    origin: Node,
    destination: Node,
    *,
    epsilon: float,
    prices: ArrayLike | None = None,
    method: str = "awpc",
) -> Trace:
    """Run AWPC (or APC, with `method="apc"`) as the paper states it, and return every step.

    Raises
    ------
    NoPath
        If there is none; the paper's iteration would never end.
    InputError
        If the steps would take more than about a gigabyte.

    Examples
    --------
    >>> from distauction import Graph, trace
    >>> for step in trace(Graph([0, 1], [1, 2], weight=[1, 2]), 0, 2, epsilon=1):
    ...     print(step.path, step.prices, step.action)
    [0] [0. 0. 0.] extension
    [0, 1] [2. 0. 0.] contraction
    [0] [2. 3. 0.] extension
    [0, 1] [5. 3. 0.] extension
    [0, 1, 2] [5. 4. 0.] termination
    """
    graph = as_graph(graph)
    start = labels_of(graph).positions([origin], "origin")
    end = labels_of(graph).position(destination, "destination")
    auction = LiteralAuction(
        closed_at(graph, barred_nodes(graph, end)),
        end,
        start,
        positive_number(epsilon, "epsilon"),
        check_prices(prices, graph.n_nodes),
        Run(),
        weighted=check_method(method, ("awpc", "apc"), "awpc") == "awpc",
    )
    if not auction.has_path[start[0]]:
        raise NoPath(f"no path leads from {origin!r} to {destination!r}")
    steps = Trace(graph)
    for step in _steps(graph, auction):
        steps.append(step)
        if len(steps) * (graph.n_nodes + _STEP_OVERHEAD) > MAX_STORED_PRICES:
            raise InputError(
                f"the trace is too large to keep after {len(steps):,} steps; "
                "use a larger epsilon or a smaller graph"
            )
    return steps


def _steps(graph: Graph, auction: LiteralAuction) -> Iterator[Step]:
    done = auction.advance(0)
    while not done:
        path, prices = labels_of(graph).names(auction.path), auction.prices
        done = auction.advance(1)
        yield Step(path, prices, "extension" if len(auction.path) > len(path) else "contraction")
    yield Step(labels_of(graph).names(auction.path), auction.prices, "termination")

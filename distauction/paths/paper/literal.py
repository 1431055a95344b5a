"""APC and AWPC to the letter (sections 2 and 3), with a fixed ε and any starting prices.

APC is the case in which every length is zero. Nothing keeps ε-complementary slackness: the path's
quality is bounded afterwards, by section 3.2.
"""

import numpy as np

from distauction.core.adjacency import incoming, reachable
from distauction.core.errors import InputError
from distauction.core.fixed import LARGEST, to_fixed
from distauction.core.graph import Graph
from distauction.core.run import SLICE, Run
from distauction.core.types import Floats, Indices, frozen
from distauction.paths.lengths import lengths_for
from distauction.paths.network import FAR, INFINITE, LONGEST, Network
from distauction.paths.paper.discrepancy import bounded_solution
from distauction.paths.paper.iteration import CURSOR, FINISHED, LAST, OVERFLOW, iterate, new_walk
from distauction.paths.signed import refuse_slight_cycles
from distauction.paths.solution import TreeSolution


class LiteralAuction:
    """The paper's iteration on one graph, which a caller can run a few steps at a time."""

    def __init__(
        self,
        graph: Graph,
        destination: int,
        origins: Indices,
        epsilon: float,
        prices: Floats | None,
        run: Run,
        *,
        weighted: bool,
    ) -> None:
        exact = lengths_for(graph, destination, origins, run)
        refuse_slight_cycles(graph, exact, destination, origins, run)
        is_open = exact.network.lengths < FAR
        self._outside = exact.outside
        self.has_path = reachable(incoming(graph), is_open, np.array([destination], np.int32))
        n_nodes = graph.n_nodes
        prices = np.zeros(n_nodes) if prices is None else _finite(prices)
        weight = np.where(is_open, graph.weight, 0) if weighted else np.zeros(graph.n_arcs)
        values = np.concatenate([weight, prices, [epsilon]], dtype=np.float64)
        fixed = to_fixed(values, LONGEST / (4 * n_nodes), round_up=True)
        self._grid = fixed.grid
        self._epsilon = max(1, int(fixed.steps[-1]))
        steps = np.where(is_open, fixed.steps[: graph.n_arcs], INFINITE)
        self._arcs = Network(graph, steps).forward
        self._walk = new_walk(fixed.steps[graph.n_arcs : -1].copy(), destination, run.counts)
        self._origins = frozen(origins[self.has_path[origins]])
        self.next_arc = self._walk.next_arc

    @property
    def finished_origins(self) -> int:
        return int(self._walk.state[CURSOR])

    @property
    def path(self) -> Indices:
        return self._walk.path[: self._walk.state[LAST] + 1]

    @property
    def prices(self) -> Floats:
        with np.errstate(over="ignore"):
            prices = self._grid.to_float(self._walk.price).clip(-LARGEST, LARGEST)
        return np.where(self._walk.price >= FAR, np.inf, prices)

    def advance(self, steps: int) -> bool:
        """Make up to `steps` iterations, and return whether every path has joined the tree."""
        outcome = iterate(self._arcs, self._walk, self._origins, self._epsilon, False, steps)
        if outcome == OVERFLOW:
            raise InputError(
                "the weights, prices and epsilon span too wide a range for a fixed epsilon"
            )
        return outcome == FINISHED

    def proving_prices(self) -> Floats:
        """Return the prices, made infinite wherever no path leads to the destination."""
        prices = np.where(self.has_path, self.prices, np.inf)
        return (
            prices if self._outside is None else np.where(self._outside == 0, prices, self._outside)
        )


def solve_literally(
    graph: Graph,
    destination: int,
    origins: Indices,
    prices: Floats | None,
    run: Run,
    *,
    epsilon: float,
    weighted: bool,
) -> TreeSolution:
    """Build a path from each origin in turn, stopping on the tree of earlier ones (4.1)."""
    auction = LiteralAuction(graph, destination, origins, epsilon, prices, run, weighted=weighted)
    while not auction.advance(SLICE) and not run.expired():
        run.report(auction.finished_origins, len(origins))
    return bounded_solution(graph, destination, origins, auction.next_arc, auction.proving_prices())


def _finite(prices: Floats) -> Floats:
    """Replace infinite prices by the extreme finite ones: the paper's prices are all finite."""
    finite = prices[np.isfinite(prices)]
    return frozen(np.clip(prices, finite.min(initial=0), finite.max(initial=0)))

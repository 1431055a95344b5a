"""AWPC that keeps ε-complementary slackness, with ε-scaling (section 3.3).

Each phase builds the paths anew under a smaller ε, from the last phase's adjusted prices. The paper
ends with an ε below 1/n. Here the last phase is the auction at ε = 0, which needs no finer grid and
leaves prices that prove the answer. Stopped earlier, it returns each origin's best path so far.
"""

import numpy as np

from distauction.core.adjacency import incoming, reachable
from distauction.core.graph import Graph
from distauction.core.kernel import kernel
from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Indices, Integers, frozen
from distauction.paths.auction.tree import solve_by_auction
from distauction.paths.lengths import lengths_for
from distauction.paths.network import (
    FAR,
    INFINITE,
    LONGEST,
    NO_ARC,
    Arcs,
    Network,
    bare_tree,
    successor,
)
from distauction.paths.paper.adjustment import adjusted
from distauction.paths.paper.discrepancy import bounded_solution
from distauction.paths.paper.iteration import CURSOR, PAUSED, iterate, new_walk
from distauction.paths.precision import solve_exactly
from distauction.paths.signed import refuse_slight_cycles
from distauction.paths.solution import TreeSolution, totals_along_tree

#: What ε is divided by between phases. More makes fewer phases, each a longer price war.
FACTOR = 4
#: Iterations allowed in one phase, for each node and arc. A longer price war is cheaper to end at
#: once, by the last phase's multi-node rises.
WAR_LIMIT = 16
#: Seconds that the last phase may run past the time limit, if there is no path to return yet.
OVERTIME = 0.25


def solve_by_scaling(
    graph: Graph,
    destination: int,
    origins: Indices,
    prices: Floats | None,
    run: Run,
    epsilon: float | None = None,
) -> TreeSolution:
    """Scale down to `epsilon`, or to the exact answer, or for as long as time allows."""
    lengths = lengths_for(graph, destination, origins, run)
    refuse_slight_cycles(graph, lengths, destination, origins, run)
    start = None if prices is None else lengths.to_grid(prices, destination)
    phases = _Phases(graph, lengths.network, destination, origins, start, run)
    last = int(min(float(lengths.grid.to_steps(epsilon or 0)), phases.largest_epsilon))
    step, completed = max(last, phases.first_epsilon), False
    while step >= max(last, 1) and (completed := phases.run(step)) and step > last:
        step = max(last, step // FACTOR)
    overtime = Run(OVERTIME)
    overtime.counts = run.counts
    if not (completed and last) and not (run.expired() and phases.has_paths()):
        prices = lengths.from_grid(phases.price, destination, clip=True)
        clock = overtime if run.expired() else run
        exact = solve_exactly(graph, destination, origins, prices, clock, solve_by_auction)
        if not np.isnan(exact.distances).any():
            return exact
    # Without downhill arcs the bound of section 3.2 is at its tightest, so spare one more pass.
    overtime.time_limit = None
    price = adjusted(lengths.network, destination, phases.price, 0, overtime)
    prices = lengths.from_grid(price, destination, clip=True)
    return bounded_solution(graph, destination, origins, phases.next_arc, prices)


class _Phases:
    """The latest prices, and the best paths of all phases so far."""

    def __init__(
        self,
        graph: Graph,
        network: Network,
        destination: int,
        origins: Indices,
        price: Integers | None,
        run: Run,
    ) -> None:
        self._graph, self._network, self._destination, self._run = graph, network, destination, run
        is_open = network.lengths < FAR
        has_path = reachable(incoming(graph), is_open, np.array([destination], np.int32))
        run.counts[SCANS] += has_path.sum()
        self._origins = frozen(origins[has_path[origins]])
        self.price = np.where(
            has_path, 0 if price is None else np.clip(price, 0, LONGEST), INFINITE
        )
        self.next_arc = bare_tree(graph.n_nodes, destination)
        #: No price exceeds a path's length by more than an ε for each node, so none overflows.
        self.largest_epsilon = LONGEST // (4 * graph.n_nodes)
        if price is None:
            first = int(network.lengths.max(initial=1, where=is_open))
        else:
            first = _largest_imbalance(network.forward, self.price, destination)
            run.counts[SCANS] += graph.n_nodes
        self.first_epsilon = min(first, self.largest_epsilon)

    def has_paths(self) -> bool:
        return bool(np.all(self.next_arc[self._origins] != NO_ARC))

    def run(self, epsilon: int) -> bool:
        """Run one phase, and return whether it came to its end."""
        network, run, origins = self._network, self._run, self._origins
        if run.expired() and self.has_paths():
            return False
        price = adjusted(network, self._destination, self.price, epsilon, run)
        if run.expired() and self.has_paths():
            return False
        self.price = np.where(self.price < FAR, price, INFINITE)
        walk = new_walk(self.price, self._destination, run.counts)
        allowance = WAR_LIMIT * (self._graph.n_nodes + self._graph.n_arcs)
        while (
            iterate(network.forward, walk, origins, epsilon, True, min(SLICE, allowance)) == PAUSED
        ):
            run.report(walk.state[CURSOR], len(origins))
            allowance -= SLICE
            if allowance <= 0 or run.expired():
                break
        self._keep_shorter(walk.next_arc)
        return bool(walk.state[CURSOR] == len(origins))

    def _keep_shorter(self, next_arc: Indices) -> None:
        """Give each node the shorter of its two paths. Ties keep the old, so no loop can form."""
        lengths = self._network.lengths
        old = totals_along_tree(self._graph, self.next_arc, lengths)
        new = totals_along_tree(self._graph, next_arc, lengths)
        self.next_arc = np.where(np.isnan(old) | (new < old), next_arc, self.next_arc)


@kernel
def _largest_imbalance(forward: Arcs, price: Integers, destination: int) -> int:
    """Return how far prices are from Bellman's equation: a larger ε would only spoil them."""
    largest = 0
    for node in range(len(price)):
        if node != destination and price[node] < FAR:
            largest = max(largest, abs(successor(forward, price, node)[1] - price[node]))
    return largest

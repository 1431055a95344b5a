"""Searches of a whole graph, which go no farther than a limit or than their leaves.

A thread keeps its workspace and resets only what it labelled, so a search costs what it reaches.
"""

from typing import Any

import numpy as np

from distauction.core.adjacency import incoming, reachable
from distauction.core.fixed import LARGEST
from distauction.core.graph import Graph, cached, thread_cache
from distauction.core.kernel import kernel
from distauction.core.run import SLICE, Run
from distauction.core.types import Array, Floats, Indices, frozen, unsigned
from distauction.paths.dijkstra.floats import (
    BASE,
    BOUND,
    FRONT,
    NO_LEAVES,
    SETTLED,
    SIZE,
    Layout,
    Workspace,
    advance,
    base_for,
    clear,
    count_searches,
    lay_out,
    new_workspace,
    seed,
)
from distauction.paths.lengths import too_long
from distauction.paths.network import NO_ARC
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.limits import just_beyond, steps_within
from distauction.problems.paths.query import Ends, one_end
from distauction.problems.paths.steps import steps_of

#: A search that labels more than this share of the nodes keeps the workspace's own arrays.
_DENSE = 0.25
_ZERO = frozen(np.zeros(1))


class Search:
    """The paths to some roots. It holds the nodes reached, and spreads them out on demand."""

    def __init__(
        self,
        graph: Graph,
        roots: Ends,
        leaves: Indices | None,
        limit: float,
        run: Run,
        allowance: float = np.inf,
    ) -> None:
        """It stops unfinished when time runs out, or after an `allowance` of scans."""
        (layout, base), steps, space = _layout_of(graph), steps_of(graph), _take_workspace(graph)
        self._graph, self._scale, self._limit = graph, steps.scale, limit
        self._are_whole = are_whole = steps.grid is not None and roots.offsets is None
        space.levels[:FRONT] = steps_within(limit, steps.scale, are_whole), base
        offsets, budget = frozen(roots.offsets_or_zeros() * steps.scale), min(SLICE, allowance + 1)
        asked = layout, space, NO_LEAVES if leaves is None else leaves, int(budget)
        scans = _start(*asked, roots.nodes, offsets)
        while space.levels.item(FRONT) < np.inf and scans <= allowance and not run.expired():
            run.report(space.state[SIZE], graph.n_nodes + 1)
            scans += advance(*asked)
        self.is_done = space.levels.item(FRONT) == np.inf
        count_searches(run, 1, scans)
        self._keep(space, leaves)
        if steps.may_overflow and self._bound == np.inf:
            self._refuse_overflow(roots.nodes, leaves)

    def _keep(self, space: Workspace, leaves: Indices | None) -> None:
        nodes, self._bound = space.members[: space.state[SIZE]], space.levels.item(BOUND)
        self._at_leaves = None if leaves is None else space.label.take(leaves)
        #: The price of every node beyond the bound.
        self._beyond = just_beyond(self._bound, self._are_whole) / self._scale
        if not self.is_done:
            labels = space.label.take(nodes)
            is_final = (labels + space.levels[BASE]).view(np.int64) < space.state[SETTLED]
            self._bound = min(self._bound, labels.max(initial=labels.min(), where=is_final))
            self._beyond = self._bound / self._scale
        self._nodes: Array | None = None
        self._labels, self._slots = space.label, space.via_slot
        if len(nodes) <= _DENSE * len(space.label):
            self._nodes = nodes = nodes.astype(np.intp)
            self._labels, self._slots = space.label.take(nodes), space.via_slot.take(nodes)
            space.label[nodes], space.state[SIZE] = np.inf, 0
            thread_cache(self._graph, topology=True)["workspace"] = space

    def distances(self) -> Floats:
        """Return each leaf's, or each node's; NaN where the search stopped first."""
        labels = self._labels if self._at_leaves is None else self._at_leaves
        distances, unreached = labels / self._scale, np.inf if self.is_done else np.nan
        if self._limit < np.inf and not self._are_whole:
            np.minimum(distances, self._limit, out=distances, where=labels < np.inf)
        if self._at_leaves is None:
            return self._spread(distances, unreached)
        return distances if self.is_done else np.where(labels <= self._bound, distances, np.nan)

    def prices(self) -> Floats:
        return self._spread(self._labels / self._scale, self._beyond)

    def next_arc(self) -> Indices:
        slots = self._spread(np.where(self._labels < np.inf, self._slots, NO_ARC), NO_ARC)
        _slots_to_arcs(incoming(self._graph).arc, slots)
        return slots

    def _spread(self, values: Array, elsewhere: Any) -> Array:
        """Return, for every node, its value if its label is within the bound."""
        if self._bound < np.inf:
            values[self._labels > self._bound] = elsewhere
        if self._nodes is None:
            return values
        everywhere = np.full(self._graph.n_nodes, elsewhere, values.dtype)
        everywhere[self._nodes] = values
        return everywhere

    def _refuse_overflow(self, roots: Indices, leaves: Indices | None) -> None:
        """A sum that overflowed would pass for no path."""
        graph, prices, slots = self._graph, self.prices(), self._spread(self._slots, NO_ARC)
        overflowed = reachable(incoming(graph), graph.weight < np.inf, roots) & (prices == np.inf)
        if (overflowed if leaves is None else overflowed[leaves]).any():
            raise too_long()
        prices[overflowed], slots[overflowed] = LARGEST, NO_ARC
        self._nodes, self._labels, self._slots = None, prices, slots


def solve_by_dijkstra(graph: Graph, destination: int, origins: Indices, run: Run) -> TreeSolution:
    found = Search(graph, one_end(destination), origins, np.inf, run)
    return TreeSolution(found.next_arc(), found.prices(), found.distances())


def fill_rows(
    graph: Graph,
    roots: Indices,
    leaves: Indices,
    limit: float,
    out: Floats,
    run: Run,
    allowance: float = np.inf,
) -> bool:
    """Write the leaves' distances to each root, unless time or an `allowance` of scans runs out.

    No sum may overflow.
    """
    (layout, base), steps, space = _layout_of(graph), steps_of(graph), _take_workspace(graph)
    bound, row = steps_within(limit, steps.scale, steps.grid is not None), 0
    numbers = bound, base, steps.scale, limit
    while row < len(roots) and allowance > 0 and not run.expired():
        budget = int(min(SLICE, allowance + 1))
        done, scans = _fill(layout, space, roots[row:], _ZERO, leaves, numbers, out[row:], budget)
        count_searches(run, done, scans)
        row, allowance = row + done, allowance - scans
    clear(space)
    thread_cache(graph, topology=True)["workspace"] = space
    return row == len(roots)


def _layout_of(graph: Graph) -> tuple[Layout, float]:
    def build() -> tuple[Layout, float]:
        layout = lay_out(incoming(graph), steps_of(graph).values)
        return layout, base_for(layout)

    return cached(graph, "dijkstra", build)


def _take_workspace(graph: Graph) -> Workspace:
    """One that is not put back, as after Ctrl-C, is never used again."""
    return thread_cache(graph, topology=True).pop("workspace", None) or new_workspace(graph.n_nodes)


@kernel
def _start(
    arcs: Layout, space: Workspace, leaves: Indices, budget: int, roots: Indices, offsets: Floats
) -> int:
    """One call from Python, which takes as long as a small search."""
    seed(space, roots, offsets)
    return advance(arcs, space, leaves, budget)


@kernel
def _slots_to_arcs(arc: Indices, slots: Indices) -> None:
    for at in range(len(slots)):
        if slots[at] >= 0:
            slots[at] = arc[unsigned(slots[at])]


@kernel
def _fill(
    arcs: Layout,
    space: Workspace,
    roots: Indices,
    zero: Floats,
    leaves: Indices,
    numbers: tuple[float, float, float, float],
    out: Floats,
    budget: int,
) -> tuple[int, int]:
    """Work for one slice, which may end within a search. Returns the rows done, and the scans."""
    (bound, base, scale, limit), row, scans, work = numbers, 0, 0, 0
    while row < len(roots) and scans + work < budget:
        if not space.state[SIZE]:
            space.levels[BOUND], space.levels[BASE] = bound, base
            seed(space, roots[row : row + 1], zero)
        scans += advance(arcs, space, leaves, budget - scans)
        if space.levels[FRONT] == np.inf:
            for at in range(len(leaves)):
                label = space.label[unsigned(leaves[at])]
                out[row, at] = min(label / scale, limit) if label < np.inf else np.inf
            clear(space)
            row, work = row + 1, work + len(leaves) // 16
    return row, scans

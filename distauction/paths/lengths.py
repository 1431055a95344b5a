"""Put a graph's weights on the grid, with none negative, for the auction to work on."""

from dataclasses import dataclass, replace

import numpy as np

from distauction.core.adjacency import incoming, outgoing, reachable
from distauction.core.errors import InputError, NegativeCycle
from distauction.core.fixed import LARGEST, Fixed, Grid, to_fixed
from distauction.core.graph import Graph, cached
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen
from distauction.paths.negative import feasible_prices
from distauction.paths.network import FAR, INFINITE, LONGEST, Network

#: Fractions are lengthened by this share of their size, so that a cycle which is zero but for the
#: rounding of its own weights does not count as negative.
ROUNDING_NOISE = 2.0**-50


@dataclass(frozen=True)
class Lengths:
    """Weights as `grid.to_float(length + offset[tail] - offset[head]) + remainder`."""

    network: Network
    grid: Grid
    #: Prices that were folded into the lengths to make none negative; None if none was.
    offset: Integers | None
    #: Zero or more, unless there is an `offset`; None if the grid is exact.
    remainder: Floats | None
    #: Set if arcs were closed to avoid negative cycles: +inf for a node with no path, -inf for
    #: one that no origin reaches, and 0 for the rest. These prices satisfy the closed arcs.
    outside: Floats | None = None

    def to_grid(self, prices: Floats, destination: int) -> Integers:
        """Turn a user's prices into prices for `network`, relative to the destination's."""
        base = prices[destination] if np.isfinite(prices[destination]) else 0.0
        with np.errstate(over="ignore"):
            steps = np.rint(self.grid.to_steps(prices - base))
        price = np.clip(steps, -2 * LONGEST, 2 * LONGEST).astype(np.int64)
        if self.offset is not None:
            price -= self.offset - self.offset[destination]
        price[np.isposinf(prices)] = INFINITE
        return price

    def from_grid(self, price: Integers, destination: int, *, clip: bool = False) -> Floats:
        """Turn prices for `network` into the user's units.

        One beyond the range of floats is an `InputError`, or with `clip` becomes the nearest float.
        """
        shifted = price if self.offset is None else price + (self.offset - self.offset[destination])
        with np.errstate(over="ignore"):
            prices = self.grid.to_float(shifted)
        if self.grid.exponent > 0 and np.isinf(prices[price < FAR]).any():
            if not clip:
                raise too_long()
            prices = prices.clip(-LARGEST, LARGEST)
        if price.max(initial=0) >= FAR:
            prices[price >= FAR] = np.inf
        if self.outside is not None:
            prices = np.where(self.outside == 0, prices, self.outside)
        return prices


def too_long() -> InputError:
    return InputError("a path is longer than the largest float; use inf to close an arc")


def lengths_for(graph: Graph, destination: int, origins: Indices, run: Run) -> Lengths:
    """Return the lengths that paths from `origins` to `destination` may use.

    Raises `NegativeCycle` only for a cycle that one of those paths could go round. Where there is
    a `remainder`, rounding may hide a slight one; `signed_for` misses none.
    """
    try:
        return cached(
            graph, "lengths", lambda: to_lengths(graph, graph.weight, open_arcs(graph), run)
        )
    except NegativeCycle:
        usable, outside = usable_arcs(graph, destination, origins)
    return replace(to_lengths(graph, graph.weight, usable, run), outside=outside)


def usable_arcs(graph: Graph, destination: int, origins: Indices) -> tuple[Mask, Floats]:
    """Mark the arcs that a path from `origins` could use, and give `Lengths.outside` for them."""
    is_open = open_arcs(graph)
    if is_open is None:
        is_open = np.ones(graph.n_arcs, np.bool_)
    reached = reachable(outgoing(graph), is_open, origins)
    leads_on = reachable(incoming(graph), is_open, np.array([destination], np.int32))
    usable = is_open & reached[graph.tails] & leads_on[graph.heads]
    return usable, np.where(leads_on, np.where(reached, 0.0, -np.inf), np.inf)


def open_arcs(graph: Graph) -> Mask | None:
    """Mark the arcs whose weights are finite; None means all."""
    return cached(
        graph,
        "finite weights",
        lambda: None if graph.weight.max(initial=0) < np.inf else np.isfinite(graph.weight),
    )


def to_lengths(graph: Graph, weight: Array, is_open: Mask | None, run: Run) -> Lengths:
    """Round weights down, so that prices bound true distances from below.

    If any is negative, round up instead, so that no zero cycle turns negative.
    """
    if is_open is not None:
        weight = np.where(is_open, weight, 0)
    negative = bool(weight.min(initial=0) < 0)
    fixed = _on_grid(weight, graph.n_nodes, negative)
    steps, offset = fixed.steps, None
    if is_open is not None:
        steps = np.where(is_open, steps, INFINITE)
    if negative:
        offset = feasible_prices(Network(graph, steps), run)
        reduced = steps + offset[graph.heads] - offset[graph.tails]
        steps = np.where(steps >= FAR, INFINITE, reduced)
    return Lengths(Network(graph, frozen(steps)), fixed.grid, offset, fixed.remainder)


def _on_grid(weight: Array, n_nodes: int, negative: bool) -> Fixed:
    size = np.abs(weight, dtype=np.float64) if negative else weight
    largest = float(size.max(initial=0))
    # A simple path has fewer arcs than there are nodes, and uses each arc at most once.
    with np.errstate(over="ignore"):
        multiple = min(n_nodes, float(size.sum(dtype=np.float64)) / largest) if largest else 1.0
    # Folding in the offset can double a path's length, and rounding up adds a step to each arc.
    limit = (LONGEST / 2 - n_nodes) / multiple
    fixed = to_fixed(weight, limit, round_up=negative)
    if negative and fixed.grid.exponent and (forgiven := lengthened(weight)) is not None:
        return to_fixed(forgiven, limit, round_up=True)
    return fixed


def lengthened(weight: Array) -> Floats | None:
    """Add `ROUNDING_NOISE` to the weights that are not whole; None if there are none."""
    if weight.dtype.kind == "i" or (is_whole := weight == np.rint(weight)).all():
        return None
    longer: Floats = weight + np.abs(np.where(is_whole, 0, weight)) * ROUNDING_NOISE
    return longer

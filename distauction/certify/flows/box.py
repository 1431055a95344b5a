"""Check that a flow keeps its bounds and its balances.

Whole numbers are checked exactly. Otherwise a node may miss by `RELATIVE_ERROR` of the fractions
that pass through it, and by the rounding of its own amounts; never by a share of another node's.
"""

from typing import Any, NamedTuple

import numpy as np

from distauction.core.errors import VerificationError
from distauction.core.graph import Graph, describe_arc
from distauction.core.types import Array, Floats, Mask
from distauction.problems.flows.rounding import is_counted, is_whole
from distauction.problems.flows.unbounded_integers import net_outflow

#: The promised accuracy, as a share of the answer.
RELATIVE_ERROR = 1e-9
#: What storing and adding floats can hide, as a share of them.
FLOAT_NOISE = 2.0**-48
#: Fractions in an answer to a problem in whole numbers may miss by no more than this.
FRACTION = 1e-6
#: Below this, floats have too few digits for a relative error.
TINY = 2.0**-1060


class Box(NamedTuple):
    """A flow that lies within its bounds, which are 0 and 0 on a closed arc."""

    #: Integers if it is checked exactly.
    flow: Array
    lower: Array
    upper: Array
    #: Whether the problem's amounts are whole numbers.
    is_whole: bool
    #: The flow's cost or value, and by how much a stated value may differ.
    objective: float = 0
    tolerance: float = 0

    @property
    def is_exact(self) -> bool:
        return self.flow.dtype.kind == "i"

    def leeway(self, sizes: Any) -> Array:
        """Return by how much sums of flows may miss, given the sizes of their terms."""
        leeway: Array = RELATIVE_ERROR * sizes
        if self.is_whole:
            leeway = np.minimum(leeway, FRACTION + FLOAT_NOISE * sizes)
        return 0 * leeway if self.is_exact else leeway + TINY

    def rooms(self) -> tuple[Floats, Floats]:
        """Return how much more each arc could carry, and how much less; a bound's noise is 0."""
        noise = self.leeway(np.abs(self.flow, dtype=np.float64))
        ahead, behind = _excess(self.upper, self.flow), _excess(self.flow, self.lower)
        return np.where(ahead > noise, ahead, 0), np.where(behind > noise, behind, 0)


def check_bounds(graph: Graph, flow: Array, closed: Mask, supply: Array) -> Box:
    """Raise `VerificationError` unless each arc's flow is within its bounds."""
    flow = np.asarray(flow)
    if flow.shape != (graph.n_arcs,) or flow.dtype.kind not in "if" or not np.isfinite(flow).all():
        raise VerificationError("the answer needs a finite flow for each arc")
    lower = np.zeros(graph.n_arcs, np.int64) if graph.lower is None else graph.lower
    upper = np.full(graph.n_arcs, np.inf) if graph.capacity is None else graph.capacity
    lower, upper = np.where(closed, np.maximum(lower, 0), lower), np.where(closed, 0, upper)
    is_exact = is_whole(supply) if flow.dtype.kind == "i" else is_counted(np.append(flow, supply))
    flow = flow.astype(np.int64 if is_exact else np.float64)
    whole = is_whole(supply) and is_whole(lower) and is_whole(upper[upper < 2**62])
    box = Box(flow, lower, upper, whole)
    margin = box.leeway(np.abs(flow, dtype=np.float64))
    for arc in np.flatnonzero((_excess(lower, flow) > margin) | (_excess(flow, upper) > margin))[
        :1
    ]:
        raise VerificationError(
            f"{describe_arc(graph, arc)} carries {flow[arc]}, "
            f"outside its bounds of {lower[arc]} and {upper[arc]}"
        )
    return box


def balances(graph: Graph, box: Box) -> tuple[Array, Floats]:
    """Return what each node sends less what it gets, and by how much that may miss."""
    flow, ends = box.flow, (graph.tails, graph.heads)
    if box.is_exact:
        flow = flow.astype(object) if np.abs(flow, dtype=np.float64).sum() >= 2**62 else flow
        return net_outflow(*ends, flow, graph.n_nodes), np.zeros(graph.n_nodes)
    sizes = np.abs(flow) * (graph.tails != graph.heads)
    # Halves keep the sums finite.
    fractions = at_nodes(graph, sizes / 2 * (flow != np.rint(flow)))
    tolerance = 2 * box.leeway(fractions) + at_nodes(graph, FLOAT_NOISE * sizes)
    return net_outflow(*ends, flow.astype(np.longdouble), graph.n_nodes).astype(float), tolerance


def at_nodes(graph: Graph, values: Floats) -> Floats:
    """Sum each arc's value at both of its ends."""
    return np.bincount(  # type: ignore[return-value, unused-ignore]
        np.append(graph.tails, graph.heads), np.append(values, values), graph.n_nodes
    )


def size_of(values: Array) -> float:
    return max(-float(values.min(initial=0)), float(values.max(initial=0)))


def _excess(left: Array, right: Array) -> Floats:
    """Subtract, with the right sign even for integers that floats cannot tell apart."""
    difference: Floats = left.astype(np.float64) - right
    if "i" in (left.dtype.kind, right.dtype.kind):
        size = np.abs(right, dtype=np.float64)
        for at in np.flatnonzero((size >= 2**53) & (np.abs(difference) <= 2**11) & (size < np.inf)):
            difference[at] = int(left[at]) - int(right[at])
    return difference

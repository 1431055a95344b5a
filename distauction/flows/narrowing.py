"""Choose the arcs that a phase of ε-scaling works on.

An arc whose reduced cost is many ε from zero is unlikely to change its flow again, so a phase
leaves it out. That is a guess, never relied on: the next phase looks at every arc afresh, and so
does the proof. The flow that a phase starts from is feasible on the arcs that remain.
"""

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.types import Indices, Integers, unsigned
from distauction.flows.residual import HUGE, LEFT_OUT, OUT, Arcs, Residual, move, slots

#: Arcs within this many ε of level are kept, and at first at least this many arcs a node. Fewer
#: make a phase quicker, but let prices drift until arcs that were left out are far downhill.
NEAR = 128
ARCS_PER_NODE = 2.0
#: Arcs sampled to estimate a quantile.
_SAMPLE = 2048


def sample_of(n_arcs: int) -> Integers:
    """Pick arcs at random. Every k-th could all be of one kind, since inputs have patterns."""
    if n_arcs <= _SAMPLE:
        return np.arange(n_arcs)
    return np.random.default_rng(0).integers(n_arcs, size=_SAMPLE)


def width_for(arcs: Arcs, price: Integers, scale: int, epsilon: int, kept: float) -> int:
    """Return a bound on reduced costs that keeps the near arcs, and at least `kept` in all."""
    share = kept / max(1, len(arcs.tail))
    if share > 0.7:
        return HUGE
    sample = sample_of(len(arcs.tail))
    reduced = scale * arcs.cost[sample] + price[arcs.head[sample]] - price[arcs.tail[sample]]
    return min(HUGE, max(NEAR * epsilon, int(np.sort(np.abs(reduced))[int(share * len(sample))])))


@inlined
def _slack(arcs: Arcs, flow: Integers, price: Integers, scale: int, arc: int) -> tuple[int, int]:
    """Return an arc's reduced cost, and by how much a slot of it that has room is downhill."""
    reduced = scale * arcs.cost[arc] + price[unsigned(arcs.head[arc])]
    reduced -= price[unsigned(arcs.tail[arc])]
    return reduced, max(-reduced * (flow[arc] < arcs.span[arc]), reduced * (flow[arc] > 0), 0)


@kernel
def choose_arcs(
    arcs: Arcs, flow: Integers, price: Integers, scale: int, width: int, network: Residual
) -> None:
    """Mark for `lay_out` the arcs that are downhill or within `width` of level."""
    for arc in range(len(flow)):
        reduced, fall = _slack(arcs, flow, price, scale, arc)
        network.slot[arc] = 0 if (abs(reduced) <= width) | (fall > 0) else LEFT_OUT


@kernel
def find_downhill(
    arcs: Arcs, flow: Integers, price: Integers, scale: int, slack: int, found: Indices
) -> int:
    """List the arcs that are downhill by more than `slack`, and return how many there are."""
    count = 0
    for arc in range(len(flow)):
        if _slack(arcs, flow, price, scale, arc)[1] > slack:
            found[count] = arc
            count += 1
    return count


@kernel
def fill_downhill(network: Residual, price: Integers, excess: Integers) -> None:
    """Fill every downhill slot, which restores complementary slackness at any ε."""
    for node in range(len(price)):
        for slot in slots(network, node):
            value = network.cost[slot] + price[unsigned(network.head[slot])]
            if network.gate[slot] & OUT & (value < price[node]):
                move(network, excess, np.int64(slot), network.room[slot])  # type: ignore[arg-type]

"""Many versions of one flow problem, each warm-started from the same base solution.

Scenarios are independent, so workers exchange nothing: each holds the network and the base, takes
scenarios on demand, and is sent only the values that differ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from distauction.core.errors import Error
from distauction.core.fixed import Grid
from distauction.core.graph import Details, Graph, details_of, labelled_graph
from distauction.core.labels import Labels
from distauction.core.run import Run
from distauction.core.types import Array, Integers
from distauction.distributed.protocol.crew import Crew
from distauction.distributed.protocol.dealer import Dealer
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.protocol.role import Context, Role
from distauction.flows.min_cost import PricedFlow, Start, solve_min_cost
from distauction.flows.residual import Expired

#: What a scenario may change.
VALUES = ("weight", "capacity", "lower", "supply")


def solve_scenario(graph: Graph, start: Start | None, run: Run) -> PricedFlow:
    """Solve one scenario, in a thread or on a worker."""
    return solve_min_cost(graph, run, start=start)


def solve_on_cluster(
    base: Graph, start: Start | None, scenarios: Sequence[Graph], run: Run, cluster: Hosts
) -> Iterator[tuple[int, PricedFlow | None, Integers]]:
    """Yield each scenario's position, solution and counts as it finishes.

    There is no solution where the worker met an error, or a flow too wide for a message. The caller
    solves those itself.
    """
    data = {
        "tails": base.tails,
        "heads": base.heads,
        "n_nodes": base.n_nodes,
        "zones": details_of(base).zones,
        "values": {name: getattr(base, name) for name in VALUES},
        "start": None if start is None else _pack_start(start, None),
    }

    def request(at: int, _worker: int) -> Message:
        return {
            name: difference(getattr(scenarios[at], name), getattr(base, name)) for name in VALUES
        }

    with Crew(cluster, ScenarioWorker, data, run) as crew:
        for at, reply in Dealer(crew, request, depth=2).deal(range(len(scenarios))):
            found = reply.body["solution"]
            yield at, found and _unpack_solution(found, start), reply.body["counts"]


class ScenarioWorker(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        labels, details = Labels(range(data["n_nodes"])), Details(zones=data["zones"])
        self._base = labelled_graph(labels, data["tails"], data["heads"], details, **data["values"])
        self._start = data["start"] and _unpack_start(data["start"], None)

    def handle(self, request: Message) -> Message:
        base, before = self._base, self.context.counts.copy()
        values = {name: restore(request[name], getattr(base, name)) for name in VALUES}
        try:
            found = solve_scenario(base.replace(**values), self._start, self.context)
            solution = None if found.wide else _pack_solution(found, self._start)
        except (Error, Expired):
            solution = None
        return {"solution": solution, "counts": self.context.counts - before}


def difference(values: Array | None, base: Array | None) -> Message:
    """Encode `values` by where they differ from `base`, if that is shorter."""
    if values is not None and base is not None and values.dtype == base.dtype:
        changed = np.flatnonzero(values != base)
        if 2 * len(changed) <= len(base):
            return {"at": changed, "values": values[changed]}
    return {"at": None, "values": values}


def restore(change: Message, base: Array | None) -> Any:
    if change["at"] is None or base is None:
        return None if change["values"] is None else change["values"].copy()
    values = base.copy()
    values[change["at"]] = change["values"]
    return values


def _pack_start(start: Start, base: Start | None) -> Message:
    return {
        "flow": difference(start.flow, base.flow if base else None),
        "price": difference(start.price, base.price if base else None),
        "grids": [astuple(start.flow_grid), astuple(start.price_grid)],
    }


def _unpack_start(fields: Message, base: Start | None) -> Start:
    flow_grid, price_grid = (Grid(*grid) for grid in fields["grids"])
    flow = restore(fields["flow"], base.flow if base else None)
    return Start(
        flow, flow_grid, restore(fields["price"], base.price if base else None), price_grid
    )


def _pack_solution(solution: PricedFlow, base: Start | None) -> Message:
    return {
        # As text, since a whole cost may pass 64 bits.
        "cost": str(solution.cost) if isinstance(solution.cost, int) else solution.cost,
        "flow": difference(solution.flow, solution.start.flow),
        "prices": difference(solution.prices, solution.start.price),
        "gap": solution.gap,
        "start": _pack_start(solution.start, base),
    }


def _unpack_solution(fields: Message, base: Start | None) -> PricedFlow:
    start, cost = _unpack_start(fields["start"], base), fields["cost"]
    return PricedFlow(
        int(cost) if isinstance(cost, str) else cost,
        restore(fields["flow"], start.flow),
        restore(fields["prices"], start.price),
        fields["gap"],
        start,
    )

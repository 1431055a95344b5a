"""Scenarios with convex costs or gains, dealt out as in `scenarios`."""

from collections.abc import Iterator, Mapping

from distauction.certify.nonlinear import duality as certificate
from distauction.core.errors import Error
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.types import Floats, Integers
from distauction.distributed.flows.scenarios import difference, restore
from distauction.distributed.protocol.crew import Crew
from distauction.distributed.protocol.dealer import Dealer
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.protocol.role import Context, Role
from distauction.nonlinear.proving import Prover, Solution
from distauction.problems.nonlinear.problem import ARRAYS, Problem, Steps


def solve_on_cluster(
    base: Problem,
    start: tuple[Floats | None, Floats | None],
    problems: Mapping[int, Problem],
    run: Run,
    cluster: Hosts,
) -> Iterator[tuple[int, Solution | None, Integers]]:
    """Yield each problem's key, solution and counts; no solution where a worker met an error."""
    data = {
        "arcs": [base.graph.tails, base.graph.heads],
        "arrays": {name: getattr(base, name) for name in ARRAYS},
        "steps": [list(steps) for steps in base.steps],
        "tolerance": base.tolerance,
        "start": list(start),
    }

    def request(at: int, _worker: int) -> Message:
        problem = problems[at]
        fields = {name: difference(getattr(problem, name), getattr(base, name)) for name in ARRAYS}
        steps = None if problem.steps is base.steps else [list(part) for part in problem.steps]
        return {**fields, "steps": steps}

    with Crew(cluster, NonlinearWorker, data, run) as crew:
        for at, reply in Dealer(crew, request, depth=2).deal(list(problems)):
            found = reply.body["solution"]
            if found is not None:
                found = Solution(found[0].copy(), found[1].copy(), *found[2:])
            yield at, found, reply.body["counts"]


class NonlinearWorker(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._data = data
        self._graph = Graph(*data["arcs"], n_nodes=len(data["arrays"]["supply"]))

    def handle(self, request: Message) -> Message:
        data, before = self._data, self.context.counts.copy()
        steps = data["steps"] if request["steps"] is None else request["steps"]
        problem = Problem(
            self._graph,
            tolerance=data["tolerance"],
            steps=[Steps(*part) for part in steps],
            **{name: restore(request[name], data["arrays"][name]) for name in ARRAYS},
        )
        try:
            solution = list(Prover(certificate, self.context).solve(problem, *data["start"]))
        except Error:
            solution = None
        return {"solution": solution, "counts": self.context.counts - before}

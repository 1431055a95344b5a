"""A batch of flow problems on one network."""

import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from distauction.api.flows.min_cost_flow import PRICE_REPAIR
from distauction.api.flows.results import MinCostFlow
from distauction.api.nonlinear.results import NonlinearFlow
from distauction.api.nonlinear.scenarios import NonlinearBatch
from distauction.api.options import check_cluster
from distauction.core.errors import Infeasible, InputError, TimeLimit, Unbounded
from distauction.core.graph import Graph, GraphLike
from distauction.core.run import Progress, Run, running, thread_count
from distauction.core.stats import Stats
from distauction.core.types import Node
from distauction.distributed.flows.scenarios import VALUES, solve_on_cluster, solve_scenario
from distauction.distributed.placement import (
    MESSAGE,
    NUMBER,
    Load,
    is_forced,
    keep_here,
    where_it_pays,
)
from distauction.distributed.protocol.crew import TICK
from distauction.distributed.protocol.network import Hosts
from distauction.flows.min_cost import Start
from distauction.flows.residual import Expired
from distauction.problems.nonlinear.costs import Cost
from distauction.problems.nonlinear.problem import TOLERANCE
from distauction.tables.convert import as_graph

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

#: None only in the `partial` of a `TimeLimit`.
Outcome: TypeAlias = MinCostFlow | NonlinearFlow | Infeasible | Unbounded | None

#: What a scenario may change besides the graph's own values.
TERMS = ("costs", "gain", "at_most")


class Outcomes(list[Outcome]):
    """A list with one entry for each scenario; `stats` has the work of the whole batch."""

    stats: Stats


def solve_scenarios(
    graph: GraphLike,
    scenarios: Iterable[Mapping[str, Any] | Graph],
    *,
    costs: Cost | Sequence[Cost] | None = None,
    gain: ArrayLike | None = None,
    at_most: bool | Iterable[Node] = False,
    tolerance: float = TOLERANCE,
    warm_start: MinCostFlow | NonlinearFlow | None = None,
    cluster: "Cluster | None" = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Outcomes:
    """Solve the min-cost flow problem of `graph` under each scenario, from one base solution.

    Returns a list in the order of `scenarios`. One that has no optimum does not stop the rest: its
    entry is the `Infeasible` or `Unbounded` error, with the proof.

    Parameters
    ----------
    scenarios
        Each is a mapping of what `graph.replace` takes, or a graph made by it. A mapping may also
        have its own `costs`, `gain` and `at_most`.
    costs, gain, at_most, tolerance
        As for `gain_flow`. With any of the first three, here or in a scenario, every result is
        one of `gain_flow`.
    warm_start
        The base solution; by default `graph` is solved first.
    cluster
        Spread the scenarios over its workers, once they prove long enough to pay for that.
    threads
        How many scenarios to solve at once in this process; by default one for each core.
    time_limit
        Seconds after which to raise `TimeLimit`, whose `partial` has None for the unfinished.
    progress
        True for a bar on standard error, or a function of (done, total).

    Examples
    --------
    >>> from distauction import Graph, solve_scenarios
    >>> graph = Graph([0, 0], [1, 1], weight=[1, 5], capacity=3, supply=[4, -4])
    >>> results = solve_scenarios(graph, [{"weight": [6, 5]}, {"capacity": 4}, {"capacity": 1}])
    >>> results[0].cost, results[1].cost, type(results[2]).__name__
    (21, 4, 'Infeasible')
    """
    graph = as_graph(graph)
    if isinstance(scenarios, Mapping) or not isinstance(scenarios, Iterable):
        raise InputError("scenarios must be a list of mappings, such as [{'weight': ...}]")
    scenarios = list(scenarios)
    size = len(scenarios)
    versions = [_version(graph, scenario, at) for at, scenario in enumerate(scenarios)]
    changes = [
        {
            name: scenario[name]
            for name in TERMS
            if isinstance(scenario, Mapping) and name in scenario
        }
        for scenario in scenarios
    ]
    batch: _Batch
    if costs is None and gain is None and at_most is False and not any(changes):
        batch = _LinearBatch([*versions, graph])
    else:
        at_most = list(at_most) if isinstance(at_most, Iterator) else at_most
        terms = {"costs": costs, "gain": 1 if gain is None else gain, "at_most": at_most}
        batch = NonlinearBatch(
            [*versions, graph], [*changes, {}], {**terms, "tolerance": tolerance}
        )
    if warm_start is not None and not (
        isinstance(warm_start, MinCostFlow | NonlinearFlow)
        and _same_network(graph, warm_start._graph)
    ):
        raise InputError("warm_start must be a cheapest flow on the same nodes and arcs")
    check_cluster(cluster)
    threads = thread_count(threads)
    outcomes = Outcomes([None] * size)
    with running(time_limit, progress) as run:
        base = warm_start or (_solve(batch, size, _Share(run), run) if size else None)
        if isinstance(base, MinCostFlow | NonlinearFlow):
            batch.start_from(base)
        here, there = partial(_in_threads, batch, threads), partial(_on_cluster, batch)
        # The coordinator compares every value with the base, and verifies the answer.
        numbers = len(VALUES) * graph.n_arcs
        load = Load(type(batch).__name__, numbers, MESSAGE + NUMBER * numbers)
        if cluster is not None and not is_forced(cluster) and batch.holds_code:
            keep_here(cluster, run, "a Derivative cannot be sent to them")
            cluster = None
        finished = where_it_pays(range(size), here, there, cluster, run, load, threads)
        for done, (at, outcome) in enumerate(finished, 1):
            outcomes[at] = outcome
            run.report(done, size)
    outcomes.stats = run.finish(PRICE_REPAIR)
    if unfinished := outcomes.count(None):
        raise TimeLimit(
            f"{len(outcomes) - unfinished} of {len(outcomes)} scenarios were finished "
            f"in {time_limit} s",
            outcomes,
        )
    return outcomes


class _Share(Run):
    """One scenario's own counts, under the batch's clock."""

    def __init__(self, batch: Run) -> None:
        super().__init__()
        self._batch, self.cancelled = batch, False

    @property
    def seconds_left(self) -> float:
        return -math.inf if self.cancelled else self._batch.seconds_left


def _version(graph: Graph, scenario: Any, at: int) -> Graph:
    if isinstance(scenario, Graph) and _same_network(graph, scenario):
        return scenario
    if not isinstance(scenario, Mapping) or not all(isinstance(name, str) for name in scenario):
        raise InputError(f"scenario {at} must be a mapping, or a graph with the same arcs")
    try:
        return graph.replace(**{name: scenario[name] for name in scenario.keys() - TERMS})
    except InputError as error:
        raise InputError(f"scenario {at}: {error}") from None


def _same_network(graph: Graph, other: Graph) -> bool:
    return graph.n_nodes == other.n_nodes and all(
        ours is theirs or np.array_equal(ours, theirs)
        for ours, theirs in ((graph.tails, other.tails), (graph.heads, other.heads))
    )


class _Batch(Protocol):
    """The scenarios by position, with the base problem after them."""

    #: Whether no scenario can go to a worker, since each has a function of the user's.
    holds_code: bool

    def start_from(self, result: Any) -> None: ...

    def solve(self, at: int, run: Run) -> Outcome: ...

    def on_cluster(
        self, wanted: Sequence[int], run: Run, cluster: Hosts
    ) -> Iterator[tuple[int, Any, Any]]:
        """Yield each scenario's position, result and counts; no result means: solve it here."""


class _LinearBatch:
    holds_code = False

    def __init__(self, versions: Sequence[Graph]) -> None:
        self._versions = versions
        self._start: Start | None = None

    def start_from(self, result: Any) -> None:
        if not isinstance(result, MinCostFlow):
            raise InputError("warm_start must be a result of min_cost_flow")
        self._start = result._start

    def solve(self, at: int, run: Run) -> Outcome:
        try:
            solution = solve_scenario(self._versions[at], self._start, run)
        except (Infeasible, Unbounded) as error:
            return error.with_traceback(None)
        except Expired:
            return None
        return MinCostFlow(self._versions[at], solution, Stats()) if solution.is_finished else None

    def on_cluster(
        self, wanted: Sequence[int], run: Run, cluster: Hosts
    ) -> Iterator[tuple[int, Any, Any]]:
        versions, base = [self._versions[at] for at in wanted], self._versions[-1]
        for at, solution, counts in solve_on_cluster(base, self._start, versions, run, cluster):
            yield wanted[at], solution and MinCostFlow(versions[at], solution, Stats()), counts


def _solve(batch: _Batch, at: int, share: Run, add_to: Run) -> Outcome:
    if share.expired():
        return None
    outcome = batch.solve(at, share)
    add_to.counts += share.counts
    if isinstance(outcome, MinCostFlow | NonlinearFlow):
        outcome.stats = share.finish(PRICE_REPAIR)
    return outcome


def _in_threads(
    batch: _Batch, threads: int, wanted: Sequence[int], run: Run
) -> Generator[tuple[int, Outcome], None, None]:
    clock = _Share(run)

    def solve(at: int) -> tuple[Outcome, Run]:
        tally = Run()
        return _solve(batch, at, _Share(clock), tally), tally

    with ThreadPoolExecutor(threads) as pool:
        try:
            for at, future in [(at, pool.submit(solve, at)) for at in wanted]:
                # Waiting in short spells lets Ctrl-C through.
                while wait([future], TICK).not_done:
                    pass
                outcome, tally = future.result()
                run.counts += tally.counts
                yield at, outcome
        finally:
            clock.cancelled = True


def _on_cluster(
    batch: _Batch, wanted: Sequence[int], run: Run, cluster: Hosts
) -> Iterator[tuple[int, Outcome]]:
    for at, result, counts in batch.on_cluster(wanted, run, cluster):
        if result is None:
            yield at, _solve(batch, at, _Share(run), run)
            continue
        result.stats._add(counts)
        result.stats.engine = result.stats.engine or PRICE_REPAIR
        result.verify()
        yield at, result

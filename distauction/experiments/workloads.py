"""Seeded problems that run alike in one process and on any cluster."""

import math
import weakref
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

import distauction as da
from distauction.core.drafts import scratch_folder
from distauction.core.errors import InputError, VerificationError
from distauction.core.files import PathLike
from distauction.core.graph import Graph, details_of, labels_of
from distauction.formats.problems.cost_file import read_costs
from distauction.formats.stored.split_graph import SplitGraph
from distauction.generators.catalogue import generate
from distauction.generators.joined import joined_copies
from distauction.paths.regions.scheduler import parts_for

#: For each problem, its `size` by default, and what that counts.
SIZES = {
    "tree": (256, "origins"),
    "matrix": (256, "destinations, each with 1,024 origins or more"),
    "flow": (20_000, "nodes"),
    "assignment": (4_000, "rows"),
}
#: Nodes in the generated city on which trees and matrices run.
CITY_NODES = 100_000
_MATRIX_ORIGINS = 1024


@dataclass
class Workload:
    #: Takes `cluster=` and `progress=`, and returns a result.
    solve: Callable[..., Any]
    #: The result's attribute that every correct answer shares.
    attribute: str
    #: Ways for one process to get the same answer, if `solve` is not the best.
    rivals: Sequence[Callable[[], Any]] = ()

    @cached_property
    def expected(self) -> Any:
        """The answer of one process, which has passed its own check."""
        result = (self.rivals or [self.solve])[0]()
        result.verify()
        return getattr(result, self.attribute)

    def check(self, result: Any) -> None:
        if not np.allclose(getattr(result, self.attribute), self.expected, rtol=2e-9, atol=0):
            raise VerificationError(f"the cluster's {self.attribute} and one process's differ")


def sample(name: str, size: int, seed: int = 0) -> Workload:
    """Return a problem for runs with faults: one of `SIZES`, "rising tree" or "prepared tree"."""
    kind, _, problem = name.rpartition(" ")
    family = Family(problem, size, seed, rising=kind == "rising", prepared=kind == "prepared")
    return family.workload(1, 6)


class Family:
    """One problem at growing amounts of work, on a generated input or on a `file`.

    A tree is solved on a split graph, which may be `prepared`; or, if prices are `rising`, by
    workers that each hold the whole graph.
    """

    def __init__(
        self,
        problem: str,
        size: int | None = None,
        seed: int = 0,
        file: PathLike | None = None,
        *,
        rising: bool = False,
        prepared: bool = False,
    ) -> None:
        if prepared and (rising or problem != "tree"):
            raise InputError("--prepare is for trees on split graphs, so not with --prices")
        self.is_split, self._prepared = problem == "tree" and not rising, prepared
        if problem not in SIZES:
            raise InputError(f"unknown problem {problem!r}; choose from {', '.join(SIZES)}")
        if file is not None and size is not None and problem in ("flow", "assignment"):
            raise InputError(f"a given {problem} problem has a size of its own")
        self.problem, self._seed, self._file = problem, seed, file
        self._size = SIZES[problem][0] if size is None else size

    @cached_property
    def _graph(self) -> Graph:
        if self._file is None:
            return generate("city", CITY_NODES, self._seed)
        return da.read_graph(self._file)

    def workload(self, multiple: int = 1, workers: int = 2) -> Workload:
        """Return the problem with about `multiple` times the work, for so many workers."""
        if self.is_split:
            return self._split_tree(multiple, workers)
        random, size = np.random.default_rng(self._seed), self._size * multiple
        if self.problem in ("tree", "matrix"):
            nodes = random.permutation(self._graph.nodes)
            if self.problem == "tree":
                solve = partial(da.path_tree, self._graph, nodes[0], np.resize(nodes[1:], size))
                return Workload(partial(solve, method="auction"), "distances", [solve])
            origins = np.resize(nodes[::-1], max(size, _MATRIX_ORIGINS))
            # Else only the larger matrices would prepare it, and do other work than the smaller.
            self._graph = da.prepare(self._graph)
            matrix = partial(da.distance_matrix, self._graph, origins, np.resize(nodes, size))
            return Workload(matrix, "distances")
        if self._file is not None and multiple > 1:
            raise InputError(f"weak scaling must generate its {self.problem} problems")
        if self.problem == "flow":
            graph = self._graph if self._file else generate("road-flow", size, self._seed)
            if details_of(graph).problem == "max":
                ends = list(details_of(graph).sources), list(details_of(graph).sinks)
                return Workload(partial(da.max_flow, graph, *ends), "value")
            return Workload(partial(da.min_cost_flow, graph), "cost")
        return Workload(partial(da.assignment, self._costs(random, multiple)), "cost")

    def _split_tree(self, multiple: int, workers: int) -> Workload:
        """More work is more copies of the graph. Every node is priced, whatever the origins."""
        graph: Any = self._graph
        if isinstance(graph, SplitGraph) and (multiple > 1 or self._prepared):
            raise InputError("a graph that is split already can be neither copied nor prepared")
        if multiple > 1:
            graph = joined_copies(graph, multiple, self._seed)
        random = np.random.default_rng(self._seed)
        end, *origins = labels_of(graph).names(random.integers(graph.n_nodes, size=1 + self._size))
        graphs = [graph]
        if not isinstance(graph, SplitGraph):
            parts = workers if self._prepared else parts_for(graph.n_nodes, workers)
            graphs = [da.prepare(graph) if self._prepared else graph]
            with ExitStack() as stack:
                folder = stack.enter_context(scratch_folder()) / "parts"
                graphs.append(da.split_graph(graph, folder, parts=parts, prepare=self._prepared))
                weakref.finalize(graphs[-1], stack.pop_all().close)
        solves = [partial(da.path_tree, each, end, origins) for each in graphs]
        return Workload(solves[-1], "distances", solves)

    def _costs(self, random: np.random.Generator, multiple: int) -> Any:
        if self._file is not None:
            return read_costs(self._file)
        x, y = random.random((2, round(self._size * math.sqrt(multiple)), 2))
        return np.hypot(x[:, :1] - y[:, 0], x[:, 1:] - y[:, 1])

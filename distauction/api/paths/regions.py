"""Path questions that regions answer: on a `SplitGraph`, or on a `Graph` with a cluster."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from distauction.api.options import check_cluster
from distauction.core.errors import InputError, TimeLimit
from distauction.core.graph import Graph, cached
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices
from distauction.distributed.paths.regions.tree import (
    Leaves,
    RegionTree,
    question_about,
    rows_on_regions,
    solver_for,
)
from distauction.distributed.protocol.crew import OutOfTime
from distauction.paths.network import AnyTree, bare_tree
from distauction.paths.regions.memory import split_in_memory
from distauction.paths.regions.partition import MAX_PARTS
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.parts import Split
from distauction.problems.paths.steps import to_steps

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster

#: With several regions each, the workers are busy together for more of the time.
PARTS_PER_WORKER = 8
#: Smaller regions than this are mostly border.
LEAST_NODES = 20_000


def check_split_options(method: str | None, prices: Any, cluster: object) -> None:
    check_cluster(cluster)
    if method not in (None, "auto"):
        raise InputError(
            f"method {method!r} needs the whole graph; a split graph takes only 'auto'"
        )
    if prices is not None:
        raise InputError("a split graph takes no starting prices; they need the whole graph")


def can_split(graph: Graph) -> bool:
    """Whether adding its lengths as floats keeps the promises, and none is negative."""

    def decide() -> bool:
        steps = to_steps(graph.weight)
        if steps is None or steps.least < 0:
            return False
        return steps.grid is not None or graph.weight.dtype.kind == "f"

    return cached(graph, "can split", decide)


def tree_on_split(
    split: Split,
    roots: Array,
    leaves: Indices | None,
    outward: bool,
    cluster: "Cluster | None",
    run: Run,
) -> RegionTree:
    try:
        return RegionTree(split, question_about(split, roots, outward), leaves, cluster, run)
    except OutOfTime:
        raise TimeLimit(f"the border's prices had not settled in {run.time_limit} s") from None


def tree_on_workers(
    graph: Graph, root: int, leaves: Indices | None, outward: bool, cluster: "Cluster", run: Run
) -> AnyTree:
    """Split a graph once for this many workers, who then keep their regions."""
    each = max(1, min(PARTS_PER_WORKER, graph.n_nodes // (LEAST_NODES * cluster.workers)))
    parts = min(cluster.workers * each if cluster.workers > 1 else 1, graph.n_nodes, MAX_PARTS)
    with suppress(TimeLimit):
        split = cached(graph, ("split", parts), lambda: split_in_memory(graph, parts, run))
        return tree_on_split(split, np.array([root]), leaves, outward, cluster, run)
    unfinished = np.full(graph.n_nodes if leaves is None else len(leaves), np.nan)
    return TreeSolution(bare_tree(graph.n_nodes, root), np.zeros(graph.n_nodes), unfinished)


def rows_on_split(
    split: Split,
    roots: Indices,
    leaves: Indices,
    outward: bool,
    blocks: Sequence[range],
    cluster: "Cluster | None",
    run: Run,
) -> Iterator[tuple[range, Floats]]:
    """Yield the blocks of a matrix with their rows, until all are done or time runs out."""
    asked = Leaves(split, leaves)
    with suppress(OutOfTime), solver_for(split, cluster, run) as solver:
        for block in blocks:
            yield (
                block,
                rows_on_regions(solver, split, roots[block.start : block.stop], asked, outward),
            )

"""Path questions that regions answer: on a `SplitGraph`, or on a `Graph` with a cluster."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from distauction.api.options import check_cluster
from distauction.core.errors import InputError, TimeLimit
from distauction.core.graph import Graph, cached
from distauction.core.run import Run
from distauction.core.types import Floats
from distauction.distributed.paths.regions.tree import (
    Leaves,
    RegionTree,
    rows_on_regions,
    solver_for,
)
from distauction.distributed.protocol.crew import OutOfTime
from distauction.paths.network import NO_ARC, ROOT, AnyTree
from distauction.paths.reach.growers import Wanted
from distauction.paths.regions.memory import split_in_memory
from distauction.paths.regions.survey import parts_for
from distauction.paths.solution import TreeSolution
from distauction.problems.paths.amounts import Amounts
from distauction.problems.paths.parts import Split
from distauction.problems.paths.steps import to_steps

if TYPE_CHECKING:
    from distauction.distributed.cluster import Cluster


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


def tree_on_split(split: Split, wanted: Wanted, cluster: "Cluster | None", run: Run) -> RegionTree:
    try:
        return RegionTree(split, wanted, cluster, run)
    except OutOfTime:
        raise TimeLimit(f"the border's prices had not settled in {run.time_limit} s") from None


def tree_on_workers(graph: Graph, wanted: Wanted, cluster: "Cluster", run: Run) -> AnyTree:
    """Split a graph once for this many workers, who then keep their regions."""
    parts = parts_for(graph.n_nodes, cluster.workers)
    with suppress(TimeLimit):
        split = cached(graph, ("split", parts), lambda: split_in_memory(graph, parts, run))
        return tree_on_split(split, wanted, cluster, run)
    next_arc, unfinished = (
        np.full(graph.n_nodes, NO_ARC, np.int32),
        np.full(len(wanted.ends(graph)), np.nan),
    )
    next_arc[wanted.roots] = ROOT
    return TreeSolution(next_arc, np.zeros(graph.n_nodes), unfinished)


def rows_on_split(
    split: Split,
    wanted: Wanted,
    along: Amounts | str | None,
    blocks: Sequence[range],
    cluster: "Cluster | None",
    run: Run,
) -> Iterator[tuple[range, Floats]]:
    """Yield the blocks of a matrix with their rows, until all are done or time runs out.

    Each root has a row of distances, which any sums `along` its paths follow.
    """
    roots, leaves, outward, limit = wanted
    assert leaves is not None
    with suppress(OutOfTime):
        if along is not None:
            for block in blocks:
                each = (wanted._replace(roots=roots[at : at + 1]) for at in block)
                trees = (RegionTree(split, one, cluster, run) for one in each)
                yield (
                    block,
                    np.array([np.append(t.distances, t.sums(leaves, along)) for t in trees]),
                )
            return
        asked = Leaves(split, leaves)
        with solver_for(split, cluster, run) as solver:
            for block in blocks:
                some = roots[block.start : block.stop]
                yield block, rows_on_regions(solver, split, some, asked, outward, limit)

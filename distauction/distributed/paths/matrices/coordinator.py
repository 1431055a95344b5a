"""The coordinator of a matrix. Trees with different roots share no prices, so it only deals."""

from collections.abc import Generator, Sequence
from contextlib import closing

import numpy as np

from distauction.core.errors import ClusterError
from distauction.core.graph import (
    Details,
    Graph,
    details_of,
    labelled_graph,
    preparation_of,
    with_preparation,
)
from distauction.core.labels import Labels
from distauction.core.run import Run
from distauction.core.types import Floats, Indices
from distauction.distributed.paths.matrices.worker import BlockWorker, MatrixWorker, describe
from distauction.distributed.placement import Load
from distauction.distributed.protocol.crew import Crew
from distauction.distributed.protocol.dealer import Dealer
from distauction.distributed.protocol.network import Hosts, Message
from distauction.paths.hierarchy.matrix import Sweeps, sweeps_for
from distauction.paths.hierarchy.metric import Metric
from distauction.paths.matrices.trees import Block, Forest, Work
from distauction.paths.negative import negative_cycle

#: Blocks are dealt in rounds of so many for each worker. That bounds how many can pile up behind
#: one that is late, at the cost of a short wait at the end of each round.
ROUND = 32
#: Beyond this many leaves, one sweep to them all is quicker than a climb from each.
DEALT_LEAVES = 4096


def distances_on_cluster(
    forest: Forest | Sweeps, blocks: Sequence[Block], run: Run, cluster: Hosts
) -> Generator[tuple[Block, Floats], None, None]:
    """Yield blocks with their rows as they finish, until all have or time runs out."""
    if isinstance(forest, Sweeps):
        width, crew = (
            len(forest.descent.places),
            Crew(cluster, BlockWorker, {"work": forest.distances}, run),
        )
    else:
        width, crew = len(forest.leaves), Crew(cluster, MatrixWorker, describe(forest), run)
    graph = forest.graph if isinstance(forest, Forest) else None
    with closing(_dealt(crew, graph, blocks)) as dealt:
        for block, rows in dealt:
            if rows.shape != (len(block), width):
                raise ClusterError("a worker's block does not fit the matrix")
            yield block, rows


def work_on_cluster(
    work: Work, graph: Graph, blocks: Sequence[Block], run: Run, cluster: Hosts
) -> Generator[tuple[Block, Floats], None, None]:
    """Do the same for any work that pickles. `graph` names the nodes of a negative cycle."""
    return _dealt(Crew(cluster, BlockWorker, {"work": work}, run), graph, blocks)


def path_load(kind: str, graph: Graph, handling: float) -> Load:
    """Workers are sent each arc's ends and weight."""
    return Load(kind, 3 * graph.n_arcs, handling)


def bare_graph(graph: Graph) -> Graph:
    """Return only what a worker needs of a graph: its arcs, weights, zones and any hierarchy."""
    labels, details = Labels(range(graph.n_nodes)), Details(zones=details_of(graph).zones)
    bare = labelled_graph(labels, graph.tails, graph.heads, details, weight=graph.weight)
    return with_preparation(bare, preparation_of(graph))


def _dealt(
    crew: Crew, graph: Graph | None, blocks: Sequence[Block]
) -> Generator[tuple[Block, Floats], None, None]:
    with crew:
        size = ROUND * len(crew.workers)
        # With few blocks, one that waits in a busy worker's hand would leave another worker idle.
        dealer = Dealer(crew, _request, depth=2 if len(blocks) >= 4 * len(crew.workers) else 1)
        for start in range(0, len(blocks), size):
            for block, reply in dealer.deal(blocks[start : start + size]):
                if "cycle" in reply.body and graph is not None:
                    raise negative_cycle(graph, reply.body["cycle"])
                yield block, reply.body["rows"]


def sweep_on_cluster(
    metric: Metric, root: int, leaves: Indices | None, outward: bool, run: Run, cluster: Hosts
) -> Floats:
    """Return the distances of one tree, as a matrix of one column or one row."""
    if leaves is None:
        leaves = np.arange(len(metric.order.leaving), dtype=np.int32)
    distances, roots = np.full((len(leaves), 1), np.nan), np.array([root], np.int32)
    if len(leaves) > DEALT_LEAVES:
        sweeps, by_root = sweeps_for(metric, roots, leaves, outward, run), distances.T
    else:
        sweeps, by_root = sweeps_for(metric, leaves, roots, not outward, run), distances
    size = max(1, -(-len(by_root) // cluster.workers))
    blocks = [range(at, min(at + size, len(by_root))) for at in range(0, len(by_root), size)]
    for block, rows in distances_on_cluster(sweeps, blocks, run, cluster):
        by_root[block.start : block.stop] = rows
    return distances[:, 0]


def _request(block: Block, worker: int) -> Message:
    return {"start": block.start, "stop": block.stop}

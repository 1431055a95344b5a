"""Where the blocks of a table, or of a list of pairs, are solved."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from distauction.core.run import Run, thread_count
from distauction.distributed.paths.blocks import (
    Finished,
    Work,
    blocks_by_threads,
    blocks_on_cluster,
)
from distauction.distributed.placement import MESSAGE, NUMBER, Load, where_it_pays
from distauction.distributed.protocol.network import Hosts

if TYPE_CHECKING:
    from distauction.engines.engine import Engine, Options


def deal(
    engine: "Engine",
    options: "Options",
    blocks: Sequence[range],
    work: Work,
    for_workers: Callable[[Sequence[range], int], tuple[Work, Sequence[range]]],
    numbers: int,
    run: Run,
) -> Finished:
    """Do the `work` in threads, and move what is left to a cluster once that pays.

    `for_workers` takes the blocks that are left and the count of workers, and returns their work
    and its blocks. A block's answer has about so many `numbers`.
    """
    cluster = options.cluster
    if engine.is_distributed or (cluster is None and len(blocks) < 2):
        return blocks_by_threads(work, blocks, run, 1)

    def there(left: Sequence[range], run: Run, hosts: Hosts) -> Finished:
        return blocks_on_cluster(*for_workers(left, hosts.workers), run, hosts)

    if cluster is not None and options.method == "auction":
        return there(blocks, run, cluster)
    threads = thread_count(options.threads)
    here = partial(blocks_by_threads, work, threads=threads)
    # Workers are sent each arc's ends and weight.
    load = Load(engine.name, 3 * engine.graph.n_arcs, MESSAGE + NUMBER * numbers)
    return where_it_pays(blocks, here, there, cluster, run, load, threads)

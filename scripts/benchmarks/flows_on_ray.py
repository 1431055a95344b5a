"""One flow forced onto two Ray workers beside one process, for both flow suites."""

from collections.abc import Callable, Sequence
from typing import Any

import distauction as da
from scripts.benchmarks.harness import Bench, duration, geometric_mean

#: The ratio varies more between instances than between repeats, so several seeds are solved.
SEEDS = range(5)


def beside_one_process(
    bench: Bench,
    cluster: da.Cluster,
    kind: str,
    graphs: Sequence[da.Graph],
    solve: Callable[..., Any],
    at_most: float | None = None,
) -> None:
    """Print geometric means over `graphs`. A flow on a cluster is always verified."""
    solve(graphs[0], cluster=cluster)
    alone = [bench.time(lambda graph=graph: solve(graph)).seconds for graph in graphs]
    spread = [bench.time(lambda graph=graph: solve(graph, cluster=cluster)) for graph in graphs]
    ratios = [run.seconds / seconds for run, seconds in zip(spread, alone, strict=True)]
    stats = [run.answer.stats for run in spread]
    by_workers = sum(worker.price_rises for each in stats for worker in each.workers)
    share = by_workers / sum(each.price_rises for each in stats)
    on_ray = geometric_mean(run.seconds for run in spread)
    seeds = f"; {min(ratios):.2f}× to {max(ratios):.2f}× over {len(graphs)} seeds"
    bench.row(
        f"{kind}, {graphs[0].n_nodes:,} nodes, 2 Ray workers ({share:.0%} of price rises)",
        f"{duration(on_ray)}; one process {duration(geometric_mean(alone))}"
        + (seeds if len(graphs) > 1 else ""),
        geometric_mean(ratios),
        unit="× the time",
        at_most=at_most,
    )

"""Small problems that between them call the kernels with the types that real ones do.

A simulated cluster runs the workers' own code, so their kernels compile without Ray.
"""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet
from scipy import sparse

import distauction as da
from distauction.core.graph import Graph
from distauction.distributed.protocol.network import Message, Settings
from distauction.distributed.simulation import Costs, SimulatedCluster, SimulatedNetwork
from distauction.generators.catalogue import generate
from distauction.plots.layout import lay_out


def readers() -> None:
    with _folder() as folder:
        for name, text in {
            "arcs.gr": "p sp 3 2\na 1 2 4\na 2 3 5\n",
            "numbers.csv": "from,to,length\n1,2,4\n2,3000000000,5\n",
            "names.csv": "from,to,length\na,b,4\nb,c,5\n",
        }.items():
            (folder / name).write_text(text)
            da.read_graph(folder / name)
        # Only a long table has its names numbered by a kernel.
        for rows in "1,3000000000\n", "a,b\n":
            (folder / "long.csv").write_text("from,to\n" + rows * 1_000_000)
            da.read_graph(folder / "long.csv")
    lay_out(generate("city", 100))


def trees() -> None:
    for graph in *_cities(100), *_cities(3000):
        ends = graph.nodes[-3:]
        for method in "auto", "auction", "two-sided":
            tree = da.path_tree(graph, 1, ends, method=method)
            _ = tree.path(ends[0]), tree.prices
        da.path_tree(graph, 1).verify()
        da.path_tree(graph, 1, prices=tree.prices)
        da.paths_from(graph, 1).verify()
        da.shortest_path(graph, ends[0], 1).verify()
    for graph in _cities(100):
        height = np.arange(graph.n_nodes) % 7 * graph.weight.max()
        tilted = graph.replace(weight=graph.weight + height[graph.tails] - height[graph.heads])
        da.path_tree(tilted, 1).verify()
    small = generate("city", 16)
    for method in "apc", "awpc", "scaling", "assignment":
        da.shortest_path(small, 16, 1, method=method, epsilon=1 if method == "awpc" else None)
    with suppress(da.NegativeCycle):
        da.path_tree(Graph([0, 1], [1, 0], weight=[1, -2]), 0)


def regions() -> None:
    for graph in _cities(3000):
        ends = graph.nodes[-3:]
        for method in "auto", "auction", "two-sided":
            tree = da.path_tree(graph, 1, ends, method=method, cluster=_workers())
            tree.path(ends[0])
            tree.verify()
        da.paths_from(graph, 1, cluster=_workers()).verify()
    # Only a large graph's nodes are gathered into clusters before it is cut.
    da.path_tree(generate("city", 70_000), 1, [2], cluster=_workers())


def areas() -> None:
    for graph in _cities(3000):
        for cluster in _places():
            _ = da.nearest(graph, [1, 2000], along=1, cluster=cluster).along
            da.path_tree(graph, 1, limit=5 * graph.weight.max(), cluster=cluster).verify()
            _route(graph, cluster)
        da.distance_matrix(graph, [1, 2], [3, 4], along=1).verify()


def _route(graph: Graph, cluster: Any) -> None:
    routes = da.routes(graph, [1, 1, 5, 900], [40, 2000, 7, 8], along=1, cluster=cluster)
    _ = routes.flow, routes.path(0)
    routes.verify()
    da.routes(graph, [1, 5], [40, 7], cluster=cluster)


def matrices() -> None:
    for graph in *_cities(20), *_cities(3000):
        for cluster in _places():
            for method in "auto", "auction":
                some = graph.nodes[:3], graph.nodes[-4:]
                da.distance_matrix(graph, *some, method=method, cluster=cluster).verify()
    da.distance_matrix(generate("city", 3000))  # Enough trees for it to prepare the graph itself.


def prepared() -> None:
    for city in _cities(3000):
        graph = da.prepare(city)
        with _folder() as folder:
            da.write_graph(graph, folder / "city.graph")
            for form in graph, da.read_graph(folder / "city.graph"):
                _ask_prepared(form)
        for count in 3, graph.n_arcs:
            weight = graph.weight.copy()
            weight[:count] *= 2
            changed = graph.replace(weight=weight)
            da.shortest_path(changed, 1, 2000)
            da.path_tree(changed, 1)


def _ask_prepared(graph: Graph) -> None:
    nodes = graph.nodes
    options: dict[str, Any]
    for method in "auto", "auction":
        da.shortest_path(graph, 1, 2000, method=method).verify()
    for cluster in _places():
        da.path_tree(graph, 1, cluster=cluster).verify()
        da.paths_from(graph, 1, nodes[-3:], cluster=cluster).path(nodes[-1])
        _route(graph, cluster)
        for origins, destinations in (2, 3), (70, 400):
            sides = nodes[:origins], nodes[-destinations:]
            for options in {}, {"limit": graph.weight.min()}, {"along": graph.weight}:
                matrix = da.distance_matrix(graph, *sides, cluster=cluster, **options)
            matrix.path(nodes[0], nodes[-1]).verify()


def split() -> None:
    city = generate("city", 3000)
    numbers = np.arange(city.n_nodes) * 10**6
    with _folder() as folder:
        da.split_graph(generate("city", 70_000), folder / "large", parts=2)
        for names, prepare in (numbers, True), (np.char.add("n", numbers.astype(str)), False):
            # Unlike a short text, Parquet is read in batches, as any large file is.
            arcs = {"from": names[city.tails], "to": names[city.heads], "length": city.weight}
            parquet.write_table(pa.table(arcs), file := folder / "city.parquet")
            graph = da.split_graph(file, folder / f"{prepare}", parts=2, prepare=prepare)
            ends = names[[1, 2000]].tolist()
            for cluster in _places():
                da.path_tree(graph, ends[0], cluster=cluster).verify()
                da.paths_from(graph, ends[0], ends, cluster=cluster).path(ends[1])
                da.distance_matrix(graph, ends, ends, cluster=cluster)
                _ = da.nearest(graph, ends, cluster=cluster).nearest


def planner() -> None:
    for graph in _cities(3000):
        for cluster in _places():
            planner, origins = da.Planner(graph, 1, cluster=cluster), graph.nodes[-3:]
            arcs = planner.path_tree(origins).path(origins[0]).arcs[:5]
            for factor in 9, 0:
                planner.set_weights(arcs, factor * graph.weight[arcs])
                planner.path_tree(origins).verify()
            planner.add_arcs([origins[0]], [2])
            planner.path_tree()


def learning() -> None:
    graphs = _cities(400)
    model = da.PriceModel.fit(graphs, [1, 2, 3])
    model.predict(graphs[0].replace(weight=graphs[0].weight - 1), 1)


def max_flow() -> None:
    for kind in "rmf", "layered", "grid-cut", "road-cut":
        graph = generate(kind, 2000)
        for cluster in _places():
            da.max_flow(graph, cluster=cluster).verify()
    city = generate("city", 400)
    for graph in _cities(400):
        da.max_flow(city.replace(capacity=graph.weight), 1, 400).verify()


def min_cost() -> None:
    for kind in "netgen", "grid-flow", "road-flow", "transportation":
        graph = generate(kind, 600)
        for cluster in _places():
            flow = da.min_cost_flow(graph, cluster=cluster)
            flow.verify()
        weight = graph.weight.copy()
        weight[::400] += 5
        da.min_cost_flow(graph.replace(weight=weight), warm_start=flow)
    graph = generate("netgen", 60)
    da.min_cost_flow(graph.replace(weight=np.sqrt(graph.weight))).verify()
    da.min_cost_flow(graph.replace(supply=graph.supply / 3)).verify()  # type: ignore[operator]
    da.min_cost_flow(graph, method="awpc")
    da.solve_scenarios(graph, [{"weight": graph.weight + 1}], cluster=_workers())
    city = generate("city", 400)
    supply = np.append(city.n_nodes - 1, np.full(city.n_nodes - 1, -1))
    da.min_cost_flow(city.replace(supply=supply)).verify()
    with suppress(da.Infeasible):
        da.min_cost_flow(city.replace(supply=supply, capacity=1))
    with suppress(da.Infeasible):
        da.disjoint_paths(city, 150, 250, 2)


def convex() -> None:
    graph = generate("grid-flow", 400)
    ones = np.ones(graph.n_arcs)
    for costs in da.Quadratic(graph.weight, ones), da.Power(graph.weight, ones, 3 * ones):
        da.convex_flow(graph, costs).verify()
    small = Graph([0, 0, 1, 2], [1, 2, 3, 3], weight=[1, 2, 3, 2], capacity=2, supply=[3, 0, 0, -3])
    da.convex_flow(small, da.Quadratic([1] * 4, [1] * 4), method="auction")
    da.gain_flow(small, [2, 1, 0.5, 1]).verify()


def assignment() -> None:
    for size in 8, 300:
        x, y = _points(size)
        line = np.abs(x[:, :1] - y[:, 0])
        for cost in x @ y.T, (1000 * x @ y.T).astype(np.int64), line, _thinned(x @ y.T):
            da.assignment(cost).verify()
        da.assignment((x @ y.T)[: size // 2], maximize=True).verify()
    for cost in x @ y.T, _thinned(x @ y.T):
        da.assignment(cost, cluster=_workers())
    da.assignment(sparse.csr_array(x @ y.T > 1), partial=True).verify()
    da.matching(x @ y.T > 1).verify()


def transport() -> None:
    for size in 8, 300:
        x, y = _points(size)
        a, b = x[:, 0] / x[:, 0].sum(), y[:, 0] / y[:, 0].sum()
        da.transport(a, b, x @ y.T).verify()
        da.transport(None, None, x @ y.T).verify()
    da.transport(a, b, x @ y.T, cluster=_workers())
    da.transport(np.full(300, 2), np.full(300, 2), _thinned(x @ y.T)).verify()


def transport_points() -> None:
    x, y = _points(600)
    da.transport_points(x, y).verify()
    for cluster in _places():
        da.transport_points(x, y[:500], metric="euclidean", cluster=cluster).verify()


class _LikeRay(SimulatedCluster):
    """Ray's arrays arrive read-only, which to Numba is another type."""

    def _network(self) -> SimulatedNetwork:
        network = super()._network()
        deliver = network.open

        def open_with_copy(address: int, role: str, data: Message) -> None:
            buffers: list[pickle.PickleBuffer] = []
            pickled = pickle.dumps(data, 5, buffer_callback=buffers.append)
            deliver(address, role, pickle.loads(pickled, buffers=[bytes(b.raw()) for b in buffers]))

        network.open = open_with_copy  # type: ignore[method-assign]
        return network


def _workers() -> Any:
    return _LikeRay(2, Costs(), Settings(force_workers=True))


def _places() -> tuple[Any, ...]:
    return None, _workers()


def _cities(nodes: int) -> tuple[Graph, Graph]:
    """One with whole lengths, and one with lengths that no decimal grid holds."""
    city = generate("city", nodes)
    return city, city.replace(weight=np.sqrt(city.weight))


def _points(count: int) -> Any:
    return np.random.default_rng(0).random((2, count, 2))


def _thinned(cost: Any) -> Any:
    rows, columns = np.indices(cost.shape)
    return sparse.csr_array(cost * ((columns - rows) % len(cost) < 5))


@contextmanager
def _folder() -> Iterator[Path]:
    # Windows cannot delete a file that is still mapped.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield Path(folder)

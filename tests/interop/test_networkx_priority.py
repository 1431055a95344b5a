"""Which calls the backend takes when NetworkX is told to prefer it."""

import subprocess
import sys

import networkx as nx
import pytest

import distauction.core.kernel  # noqa: F401  With the solvers loaded, only the call counts.
from distauction.interop.networkx_backend import Backend
from distauction.interop.networkx_info import get_info

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")


@pytest.fixture
def taken(monkeypatch):
    """The names of the calls that the backend answers."""
    names = []
    for name in get_info()["functions"]:

        def call(*arguments, name=name, answer=getattr(Backend, name), **options):  # noqa: B008
            names.append(name)
            return answer(*arguments, **options)

        monkeypatch.setattr(Backend, name, staticmethod(call))
    with nx.config.backend_priority(algos=["distauction"]):
        yield names


@pytest.fixture
def grid():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40))
    nx.set_edge_attributes(graph, {(u, v): 1 + u * v % 5 for u, v in graph.edges}, "weight")
    return graph


def test_small_searches_stay_with_networkx(taken, grid):
    for node in range(40):
        nx.single_source_dijkstra_path_length(grid, node, cutoff=6)
        nx.single_source_shortest_path(grid, node, 2)
        nx.shortest_path(grid, node, node + 41, weight="weight")
        nx.has_path(grid, node, node + 2)
    assert not taken


def test_a_graph_that_keeps_changing_stays_with_networkx(taken, grid):
    for node in range(5):
        grid.add_edge(node, node + 2)
        assert nx.has_path(grid, 0, 1599)
        nx.single_source_dijkstra_path_length(grid, node)
    assert not taken


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (nx.single_source_dijkstra_path_length, {"source": 0}),
        (nx.single_source_dijkstra_path_length, {"source": 0, "cutoff": 60}),
        (nx.single_source_bellman_ford_path_length, {"source": 0}),
        (nx.shortest_path_length, {"target": 0}),
        (nx.dijkstra_path_length, {"source": 0, "target": 1599}),
    ],
)
def test_repeated_large_searches_come_to_the_backend(taken, grid, function, options):
    answers = [function(grid, **options) for _ in range(12)]
    assert answers == 12 * answers[:1]
    assert 0 < len(taken) < 12


def test_only_large_flows_come_to_the_backend(taken, grid):
    assert nx.maximum_flow_value(nx.DiGraph([(0, 1, {"capacity": 2})]), 0, 1) == 2
    assert not taken
    assert nx.maximum_flow_value(grid, 0, 1599, "weight") == 2
    assert taken == ["maximum_flow_value"]


def test_a_small_program_loads_no_solver():
    code = (
        "import networkx as nx, sys; nx.config.backend_priority.algos = ['distauction']; "
        "G = nx.path_graph(2000); [nx.dijkstra_path(G, 0, 1999) for _ in range(9)]; "
        "assert 'distauction.interop.networkx_choice' in sys.modules and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

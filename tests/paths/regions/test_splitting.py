import numpy as np
import pytest

import distauction as da
from distauction.core.graph import with_details
from distauction.core.run import Run
from distauction.generators.joined import LINKS, joined_copies
from distauction.generators.paths import city, random_graph
from distauction.paths.regions import memory, partition
from distauction.paths.regions.memory import split_in_memory
from tests.split_oracles import assert_is_split_of


@pytest.fixture
def clustered(monkeypatch):
    """Make small graphs take the way of large ones."""
    monkeypatch.setattr(partition, "_CLUSTERS", 128)
    monkeypatch.setattr(partition, "_MAX_PAIRS", 2000)
    monkeypatch.setattr(memory, "BATCH", 3000)


def test_small_graphs_are_split_whole_and_quietly(capfd):
    random = np.random.default_rng(0)
    for _ in range(60):
        n, m, parts = random.integers(1, 30), random.integers(60), int(random.integers(1, 9))
        weight = random.choice([0, 1.5, 2.25, np.inf], m)
        graph = da.Graph(*random.integers(n, size=(2, m)), weight=weight, n_nodes=n)
        graph = with_details(graph, zones=random.random(n) < 0.2, columns={"km": random.random(m)})
        split = split_in_memory(graph, parts, Run())
        assert_is_split_of(split, graph)
        assert split.n_parts == parts and np.count_nonzero(split.sizes) == min(n, parts)
    assert capfd.readouterr().out == ""


SHAPES = {
    "no nodes": lambda: da.Graph([], []),
    "no arcs": lambda: da.Graph([], [], n_nodes=8000),
    "star": lambda: da.Graph(np.zeros(7999, int), np.arange(1, 8000)),
    "pairs": lambda: da.Graph(np.arange(4000), np.arange(4000, 8000)),
    "chain": lambda: da.Graph(np.arange(7999), np.arange(1, 8000)),
    "no small cut": lambda: random_graph(8000, 1),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes_are_balanced(shape, clustered):
    graph = SHAPES[shape]()
    split = split_in_memory(graph, 5, Run())
    assert_is_split_of(split, graph)
    assert split.sizes.max() <= 1.1 * graph.n_nodes / 5


def test_shuffled_roads_get_a_small_border_and_close_neighbours(clustered):
    graph = joined_copies(city(10_000, 1), 4, 2)
    split = split_in_memory(graph, 4, Run())
    assert split.sizes.max() <= 1.05 * graph.n_nodes / 4
    assert split.border_first[-1] < graph.n_nodes / 25
    part = split.part(0)
    heads = np.repeat(np.arange(len(part.node)), np.diff(part.first))
    assert np.median(np.abs(heads - part.tail)) < 16


def test_joined_copies_are_connected_both_ways():
    small = city(400, 1)
    graph = joined_copies(small, 5, 0)
    assert (graph.n_nodes, graph.n_arcs) == (5 * 400, 5 * small.n_arcs + 5 * 2 * LINKS)
    assert np.isfinite(da.path_tree(graph, 0).distances).all()
    assert np.isfinite(da.paths_from(graph, 0).distances).all()


@pytest.mark.parametrize(
    ("weight", "parts", "message"),
    [
        ([1, -2], 2, r"arc 1 \(1 -> 2\) has the negative length -2"),
        ([1e308, 1e308], 2, "overflows"),
        ([1, 2], 0, "parts must be a whole number"),
        ([1, 2], 10**6, "parts must be at most"),
    ],
)
def test_refusals_name_their_cause(weight, parts, message):
    with pytest.raises(da.InputError, match=message):
        split_in_memory(da.Graph([0, 1], [1, 2], weight=weight), parts, Run())


def test_the_time_limit_stops_splitting():
    with pytest.raises(da.TimeLimit):
        split_in_memory(city(100, 0), 2, Run(0))

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array

import distauction as da
from distauction.generators.catalogue import generate
from tests.flow_oracles import (
    about,
    highs_max_flow,
    ortools_max_flow,
    outcome,
    published,
    random_problem,
)
from tests.flows.images import segmentation


def test_published_optima(data):
    for graph, optimum in published(data, "maxflow"):
        assert outcome(da.max_flow, graph) == optimum


def test_value_and_cut_agree_with_ortools():
    for seed in range(300):
        graph = random_problem(seed, most_nodes=80, extras=False)
        result = da.max_flow(graph, 0, 1)
        inside = np.isin(graph.nodes, result.source_side)
        cut = graph.capacity[inside[graph.tails] & ~inside[graph.heads]].sum()
        assert result.verify()
        assert (
            result.value == cut == ortools_max_flow(graph.tails, graph.heads, graph.capacity, 0, 1)
        )


@pytest.mark.parametrize("kind", ["rmf", "layered", "grid-cut", "road-cut"])
def test_generated_families_agree_with_ortools(kind):
    for nodes in 2, 30, 5000:
        graph = generate(kind, nodes, 1)
        expected = ortools_max_flow(graph.tails, graph.heads, graph.capacity, 0, graph.n_nodes - 1)
        assert outcome(da.max_flow, graph) == expected


@pytest.mark.parametrize("smoothing", [0, 20, 300])
@pytest.mark.parametrize("one_way", [False, True])
def test_images_agree_with_ortools(smoothing, one_way):
    for seed in range(5):
        image = segmentation(30, seed, smoothing)
        graph = image.graph()
        kept = np.random.default_rng(seed).random(graph.n_arcs) >= 0.1 * one_way
        arrays = graph.tails[kept], graph.heads[kept], graph.capacity[kept]
        found = outcome(da.max_flow, da.Graph(*arrays[:2], capacity=arrays[2]), 900, 901)
        assert found == ortools_max_flow(*arrays, 900, 901)


def test_an_image_takes_few_scans():
    graph = segmentation(120, 0, 50).graph()
    assert da.max_flow(graph, 120**2, 120**2 + 1).stats.scans < 4 * graph.n_nodes


def test_opposite_and_parallel_arcs_keep_their_own_capacities():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        tails, heads = rng.integers(0, 8, (2, 20))
        if seed % 2:  # As many arcs enter each node as leave it, but they have no opposites.
            tails, heads = 2 + tails, 2 + np.roll(tails, 1)
            tails, heads = np.append(tails, [0, 0, 4, 5]), np.append(heads, [2, 3, 1, 1])
        else:
            tails, heads = np.append(tails, heads), np.append(heads, tails)
        capacity = rng.integers(0, 9, len(tails))
        found = outcome(da.max_flow, da.Graph(tails, heads, capacity=capacity), 0, 1)
        assert found == ortools_max_flow(tails, heads, capacity, 0, 1)


@pytest.mark.parametrize("kind", ["whole", "decimal", "float"])
def test_several_terminals_and_bounds_agree_with_highs(kind):
    seen = set()
    for seed in range(90):
        graph = random_problem(seed, kind).replace(supply=None)
        ends = np.random.default_rng(seed).permutation(graph.n_nodes)[:4]
        sources, sinks = ends[::2], ends[1::2]
        expected = highs_max_flow(graph, sources, sinks)
        seen.add(expected if isinstance(expected, str) else "optimal")
        assert outcome(da.max_flow, graph, sources, sinks) == about(expected)
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("kind", ["whole", "float"])
def test_a_fixed_amount_is_sent_or_its_shortfall_proven(kind):
    for seed in range(40):
        graph = random_problem(seed, kind, extras=False)
        most = da.max_flow(graph, 0, 1).value
        for amount in 0, most / 2, most:
            assert outcome(da.max_flow, graph, 0, 1, amount=amount) == pytest.approx(amount)
        with pytest.raises(da.Infeasible) as caught:
            da.max_flow(graph, 0, 1, amount=most + 3)
        inside = np.isin(graph.nodes, caught.value.cut)
        assert caught.value.amount == pytest.approx(3)
        assert graph.capacity[inside[graph.tails] & ~inside[graph.heads]].sum() == pytest.approx(
            most
        )


def test_unbounded_carries_the_path():
    graph = da.Graph([0, 0, 1], [2, 1, 2], capacity=[4, np.inf, np.inf])
    with pytest.raises(da.Unbounded) as caught:
        da.max_flow(graph, 0, 2)
    assert (caught.value.cycle, caught.value.arcs) == ([0, 1, 2], [1, 2])
    assert outcome(da.max_flow, graph, 0, 2, amount=100) == 100


def test_other_libraries_graphs_keep_their_meaning():
    assert da.max_flow(coo_array(([3, 2, 4], ([0, 1, 1], [1, 2, 2])), (3, 3)), 0, 2).value == 3
    grid = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(grid, 1.5, "capacity")
    result = da.max_flow(grid, (0, 0), (2, 2))
    assert (result.value, result.source_side.tolist(), result.verify()) == (3, [(0, 0)], True)
    assert {(path.nodes[0], path.nodes[-1]) for path in result.paths()} == {((0, 0), (2, 2))}


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((0, 0), {}, "both a source and a sink"),
        ((0, 7), {}, "sink 7 is not in the graph"),
        (([], 1), {}, "at least one source"),
        ((0, 1), {"amount": -1}, "0 or more"),
        ((0, 1), {"amount": np.nan}, "NaN"),
    ],
)
def test_bad_arguments_are_named(arguments, options, cause):
    with pytest.raises(da.InputError, match=cause):
        da.max_flow(da.Graph([0], [1], capacity=1), *arguments, **options)


def test_time_limit():
    with pytest.raises(da.TimeLimit):
        da.max_flow(generate("rmf", 1000, 0), time_limit=0)

"""Long networks, hubs and depots: the answers are right, and the work stays near linear."""

import numpy as np
import pytest

import distauction as da
from distauction.flows import short_cuts
from distauction.generators.catalogue import generate
from scripts.benchmarks import flow_shapes
from tests.flow_oracles import ortools_min_cost, outcome, random_problem

LOCAL = [flow_shapes.storage, flow_shapes.production, flow_shapes.isotonic, flow_shapes.penalties]


def by_ortools(graph):
    cost = ortools_min_cost(graph.tails, graph.heads, graph.weight, graph.capacity, graph.supply)
    return "infeasible" if cost is None else cost


def renumbered(graph):
    name = np.random.default_rng(0).permutation(graph.n_nodes)
    arcs = name[graph.tails], name[graph.heads], graph.weight, graph.capacity
    return flow_shapes.network(graph.supply[np.argsort(name)], arcs)


def turned_round(graph):
    arcs = graph.heads, graph.tails, graph.weight, graph.capacity
    return flow_shapes.network(-graph.supply, arcs)


@pytest.mark.parametrize("make", [*LOCAL, flow_shapes.torus])
def test_cold_and_warm_answers_agree_with_ortools(make):
    graph, random = make(400, 1), np.random.default_rng(0)
    assert outcome(da.min_cost_flow, graph) == by_ortools(graph)
    changed = graph.replace(weight=graph.weight + 300 * (random.random(graph.n_arcs) < 0.02))
    warm = outcome(da.min_cost_flow, changed, warm_start=da.min_cost_flow(graph))
    assert warm == by_ortools(changed)


@pytest.mark.parametrize("make", LOCAL)
@pytest.mark.parametrize("disguise", [renumbered, turned_round])
def test_work_beside_a_hub_is_local_in_any_numbering_or_direction(make, disguise):
    result = da.min_cost_flow(graph := disguise(make(10_000)))
    assert result.verify()
    assert result.stats.scans < 200 * graph.n_nodes
    assert not result.stats.refreshes


def test_any_node_can_be_the_hub(monkeypatch):
    monkeypatch.setattr(short_cuts, "hub_of", lambda network: 1)
    for name in "DEEP", "SPREAD":
        monkeypatch.setattr(short_cuts, name, 0)
    for seed in range(150):
        graph = random_problem(seed, extras=False)
        assert outcome(da.min_cost_flow, graph) == by_ortools(graph), seed


@pytest.mark.parametrize("sign", [1, -1])
def test_one_depot_is_one_tree(sign):
    graph = flow_shapes.one_depot(generate("grid-flow", 5000, 0))
    result = da.min_cost_flow(graph.replace(supply=sign * graph.supply))
    assert result.verify()
    assert result.stats.scans <= graph.n_nodes


def test_a_wall_is_found_before_any_scaling(monkeypatch):
    monkeypatch.setattr("distauction.flows.scaling._Scaling", None)
    with pytest.raises(da.Infeasible) as caught:
        da.min_cost_flow(flow_shapes.walled(10_000))
    assert (caught.value.amount, len(caught.value.cut)) == (1, 5100)


def test_a_pattern_in_the_arcs_does_not_mislead_scaling():
    graph = flow_shapes.torus(2000)
    assert da.min_cost_flow(graph).stats.scans < 800 * graph.n_nodes


def test_a_first_epsilon_that_is_too_small_grows():
    graph = flow_shapes.torus(2000)
    loops = np.zeros(20 * graph.n_arcs, np.int64), 0, 1, 1
    graph = flow_shapes.network(
        graph.supply, (graph.tails, graph.heads, graph.weight, graph.capacity), loops
    )
    result = da.min_cost_flow(graph)
    assert result.verify()
    assert result.stats.scans < 1000 * graph.n_nodes


@pytest.mark.parametrize("kind", ["netgen", "transportation"])
def test_ordinary_floats_need_no_wider_numbers(kind, monkeypatch):
    monkeypatch.setattr("distauction.flows.min_cost.solve_exactly", None)
    whole = generate(kind, 2000, 0)
    values = {name: getattr(whole, name) / np.pi for name in ("weight", "capacity", "supply")}
    least = pytest.approx(by_ortools(whole) / np.pi**2, 1e-9)
    assert outcome(da.min_cost_flow, whole.replace(**values)) == least

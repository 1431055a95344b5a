from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import distauction as da
from distauction.flows import scaling, short_cuts
from distauction.flows.residual import HUGE
from distauction.generators.catalogue import generate
from tests.flow_oracles import about, highs, ortools_min_cost, outcome, published, random_problem

FAMILIES = ["netgen", "grid-flow", "road-flow", "transportation"]


@pytest.fixture(params=["level paths first", "scaling only"])
def engine(request, monkeypatch):
    """Small problems would otherwise never reach ε-scaling."""
    if request.param == "scaling only":
        monkeypatch.setattr(scaling, "take_short_cut", lambda *_: False)


def by_ortools(graph):
    cost = ortools_min_cost(graph.tails, graph.heads, graph.weight, graph.capacity, graph.supply)
    return "infeasible" if cost is None else cost


def test_published_optima(data):
    for graph, optimum in published(data, "mincost"):
        assert outcome(da.min_cost_flow, graph) == optimum


@pytest.mark.parametrize("method", ["auto", "awpc"])
def test_whole_numbers_agree_with_ortools(engine, method):
    for seed in range(150):
        graph = random_problem(seed, extras=False)
        assert outcome(da.min_cost_flow, graph, method=method) == by_ortools(graph), seed


@pytest.mark.parametrize("kind", ["whole", "decimal", "float"])
def test_bounds_and_unlimited_arcs_agree_with_highs(engine, kind):
    seen = set()
    for seed in range(80):
        graph = random_problem(seed, kind)
        expected = highs(graph)
        seen.add(expected if isinstance(expected, str) else "optimal")
        assert outcome(da.min_cost_flow, graph) == about(expected), seed
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("kind", FAMILIES)
def test_generated_families_agree_with_ortools(engine, kind):
    for nodes in 2, 30, 2000:
        graph = generate(kind, nodes, 1)
        assert outcome(da.min_cost_flow, graph) == by_ortools(graph) != "infeasible"


def test_prices_are_exact_duals(engine):
    graph = generate("netgen", 500, 2)
    result = da.min_cost_flow(graph)
    reduced = graph.weight + result.prices[graph.heads] - result.prices[graph.tails]
    assert graph.supply @ result.prices + np.minimum(reduced, 0) @ graph.capacity == result.cost


def test_infeasible_carries_a_cut_that_proves_it(engine):
    proven = 0
    for seed in range(0, 300, 5):
        graph = random_problem(seed)
        try:
            da.min_cost_flow(graph)
        except da.Unbounded:
            pass
        except da.Infeasible as error:
            inside = np.isin(graph.nodes, error.cut)
            out, back = inside[graph.tails], inside[graph.heads]
            forced_in = 0 if graph.lower is None else graph.lower[back & ~out].sum()
            can_leave = graph.capacity[out & ~back].sum() - forced_in
            assert graph.supply[inside].sum() - can_leave == error.amount > 0
            proven += 1
    assert proven > 20


def test_unbounded_carries_the_cycle():
    graph = da.Graph([0, 1, 2, 2], [1, 2, 0, 0], weight=[1, 1, -9, -3], capacity=[np.inf] * 4)
    with pytest.raises(da.Unbounded) as caught:
        da.min_cost_flow(graph.replace(capacity=[np.inf, np.inf, 5, np.inf]))
    assert sorted(caught.value.arcs) == [0, 1, 3]
    assert caught.value.cycle == [*graph.tails[caught.value.arcs], caught.value.cycle[0]]


@pytest.mark.parametrize("method", ["auto", "awpc"])
@pytest.mark.parametrize("kind", ["whole", "float"])
def test_epsilon_gives_a_true_gap(engine, method, kind):
    inexact = 0
    for seed in range(60):
        graph = random_problem(seed, kind)
        if isinstance(least := outcome(da.min_cost_flow, graph), str):
            continue
        result = da.min_cost_flow(graph, method=method, epsilon=np.abs(graph.weight).max() / 3 + 1)
        assert result.verify()
        assert -1e-6 <= result.cost - least <= result.gap * (1 + 1e-9) + 1e-6 < np.inf
        inexact += result.cost > least + 1e-6
    assert inexact or method == "auto"


def test_epsilon_saves_work():
    graph = generate("transportation", 4000, 0)
    exact, rough = da.min_cost_flow(graph), da.min_cost_flow(graph, epsilon=500)
    assert rough.stats.scans < exact.stats.scans / 2
    assert exact.cost < rough.cost <= exact.cost + rough.gap


@pytest.mark.parametrize("kind", ["whole", "decimal", "float"])
def test_warm_starts_agree_with_cold_ones(engine, kind):
    for seed in range(60):
        graph, random = random_problem(seed, kind), np.random.default_rng(seed)
        if isinstance(outcome(da.min_cost_flow, graph), str):
            continue
        base, some = da.min_cost_flow(graph), random.random(graph.n_arcs) < 0.2
        halved = np.maximum(graph.capacity / 2, 0 if graph.lower is None else graph.lower)
        for changed in (
            graph.replace(weight=np.where(some, random.permutation(graph.weight), graph.weight)),
            graph.replace(weight=graph.weight / 7),
            graph.replace(capacity=np.where(some, halved, graph.capacity)),
            graph.replace(supply=graph.supply / 2),
        ):
            expected = about(outcome(da.min_cost_flow, changed))
            assert outcome(da.min_cost_flow, changed, warm_start=base) == expected, seed


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize("factor", [1, np.pi])
def test_a_warm_start_saves_most_of_the_work(kind, factor):
    graph, random = generate(kind, 5000, 0), np.random.default_rng(0)
    weight = graph.weight.copy()
    weight[random.choice(graph.n_arcs, 10)] = random.choice(weight, 10)
    base = da.min_cost_flow(graph.replace(weight=graph.weight * factor))
    changed = graph.replace(weight=weight * factor)
    warm, cold = da.min_cost_flow(changed, warm_start=base), da.min_cost_flow(changed)
    assert warm.verify()
    assert warm.cost == pytest.approx(cold.cost, 1e-12)
    assert warm.stats.scans < cold.stats.scans / 5


def test_a_warm_start_comes_back_to_the_arcs_that_it_left_out(monkeypatch):
    monkeypatch.setattr("distauction.flows.narrowing.ARCS_PER_NODE", 0.8)
    follow, widths = short_cuts._mend_laid_out, []

    def recorded(auction, *arguments):
        widths.append(auction.width)
        return follow(auction, *arguments)

    monkeypatch.setattr(short_cuts, "_mend_laid_out", recorded)
    for seed in range(10):
        graph, random = generate("netgen", 500, seed), np.random.default_rng(seed)
        base, weight = da.min_cost_flow(graph), graph.weight.copy()
        weight[random.choice(graph.n_arcs, 80)] = random.choice(weight, 80)
        changed = graph.replace(weight=weight)
        widths.append(None)
        assert outcome(da.min_cost_flow, changed, warm_start=base) == by_ortools(changed), seed
    kinds = "".join("|" if width is None else "nw"[width == HUGE] for width in widths)
    assert "|nnnw" in kinds


def test_any_starting_prices_give_the_same_answer(engine):
    graph, random = generate("netgen", 200, 0), np.random.default_rng(0)
    for size in 1e-3, 1e4, 1e30:
        prices = np.append(random.normal(0, size, 199), np.inf)
        assert outcome(da.min_cost_flow, graph, prices=prices) == by_ortools(graph)


def test_paths_add_up_to_the_flow():
    for seed in range(60):
        graph = random_problem(seed, "whole" if seed % 4 else "float")
        if isinstance(outcome(da.min_cost_flow, graph), str):
            continue
        result = da.min_cost_flow(graph)
        total = np.zeros(graph.n_arcs)
        for nodes, arcs, amount in result.paths():
            forward = result.flow[arcs] > 0
            assert np.where(forward, graph.tails[arcs], graph.heads[arcs]).tolist() == nodes[:-1]
            assert len(set(nodes[1:])) == len(arcs)
            assert (
                nodes[0] == nodes[-1] or graph.supply[nodes[0]] > -1e-9 < -graph.supply[nodes[-1]]
            )
            total[arcs] += np.where(forward, amount, -amount)
        assert total == pytest.approx(result.flow)


def test_time_limit_keeps_the_last_feasible_flow(monkeypatch):
    graph, phases = generate("transportation", 3000, 0), []
    least = da.min_cost_flow(graph).cost
    with pytest.raises(da.TimeLimit) as caught:
        da.min_cost_flow(graph, time_limit=0)
    assert caught.value.partial is None
    monkeypatch.setattr(
        "distauction.core.run.Run.expired", lambda run: run.time_limit and any(phases)
    )
    with pytest.raises(da.TimeLimit) as caught:
        da.min_cost_flow(graph, time_limit=9, progress=lambda done, _: phases.append(done))
    partial = caught.value.partial
    assert partial.verify()
    assert least < partial.cost <= least + partial.gap


def test_threads_get_independent_answers():
    graphs = [generate("netgen", 1000, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        costs = [result.cost for result in pool.map(da.min_cost_flow, graphs)]
    assert costs == [by_ortools(graph) for graph in graphs]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "simplex"}, "unknown method"),
        ({"epsilon": 0}, "positive"),
        ({"warm_start": [1]}, "result of min_cost_flow"),
        ({"prices": [1]}, "each node"),
        ({"cluster": 2}, "Cluster"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(da.InputError, match=cause):
        da.min_cost_flow(da.Graph([0], [1]), **options)


def test_a_warm_start_must_fit():
    with pytest.raises(da.InputError, match="2 nodes"):
        da.min_cost_flow(da.Graph([0], [2]), warm_start=da.min_cost_flow(da.Graph([0], [1])))

"""Max-flow against exact fractions, with amounts from all over the range of floats."""

import sys
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import distauction as da
from distauction.api.flows.documents import check_max_flow_answer
from distauction.formats.answers.output import plain
from distauction.formats.answers.read import Answer

LARGEST = sys.float_info.max
SPECIAL = [0, 5e-324, 1e-310, 0.1, 1 / 3, 5, 2.0**53 + 2, 1e18, 1e300, LARGEST / 3, LARGEST, np.inf]


def amounts(rng, size):
    """Draw on one to four scales, which are near or far apart, and from the special values."""
    scales = np.clip(rng.integers(-330, 308) + rng.normal(0, rng.choice([8, 300]), 4), -323, 307)
    values = rng.uniform(1, 9, size) * 10.0 ** rng.choice(scales[: rng.integers(1, 5)], size)
    return np.where(rng.random(size) < rng.choice([0, 0.3, 1]), rng.choice(SPECIAL, size), values)


def random_graph(seed, with_lower):
    rng = np.random.default_rng(seed)
    n_nodes, n_arcs = rng.integers(2, 7), rng.integers(1, 16)
    capacity, lower = amounts(rng, n_arcs), None
    if with_lower:
        lower = np.minimum(np.minimum(amounts(rng, n_arcs), capacity / 3), 1e300)
        lower *= rng.choice([0, 0, 0, 1, -1], n_arcs)
    ends = rng.integers(0, n_nodes, (2, n_arcs))
    return da.Graph(*ends, capacity=capacity, lower=lower, n_nodes=n_nodes)


def room_out_of(graph, side):
    """Return the most that can leave a set of nodes, less what must enter it."""
    leaving = graph.capacity[side[graph.tails] & ~side[graph.heads]]
    entering = [] if graph.lower is None else graph.lower[~side[graph.tails] & side[graph.heads]]
    if np.isinf(leaving).any():
        return np.inf
    return sum(map(Fraction, leaving)) - sum(map(Fraction, entering))


def by_all_cuts(graph):
    """Return the least and most that node 0 can send to node 1, by Hoffman's theorem; or None."""
    rooms = {}
    for side in product([False, True], repeat=graph.n_nodes):
        rooms.setdefault(side[:2], []).append(room_out_of(graph, np.array(side)))
    least, most = -min(rooms[False, True]), min(rooms[True, False])
    return (least, most) if min(rooms[False, False] + rooms[True, True]) >= 0 else None


def loosened(graph):
    """Bounds that fail only by their rounding may be met, or not."""
    capacity = np.where(graph.capacity < LARGEST / 2, graph.capacity, np.inf) * (1 + 1e-13)
    return graph.replace(capacity=capacity, lower=graph.lower - 1e-13 * np.abs(graph.lower))


def check(result, graph, amount=None):
    assert (result.gap, result.verify()) == (0, True)
    answer = Answer(plain({"objective": result.value, **result._document()}))
    check_max_flow_answer(graph, result._sources, result._sinks, amount, answer)
    flow = [Fraction(value) for value in result.flow.tolist()]
    assert np.all(result.flow <= graph.capacity)
    assert np.all(result.flow >= (0 if graph.lower is None else graph.lower))
    for node in range(2, graph.n_nodes):
        signs = (graph.tails == node).astype(int) - (graph.heads == node)
        terms = [int(sign) * value for sign, value in zip(signs, flow, strict=True)]
        assert abs(sum(terms)) <= sum(map(abs, terms)) / 10**12
    assert all(0 < path.amount < np.inf for path in result.paths())


@pytest.mark.parametrize("with_lower", [False, True])
def test_the_value_is_the_least_cut(with_lower):
    seen = set()
    for seed in range(250):
        graph = random_graph(seed, with_lower)
        limits = by_all_cuts(graph)
        if limits is None and by_all_cuts(loosened(graph)):
            continue
        if limits is None or limits[1] >= Fraction(LARGEST) + 2**970:
            error = da.Infeasible if limits is None else da.InputError
            error = da.Unbounded if limits and limits[1] == np.inf else error
            with pytest.raises(error):
                da.max_flow(graph, 0, 1)
            seen.add(error)
            continue
        if limits[1] > LARGEST / 4 and np.isinf(graph.capacity).any():
            continue  # An arc with no limit may then carry more than the largest float.
        check(result := da.max_flow(graph, 0, 1), graph)
        cut = room_out_of(graph, np.isin(graph.nodes, result.source_side))
        for found in Fraction(result.value), cut:
            assert abs(found - limits[1]) <= abs(limits[1]) / 10**10, seed
    assert len(seen) == 2 + with_lower


@pytest.mark.parametrize("with_lower", [False, True])
def test_an_amount_is_sent_if_it_can_be(with_lower):
    for seed in range(50):
        graph = random_graph(seed, with_lower)
        if (limits := by_all_cuts(graph)) is None:
            continue
        least, most = limits
        top = float(min(max(most, 0), Fraction(LARGEST) / 4))
        for amount in (
            0.0,
            top / 3,
            top * (1 - 1e-9),
            top * (1 + 1e-9),
            *[1e-200] * (not with_lower),
        ):
            if least <= amount <= most:
                check(result := da.max_flow(graph, 0, 1, amount=amount), graph, amount)
                assert result.value == amount
            elif not with_lower:
                with pytest.raises(da.Infeasible):
                    da.max_flow(graph, 0, 1, amount=amount)


def test_a_tiny_arc_that_leads_nowhere_is_inside_the_cut():
    result = da.max_flow(da.Graph([0, 3, 5], [2, 4, 4], capacity=[3e-38, 0.05, 8e-56]), 0, 1)
    assert (result.value, result.source_side.tolist(), result.verify()) == (0, [0, 2], True)


@pytest.mark.parametrize("lower", [None, 1])
def test_the_largest_float_is_no_limit(lower):
    graph = da.Graph([0, 0, 1], [1, 1, 2], capacity=[LARGEST, LARGEST, 5], lower=lower)
    assert da.max_flow(graph, 0, 2).value == 5
    assert da.max_flow(graph, 0, 2, amount=2.5).value == 2.5
    with pytest.raises(da.InputError, match="more than a float can hold"):
        da.max_flow(graph, 0, [1, 2])


def test_a_value_that_floats_would_hide_is_refused():
    graph = da.Graph([0, 1], [1, 0], lower=[0, 5], capacity=[6.5, 5])
    with pytest.raises(da.InputError, match="too many orders of magnitude"):
        da.max_flow(graph, 0, 1, amount=1e-200)


def test_rounding_alone_does_not_break_lower_bounds():
    graph = da.Graph(
        [0, 0, 1], [1, 1, 2], lower=[0.1 + 0.2, 1 / 3, 0], capacity=[1, 1, 0.3 + 1 / 3]
    )
    result = da.max_flow(graph.replace(capacity=[1, 1, 0.6333333333333332]), 0, 2)
    assert (result.value, result.verify()) == (pytest.approx(0.3 + 1 / 3, 1e-13), True)
    with pytest.raises(da.Infeasible):
        da.max_flow(graph.replace(capacity=[1, 1, 0.633333333]), 0, 2)

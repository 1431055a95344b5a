"""A NetworkX graph that is passed directly loses none of its attributes in silence."""

import networkx as nx
import numpy as np
import pytest

import distauction as da
from distauction.core.graph import details_of

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("first", "second", "doubt"),
    [
        ({"length": 4}, {"length": 5}, "each counts as 1; to use 'length'"),
        ({"weight": 1}, {}, "1 of 2 edges have no 'weight', and count as 1"),
        ({"Cap": 1}, {}, "none has a limit; to use 'Cap'"),
        ({"oneway": False}, {"oneway": True}, "1 -> 2 has oneway=False"),
        ({"weight": 1, "reverse_weight": 2}, {"weight": 1}, "'reverse_weight', which is left out"),
    ],
)
def test_an_attribute_that_is_not_read_is_named(first, second, doubt):
    with pytest.warns(UserWarning, match=doubt) as caught:
        assert da.shortest_path(nx.DiGraph([(1, 2, first), (2, 3, second)]), 1, 3).length == 2
    assert [warning.filename for warning in caught] == [__file__]


def test_lower_bounds_supplies_and_unsigned_demands_are_honoured():
    peer = nx.DiGraph([(1, 2, {"weight": 1}), (1, 3, {"weight": 5, "lower": 10})])
    peer.add_edge(3, 2, weight=0)
    peer.add_nodes_from([(1, {"supply": np.uint8(100)}), (2, {"demand": np.uint32(100)})])
    assert da.Graph.from_networkx(peer).supply.tolist() == [100, -100, 0]
    assert da.min_cost_flow(peer).cost == 140


@pytest.mark.parametrize(
    ("option", "message"),
    [("capacity", "no edge .*'Cap'; they have 'capacity'"), ("demand", "no node .*have 'demand'")],
)
def test_a_name_that_nothing_has_is_refused(option, message):
    peer = nx.DiGraph([(1, 2, {"capacity": 3})])
    peer.nodes[1]["demand"] = 0
    with pytest.raises(da.InputError, match=message):
        da.Graph.from_networkx(peer, **{option: "Cap"})


def test_a_faulty_capacity_stops_only_flows():
    peer = nx.DiGraph([(1, 2, {"capacity": "high"})], crs="epsg:4326")
    peer.add_nodes_from([1, 2], x=7.5, y=47)
    assert da.shortest_path(peer, 1, 2).length == 1
    assert details_of(da.Graph.from_networkx(peer)).geographic
    with pytest.raises(da.InputError, match="'high', not a number"):
        da.max_flow(peer, 1, 2)

"""What a Graph accepts and refuses, from arrays, tables and other libraries."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import distauction as da
from distauction import Graph
from distauction.core.graph import Unread, preparation_of, reversed_graph, with_preparation
from tests.formats.writers import arcs_of


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weight": [1, np.nan]}, "weight of arc 1 is NaN"),
        ({"weight": [1, -np.inf]}, r"arc 1 \(1 -> 2\) has a weight of -inf"),
        ({"weight": [1]}, r"one value for each arc \(2\), but has 1"),
        ({"weight": [1, "2"]}, "weight of arc 1 is '2', not a number"),
        ({"weight": [1, None]}, "weight of arc 1 is None"),
        ({"weight": np.array([1, 2**63], np.uint64)}, "beyond the limit"),
        ({"weight": np.ma.masked_array([1, 2], [0, 1])}, "weight of arc 1 is masked"),
        ({"weight": [[1, 2]]}, "one dimension"),
        ({"capacity": [1, -1]}, "arc 1 .* a negative capacity"),
        ({"capacity": [1, 1], "lower": [0, 2]}, "arc 1 .* above its capacity"),
        ({"lower": [0, np.inf]}, "an infinite lower bound"),
        ({"supply": [0, np.inf, 0]}, "node 1 has an infinite supply"),
        ({"supply": [1, -1]}, "head of arc 1 is 2, not a node from 0 to 1"),
        ({"n_nodes": 10**12}, "n_nodes must be a whole number from 0 to"),
        ({"tails": np.array([0, -1])}, "tail of arc 1 is -1"),
        ({"tails": np.array([0, 2**32])}, "tail of arc 1 is 4294967296"),
        ({"tails": [0, 0.5]}, "tail of arc 1 is 0.5"),
        ({"heads": np.array([1])}, "one value for each arc"),
    ],
)
def test_bad_values_are_refused_by_arc(changes, message):
    with pytest.raises(da.InputError, match=message):
        Graph(**{"tails": [0, 1], "heads": [1, 2], **changes})


@pytest.mark.parametrize(
    "convert",
    [
        list,
        pd.Series,
        pl.Series,
        lambda values: np.array(values, np.uint8),
        lambda values: np.array(values, ">i4"),
        lambda values: np.array(values, np.float32),
        lambda values: np.repeat(values, 2)[::2],
    ],
)
def test_any_container_of_numbers_gives_the_same_graph(convert):
    graph = Graph(convert([0, 1]), convert([1, 2]), weight=convert([5, 6]))
    assert arcs_of(graph) == [(0, 1, 5), (1, 2, 6)]


def test_a_graph_is_independent_of_its_input_and_of_its_replacements():
    tails, weight = np.array([0, 1], np.int32), np.array([5, 6])
    for graph in (
        Graph(tails, [1, 2], weight=weight),
        Graph.from_table({"u": tails, "v": [1, 2], "cost": weight}),
    ):
        assert not np.shares_memory(graph.tails, tails)
        assert not np.shares_memory(graph.weight, weight)
        assert graph.replace(weight=[7, 8]).weight.tolist() == [7, 8]
        assert graph.weight.tolist() == [5, 6]
        assert not graph.weight.flags.writeable
    assert tails.flags.writeable


def test_scipy_entries_and_networkx_edges_are_never_merged():
    matrix = scipy.sparse.coo_array(([0, 2, 3], ([0, 0, 0], [1, 1, 0])), shape=(2, 2))
    assert arcs_of(Graph.from_scipy(matrix)) == [(0, 1, 0), (0, 1, 2), (0, 0, 3)]
    peer = nx.MultiGraph([((0, 0), "b", {"weight": 2}), ((0, 0), "b", {})])
    expected = [((0, 0), "b", 2), ((0, 0), "b", 1), ("b", (0, 0), 2), ("b", (0, 0), 1)]
    assert arcs_of(Graph.from_networkx(peer)) == expected
    with pytest.raises(da.InputError, match="no edge has the attribute 'length'"):
        Graph.from_networkx(peer, weight="length")


COLUMNS = {"Source": ["007", "7"], "Target": ["7", "NA"], "Cost": [1.5, 2], "Capacity": [3, 4]}
TABLES = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "pandas categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "pandas nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas index": lambda columns: pd.DataFrame(columns).set_index(["Source", "Target"]),
    "polars": pl.DataFrame,
    "polars categories": lambda columns: pl.DataFrame(columns).cast({"Source": pl.Categorical}),
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_of_every_library_go_in(kind):
    nodes = pd.DataFrame({"node": ["NA", "007"], "demand": [2, -2]})
    graph = Graph.from_table(TABLES[kind](COLUMNS), nodes=nodes)
    assert arcs_of(graph) == [("007", "7", 1.5), ("7", "NA", 2)]
    assert (graph.capacity.tolist(), graph.supply.tolist()) == ([3, 4], [2, 0, -2])
    with pytest.raises(da.InputError, match=r"row 1: the weight \(Cost\) is empty"):
        Graph.from_table(TABLES[kind]({**COLUMNS, "Cost": [1.5, None]}))


@pytest.mark.parametrize(
    "names", [["1", "2"], [1, "1"], [(0, 1), (2, 3)], [2**64, 5], [0.5, 1.0], [2**63 - 1, -(2**63)]]
)
def test_a_table_keeps_the_type_of_its_names(names):
    assert arcs_of(Graph.from_table({"u": names[:1], "v": names[1:]})) == [(*names, 1)]
    assert arcs_of(Graph.from_table({"u": names, "v": names})) == [(n, n, 1) for n in names]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([(0, 1)], "must be a pandas, Polars or Arrow table"),
        ({"u": [0], "v": [1, 2]}, "column 'v' has 2 rows"),
        ({"u": [0, np.nan], "v": [1, 2]}, r"row 1: the node \(u\) is empty"),
        ({"u": [[0]], "v": [1]}, "row 0: .* not hashable"),
        ({"u": [0], "v": [1], "time": pd.to_timedelta([5], "s")}, "not numbers"),
        ({"u": [0], "v": [1], "time": [1], "length": [2]}, "'time', 'length'; choose one"),
    ],
)
def test_an_unfit_table_is_refused(table, message):
    with pytest.raises(da.InputError, match=message):
        Graph.from_table(table)


def test_an_empty_table_is_an_empty_graph():
    assert repr(Graph.from_table({"from": [], "to": [], "cost": []})) == "Graph(0 nodes, 0 arcs)"


def test_a_preparation_survives_new_weights_but_not_reversal():
    graph = da.Graph([0], [1])
    prepared = with_preparation(graph, "hierarchy")
    assert preparation_of(pickle.loads(pickle.dumps(prepared.replace(weight=2)))) == "hierarchy"
    assert (prepared.prepared, graph.prepared) == (True, False)
    assert not reversed_graph(prepared).prepared


def test_unread_values_refuse_only_whoever_asks_for_them():
    graph = da.Graph([0], [1]).replace(capacity=Unread("line 2: it is empty"))
    graph = pickle.loads(pickle.dumps(graph.replace(weight=2)))
    assert (graph.weight.tolist(), graph.lower) == ([2], None)
    with pytest.raises(da.InputError, match="line 2: it is empty"):
        _ = graph.capacity
    assert graph.replace(capacity=3).capacity.tolist() == [3]
    assert graph.replace(capacity=None).capacity is None

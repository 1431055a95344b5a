"""GraphML, TNTP, Matrix Market and PACE; and the public instances."""

import gzip
import io

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import distauction as da
from distauction.core.graph import details_of, labels_of
from tests.formats.writers import arcs_of, saved

TNTP = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 6
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 5
<END OF METADATA>

~ a remark
~ \tInit node\tTerm node\tCapacity\tLength\tFree Flow Time\tB\tPower\tSpeed limit\tToll\tType\t;
\t1\t3\t900\t1\t0\t0.15\t4\t0\t0\t1\t;
\t3\t2\t900\t1\t1\t0.15\t4\t0\t0\t1;
\t2\t4\t900\t1\t1\t0.15\t4\t0\t0\t1
\t3\t4\t900\t7\t9.5\t0.15\t4\t0\t0\t1\t;
\t4\t5\t900\t1\t0\t0.15\t4\t0\t0\t1\t;
"""


def test_tntp_zones_start_and_end_paths_but_are_never_passed(file):
    graph = da.read_graph(file(TNTP))
    assert da.path_tree(graph, 5).distances.tolist() == [9.5, 1, 9.5, 0, 0, np.inf]
    assert da.shortest_path(graph, 1, 2).nodes == [1, 3, 2]
    assert graph.capacity.tolist() == [900] * 5
    assert {"free_flow_time", "length", "b", "power"} <= details_of(graph).columns.keys()
    assert da.shortest_path(da.read_graph(file(TNTP), weight="length"), 1, 5).length == 9


def graphml(body, head=""):
    key = '<key id="w" for="edge" attr.name="weight"><default>4</default></key>'
    return f'{head}<graphml>{key}\n<graph edgedefault="undirected">\n{body}</graph></graphml>'


def test_graphml_has_defaults_and_mixed_directions(file):
    body = '<edge source="a" target="b"/><edge source="b" target="c" directed="true">'
    graph = da.read_graph(file(graphml(body + '<data key="w">0.5</data></edge>')))
    assert arcs_of(graph) == [("a", "b", 4), ("b", "c", 0.5), ("b", "a", 4)]


def test_graphml_from_networkx_keeps_demands_capacities_and_isolated_nodes(file):
    peer = nx.DiGraph([(5, 2, {"cost": 3, "capacity": 4}), (2, 9, {"cost": 1})])
    peer.add_nodes_from([(5, {"demand": -2}), (9, {"demand": 2}), (1, {})])
    graph = da.read_graph(file(saved(lambda stream: nx.write_graphml(peer, stream))))
    assert graph.nodes.tolist() == [5, 2, 9, 1]
    assert graph.supply.tolist() == [2, 0, -2, 0]
    assert graph.capacity.tolist() == [4, np.inf]


@pytest.mark.parametrize("container", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("sign", [0, 1, -1])
def test_matrix_market_layouts_and_symmetries(file, container, sign):
    lower = np.array([[0, 0, 0], [2.5, 0, 0], [-1, 7, 0]])
    matrix = lower + sign * lower.T + np.diag([0, 3, 0]) * (sign >= 0)
    graph = da.read_graph(file(saved(lambda stream: scipy.io.mmwrite(stream, container(matrix)))))
    expected = [(u + 1, v + 1, matrix[u, v]) for u, v in zip(*matrix.nonzero(), strict=True)]
    assert sorted(arcs_of(graph)) == expected


@pytest.mark.parametrize("text", ["c x\np tw 4 2\n1 2\nc y\n2 3\n", "p edge 4 2\ne 1 2\ne 2 3\n"])
def test_pace_and_dimacs_edges_run_both_ways_once(file, text):
    graph = da.read_graph(file(text), undirected=True)
    assert arcs_of(graph) == [(1, 2, 1), (2, 3, 1), (2, 1, 1), (3, 2, 1)]
    assert graph.n_nodes == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TNTP.replace("LINKS> 5", "LINKS> 6"), "line 4: .*says 6, but the file has 5"),
        (TNTP.replace("\t4\t5\t", "\t4\t7\t"), "line 13: node 7 is not from 1 to 6"),
        (TNTP.replace("9.5", ""), "line 12: expected 10 values, but found 9"),
        ("c\np tw 3 2\n1 2\n", "line 2: the header says 2 entries, but the file has 1"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 0\n", "line 2: .*must be square"),
        ("%%MatrixMarket matrix coordinate complex general\n", "line 1: expected a real"),
        ("%%MatrixMarket matrix coordinate real general\n%\n2 2 1\n1 2 x\n", "line 4: .*'x'"),
        (graphml('<edge source="a"/>'), "line 3: the <edge> has no target"),
        (graphml('<edge source="a" target="b"><data key="w"/></edge>'), "line 3: .* is empty"),
        (graphml("")[:-5], "line 3: the XML is damaged"),
    ],
    ids=range(10),
)
def test_faults_are_refused_with_their_line(file, text, message):
    with pytest.raises(da.InputError, match=message):
        da.read_graph(file(text))


COUNTS = {
    "roads/USA-road-d.NY.gr.gz": (264_346, 733_846),
    "roads/rome99.gr.gz": (3353, 8870),
    "roads/bremen_time.gr.gz": (40_461, 86_475),
    "roads/piedmont.graphml.gz": (346, 938),
    "roads/cal.cedge.gz": (21_048, 21_693),
    "roads/NE.gr.xz": (1_524_453, 2 * 1_934_010),
    "graphs/email-Eu-core.txt.gz": (1005, 25_571),
    "graphs/wiki-Vote.txt.gz": (7115, 103_689),
    "graphs/netscience.mtx": (1589, 2 * 2742),
    "grids/arena.map": (2054, 15_498),
    "grids/maze512-32-9.map.gz": (253_792, 1_980_234),
}


@pytest.mark.parametrize("name", COUNTS)
def test_public_graphs_load_and_solve(data, name):
    graph = da.read_graph(data / name)
    assert (graph.n_nodes, graph.n_arcs) == COUNTS[name]
    tree = da.path_tree(graph, labels_of(graph).name(graph.heads[0]))
    assert tree.verify()
    assert np.isfinite(tree.distances).sum() > 1


def test_public_dimacs_problems_have_the_counts_that_they_state(data):
    paths = [*data.glob("mincost/*"), *data.glob("maxflow/*"), *data.glob("assignment/*.asn")]
    assert paths
    for path in paths:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as text:
            stated = next(line for line in text if line.startswith("p")).split()
        graph = da.read_graph(path)
        assert ["p", details_of(graph).problem, str(graph.n_nodes), str(graph.n_arcs)] == stated


def test_an_osmnx_download_matches_networkx(data):
    path = data / "roads/piedmont.graphml.gz"
    peer = nx.read_graphml(io.BytesIO(gzip.decompress(path.read_bytes())), node_type=int)
    graph = da.read_graph(path)
    expected = [(u, v, float(length)) for u, v, length in peer.edges(data="length")]
    assert sorted(arcs_of(graph)) == sorted(expected)
    points = [[float(node["x"]), float(node["y"])] for node in peer.nodes.values()]
    assert details_of(graph).coordinates.tolist() == points


def test_public_roads_take_their_coordinates(data):
    graph = da.read_graph(data / "roads/cal.cedge.gz", nodes=data / "roads/cal.cnode.gz")
    points = details_of(graph).coordinates
    straight = np.hypot(*(points[graph.tails] - points[graph.heads]).T)
    np.testing.assert_allclose(graph.weight, straight, atol=1e-4)

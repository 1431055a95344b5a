"""DIMACS files of every kind, sound and malformed."""

import gzip

import pytest

import distauction as da
from distauction.core.graph import details_of
from tests.formats.writers import arcs_of


def test_paths_keep_parallel_arcs_loops_fractions_and_unused_nodes(file):
    text = "c x\r\n\r\np sp 4 4\r\nc y\r\na 1 2 -3\r\n  a\t1  2 0.5 \r\na 2 2 0\r\na 2 3 1e3"
    graph = da.read_graph(file(text))
    assert arcs_of(graph) == [(1, 2, -3), (1, 2, 0.5), (2, 2, 0), (2, 3, 1000)]
    assert graph.nodes.tolist() == [1, 2, 3, 4]


def test_integers_are_exact_to_64_bits(file):
    graph = da.read_graph(file(f"p sp 2 2\na 1 2 1\na 1 2 {2**63 - 1}\n"))
    assert graph.weight.tolist() == [1, 2**63 - 1]


def test_without_a_p_line_any_ids_are_taken(file):
    assert arcs_of(da.read_graph(file("a 0 70 5\na 70 9 6\n"))) == [(0, 70, 5), (70, 9, 6)]


def test_flow_and_assignment_files_keep_their_marks(file):
    flow = da.read_graph(file("p max 3 1\nn 3 t\nn 1 s\na 1 3 7\n"))
    assert (details_of(flow).sources, details_of(flow).sinks, flow.capacity.tolist()) == (
        (1,),
        (3,),
        [7],
    )
    cost = da.read_graph(file("p min 3 1\nn 1 4\nn 3 -4\na 1 3 2 9 -1\n"))
    assert cost.supply.tolist() == [4, 0, -4]
    assert (cost.lower[0], cost.capacity[0], cost.weight[0]) == (2, 9, -1)
    pairs = da.read_graph(file("p asn 4 1\nn 1\nn 2\na 1 3 5\n"))
    assert (details_of(pairs).problem, details_of(pairs).sources) == ("asn", (1, 2))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("p sp 2 2\na 1 2 3\n", 1, "says 2 arcs, but the file has 1"),
        ("c\np sp 2 1\na 1 2 3\na 2 1 3\n", 2, "says 1 arcs, but the file has 2"),
        ("p sp 2 2\na 1 2 3\n\nc x\na 1 3 3\n", 5, "not from 1 to 2"),
        ("p sp 2 1\na 0 1 3\n", 2, "not from 1 to 2"),
        ("p sp 2 2\na 1 2 3\na 1 2\n", 3, "expected 'a TAIL HEAD WEIGHT'"),
        ("p sp 2 2\na 1 2 3\na 1 2 3 4\n", 3, "found 4 values"),
        ("p sp 2 1\na 1 2 nan\n", 2, "'nan' is not a number"),
        ("p sp 2 1\na 1 2 \x1b[31m\n", 2, "is not a number"),
        ("p sp 2 1\na 1.5 2 1\n", 2, "not a whole number"),
        (f"p sp 2 1\na 1 2 {2**63}\n", 2, "beyond the limit"),
        ("p sp 2 1\nx 1 2 3\n", 2, "starts with a, c, n or p"),
        ("p sp 2 0\np sp 2 0\n", 2, "must come once"),
        ("p sp two 1\n", 1, "'two' is not a number"),
        ("p sp 2\n", 1, "expected 'p KIND NODES ARCS'"),
        ("p sp 1000000000000 1\na 1 2 3\n", 1, "limit of 1,073,741,823"),
        ("p min 1000000000 1\na 1 2 0 1 1\n", 1, "nodes without an arc"),
        ("p sp 1000000000 1000000000\na 1 2 3\n", 1, "but the file has 1"),
        ("p max 2 1\nn 1 x\n", 2, "expected 'n NODE s|t'"),
        ("p max 2 1\na 1 2 -1\n", 2, "the capacity is negative"),
        ("p min 2 1\nn 1 1\nn 1 2\n", 3, "a second n line"),
        ("p min 2 0\nn 1 inf\n", 2, "the supply is infinite"),
        ("p min 2 1\na 1 2 5 4 1\n", 2, "lower bound is above the capacity"),
    ],
)
def test_a_malformed_file_gets_one_line_and_leaves_the_output_alone(file, cli, text, line, cause):
    path, answer = file(text, "bad.gr"), file("the earlier answer", "answer.csv")
    status, out, err = cli("tree", path, "--to", 1, "--out", answer)
    assert (status, out) == (2, "")
    assert err.startswith(f"distauction: {path}, line {line}: ")
    assert cause in err
    assert err[:-1].isprintable()
    assert answer.read_text() == "the earlier answer"
    assert sorted(path.parent.iterdir()) == [answer, path]


def test_a_missing_empty_or_truncated_file_is_named(file, cli, tmp_path):
    for path, cause in [
        (tmp_path / "absent.gr", "No such file"),
        (tmp_path, "directory"),
        (file("", "empty.gr"), "there is no p line"),
        (file(gzip.compress(b"p sp 2 1\na 1 2 3\n")[:-9]), "damaged or cut short"),
    ]:
        status, _, err = cli("tree", path, "--to", 1)
        assert status == 2
        assert err.startswith(f"distauction: {path}: ")
        assert cause in err

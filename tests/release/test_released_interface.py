"""Programs written against a release, and the objects that they pickled, keep working."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import distauction as da
from tests.release import surface

FIXTURES = Path(__file__).parent / "fixtures"
RELEASES = {
    name: json.loads((FIXTURES / f"{name}.json").read_text()) for name in ("af23ed9", "68675bb")
}
#: No program could name these classes. What it got as one of them, it now gets as the other.
SUCCESSORS = {
    "SplitPath": "Path",
    "SplitTree": "PathTree",
    "SplitPathsFrom": "PathsFrom",
    "SplitNearest": "Nearest",
}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module")
def library():
    return surface.library()


def listed(section):
    return [(release, name) for release, pinned in RELEASES.items() for name in pinned[section]]


@pytest.mark.parametrize(("release", "name"), listed("library"))
def test_every_released_call_still_fits(release, name, library):
    kind, dot, member = name.partition(".")
    released = RELEASES[release]["library"][name]
    current = library[SUCCESSORS.get(kind, kind) + dot + member]
    if released is None:
        assert current is None
        return
    by_name = {parameter[0]: parameter for parameter in current}
    for at, (parameter, kind, default) in enumerate(released):
        assert by_name[parameter][1] == kind
        assert default is None or by_name[parameter][2] == default
        assert kind not in POSITIONAL or current[at][0] == parameter
    added = by_name.keys() - {parameter[0] for parameter in released}
    assert [p for p in added if by_name[p][2] is None and "VAR" not in by_name[p][1]] == []


@pytest.mark.parametrize(("release", "command"), listed("commands"))
def test_every_released_command_line_still_fits(release, command):
    released, current = RELEASES[release]["commands"][command], surface.commands()[command]
    for flag, (_, is_switch) in released.items():
        assert current[flag][1] == is_switch
    needed = {flag for flag, (required, _) in current.items() if required}
    assert needed <= {flag for flag, (required, _) in released.items() if required}


def unpickle(name, release="af23ed9"):
    return pickle.loads((FIXTURES / f"{release}-{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", ["graph", "used-graph"])
def test_a_pickled_graph_loads(name):
    """The used one had been through every solver, so it holds what they built for it."""
    graph = unpickle(name)
    assert graph.nodes.tolist() == ["a", "b", "c", "d"]
    assert graph.weight.tolist() == [1, 2.5, 5, 1]
    assert da.path_tree(graph, "d").distances.tolist() == [4.5, 3.5, 1, 0]
    assert da.paths_from(graph.replace(weight=1), "a").distances.tolist() == [0, 1, 1, 2]
    assert da.distance_matrix(graph, ["a"], ["c", "d"]).distances.tolist() == [[3.5, 4.5]]
    assert (da.max_flow(graph, "a", "d").value, da.min_cost_flow(graph).cost) == (4, 15)


def test_pickled_errors_load():
    errors = unpickle("errors")
    assert {type(error) for error in errors.values()} == {getattr(da, name) for name in errors}
    assert errors["NegativeCycle"].cycle == errors["Unbounded"].cycle == [0, 1, 0]
    assert (errors["Infeasible"].cut, errors["Infeasible"].amount) == ([0], 2)
    assert str(errors["NoPath"]) == "NoPath"


def test_a_pickled_time_limit_keeps_its_partial_answer():
    partial = {name: error.partial for name, error in unpickle("time-limits").items()}
    assert partial["tree"].path("a").nodes == ["a", "b", "c", "d"]
    assert partial["from"].distances.tolist() == [0, 1, 3.5, 4.5]
    assert np.array_equal(partial["matrix"].distances[0], [0, 1, 3.5, 4.5])
    assert (partial["max_flow"].value, partial["min_cost"].cost) == (4, 15)
    assert all(result.verify() and result.stats.to_dict() for result in partial.values())


def test_pickled_prepared_graphs_load():
    graphs = unpickle("graphs", "68675bb")
    for name, length in {"prepared": 4.5, "replaced": 6, "zones": 6}.items():
        path = da.shortest_path(graphs[name], "a", "d", along="toll")
        assert (path.length, path.stats.engine) == (length, "contraction hierarchy")
        assert path.verify() and da.distance_matrix(graphs[name], along="toll").verify()


def assert_are_the_released_answers(results, has_zone=False):
    """They are on `roads.csv`, where b may be a zone."""
    nodes, length, toll = (list("acd"), 6, 2) if has_zone else (list("abcd"), 4.5, 6)
    for name, result in results.items():
        assert result.verify() and len(result.to_arrow()) and result.stats.to_dict()
        assert pickle.loads(pickle.dumps(result)).verify()
        if name in ("path", "branch", "route"):
            assert (result.nodes, result.length) == (nodes, length)
        elif name in ("tree", "nearest"):
            assert result.path("a").nodes[:2] == nodes[:2]
            assert result.along[0] == toll - 2 * (name == "nearest")
        elif name == "limited":
            assert result.distances.tolist() == [1, np.inf if has_zone else length, np.inf]
        elif name == "routes":
            assert (result.path(0).nodes, result.along[0], result.flow[4]) == (nodes, toll, 6)
        else:
            assert (result.distances[0, 1], result.path("a", "d").nodes) == (length, nodes)
            assert name == "matrix" or result.along[0, 1] == toll


def test_pickled_results_load():
    for name, results in unpickle("results", "68675bb").items():
        assert_are_the_released_answers(results, has_zone=name == "zones")


def test_pickled_results_on_a_split_graph_load(monkeypatch):
    monkeypatch.chdir(FIXTURES)  # They name their folder by a relative path.
    for results in unpickle("split-results", "68675bb").values():
        assert_are_the_released_answers(results)


@pytest.mark.parametrize("name", ["zones.graph", "zones-split"])
def test_a_stored_hierarchy_keeps_its_zones(name):
    graph = da.read_graph(FIXTURES / f"68675bb-{name}")
    matrix = da.distance_matrix(graph, list("ab"), list("bd"), along="toll")
    assert matrix.distances.tolist() == [[1, 6], [0, 3.5]] and matrix.verify()
    assert matrix.along.tolist() == [[3, 2], [0, 3]]
    assert matrix.stats.engine.startswith("contraction hierarchy")


@pytest.mark.parametrize(
    "name", ["nearest.json", "nearest.msgpack", "routes.json", "routes.msgpack"]
)
def test_written_answers_verify(cli, name):
    status, out, _ = cli(
        "verify", FIXTURES / "roads.csv", FIXTURES / f"68675bb-{name}", "--weight", "km"
    )
    assert (status, "within 6 is optimal" in out) == (0, True)


def test_a_checkpoint_with_a_limit_and_sums_resumes(cli, tmp_path):
    shutil.copytree(FIXTURES / "68675bb-checkpoint", tmp_path / "kept")
    command = "matrix", FIXTURES / "roads.csv", "--weight", "km", "--along", "toll", "--from", "a,b"
    _, out, messages = cli(*command, "--limit", 6, "--checkpoint", tmp_path / "kept", "--out", "-")
    assert "2 of 2 trees came from the checkpoint" in messages and "a,d,4.5,6\na,e,inf,inf" in out

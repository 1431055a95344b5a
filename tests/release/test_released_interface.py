"""Programs written against a release, and the objects that they pickled, keep working."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import distauction as da
from tests.release import surface

FIXTURES = Path(__file__).parent / "fixtures"
RELEASED = json.loads((FIXTURES / "af23ed9.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module")
def library():
    return surface.library()


@pytest.mark.parametrize("name", RELEASED["library"])
def test_every_released_call_still_fits(name, library):
    released, current = RELEASED["library"][name], library[name]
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


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_every_released_command_line_still_fits(command):
    released, current = RELEASED["commands"][command], surface.commands()[command]
    for flag, (_, is_switch) in released.items():
        assert current[flag][1] == is_switch
    needed = {flag for flag, (required, _) in current.items() if required}
    assert needed <= {flag for flag, (required, _) in released.items() if required}


def unpickle(name):
    return pickle.loads((FIXTURES / f"af23ed9-{name}.pickle").read_bytes())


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

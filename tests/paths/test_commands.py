"""Saved prices, written proofs and pictures."""

import json
from pathlib import Path

import msgpack
import numpy as np
import pytest

import distauction as da
from distauction.api.paths import documents
from distauction.formats.answers.output import to_json
from distauction.formats.answers.read import Answer
from distauction.generators.catalogue import generate

FIXTURES = Path(__file__).parent / "fixtures"
TRIANGLE = FIXTURES / "triangle.gr"


def check_path_document(graph, document):
    getattr(documents, f"check_{document['problem']}_answer")(graph, Answer(document))


def test_saved_prices_serve_changed_weights_but_not_other_arcs(cli, tmp_path):
    roads, saved = tmp_path / "roads.gr", tmp_path / "prices"
    cli("generate", "city", "--nodes", 2500, "--out", roads)
    command = "tree", roads, "--to", 1, "--from", "2500,50", "--json"
    cli(*command, "--save-prices", saved)
    roads.write_text(roads.read_text().rstrip() + "0\n")
    cold, warm = json.loads(cli(*command)[1]), json.loads(cli(*command, "--prices", saved)[1])
    assert warm["distances"] == cold["distances"]
    assert warm["stats"]["refreshes"] < cold["stats"]["refreshes"]
    status, _, message = cli("tree", TRIANGLE, "--to", 1, "--prices", saved)
    assert (status, "other nodes or arcs" in message) == (2, True)


def test_prices_of_format_version_1_load(cli):
    output = cli("tree", TRIANGLE, "--to", 3, "--prices", FIXTURES / "prices.msgpack", "--json")[1]
    assert json.loads(output)["distances"] == {"1": 3, "2": 2, "3": 0}
    assert json.loads(output)["stats"]["price_rises"] == 0


@pytest.mark.parametrize(
    ("command", "alter"),
    [
        (["tree", "--to", 3], lambda d: d["distances"].update({"1": 2})),
        (["tree", "--to", 3], lambda d: d["table"].update(distance=[2, 2, 0])),
        (["tree", "--to", 3], lambda d: d["table"].update(next=[3, 3, None])),
        (["tree", "--to", 2], lambda d: d.update(prices=[0, 0, 0])),
        (["tree", "--to", 2], lambda d: d.update(destination=9)),
        (["path", "--from", 1, "--to", 3], lambda d: d.update(objective=2)),
        (
            ["path", "--from", 1, "--to", 3],
            lambda d: d.update(nodes=[1, 3], objective=5, table={"arc": [2]}),
        ),
        (["matrix"], lambda d: d["distances"][0].reverse()),
    ],
)
def test_a_written_answer_can_be_checked_again(cli, tmp_path, command, alter):
    graph = da.read_graph(TRIANGLE)
    for name, decode in ("out.json", json.loads), ("out.msgpack", msgpack.unpackb):
        assert cli(command[0], TRIANGLE, *command[1:], "--out", tmp_path / name)[0] == 0
        document = decode((tmp_path / name).read_bytes())
        check_path_document(graph, document)
        alter(document)
        with pytest.raises(da.VerificationError):
            check_path_document(graph, document)
    with pytest.raises(da.InputError, match="the solution has no"):
        check_path_document(graph, {"problem": command[0]})


def test_documents_keep_both_infinities_and_the_direction():
    graph = da.Graph([0, 2, 2, 0], [1, 2, 1, 3], weight=[0.5, -1, 1, 1])
    outward = da.paths_from(graph, 0)
    for result in da.path_tree(graph, 1, [0, 3]), outward, outward.path(1):
        assert np.isneginf(result.prices).any()
        check_path_document(graph, json.loads(to_json(result._document())))


def test_a_trees_picture_has_its_paths_coloured_by_price():
    tree = da.path_tree(generate("city", 400), 1, [400])
    (lines,) = [
        drawn for drawn in tree.plot().axes[0].collections if hasattr(drawn, "get_segments")
    ]
    assert len(lines.get_segments()) == len(tree.path(400).arcs)
    assert lines.get_clim() == (0, tree.distances[0])


def test_a_traces_picture_has_each_node_at_its_price():
    steps = da.trace(da.read_graph(TRIANGLE), 1, 3, epsilon=1)
    for step, axes in zip(steps, steps.plot().axes, strict=False):
        assert step.action in axes.get_title()
        assert sorted(axes.collections[0].get_offsets()[:, 1]) == sorted(step.prices)


@pytest.mark.parametrize(
    "command", [["tree"], ["path", "--from", 1], ["path", "--from", 1, "--trace"]]
)
def test_plot_writes_a_picture(cli, tmp_path, command):
    assert cli(command[0], TRIANGLE, *command[1:], "--to", 3, "--plot", tmp_path / "a.svg")[0] == 0
    assert (b"extension" in (tmp_path / "a.svg").read_bytes()) == ("--trace" in command)

"""Whatever a command writes, in any format, reads back the same and verifies."""

import json
import os

import msgpack
import numpy as np
import pandas as pd
import pytest

import distauction as da
from distauction.core.graph import details_of, labels_of
from distauction.formats.answers.output import write_table
from distauction.formats.answers.read import read_answer
from distauction.formats.problems.node_list import read_node_list
from distauction.generators.catalogue import KINDS, generate
from tests.formats.writers import arcs_of
from tests.maps.extracts import extract, node, way

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

#: Names that a spreadsheet, a parser or a careless writer would change.
AWKWARD = [
    *"-A1 =1+1 '=x @home +41 -7 007 1e5 2.50 NA nan inf TRUE #7 %s a,b a;b Zürich 東京".split(),
    *['say "hi"', "two\nlines", "bell\a", "tab\tstop", "a b", "_x0041_", "it's", "<&>"],
    *["Total", "node", "to", "# 7", "'", '"', "1.0", "% x", "c"],
]
#: An answer keeps these too, but an input in text is trimmed and gets plain line feeds.
UNTRIMMED = [" pad ", "a\rb", "\x1fend"]
FUZZ = int(os.environ.get("DISTAUCTION_FUZZ", "1"))


def drawn(seed, pool=AWKWARD):
    """Return four names and eight weights. Even seeds go through the awkward names in turn."""
    rng = np.random.default_rng(seed)
    weights = [
        rng.integers(0, 10**12, 8),
        rng.integers(1, 10**5, 8) / 1000,
        rng.uniform(1e-3, 1e6, 8),
    ][seed % 3]
    if seed % 2:
        span = int(rng.choice([5, 2**62]))
        return (rng.choice(2 * span - 1, 4, replace=False) - span).tolist(), weights
    names = [pool[(2 * seed + at) % len(pool)] for at in range(4)]
    return [names[at] for at in rng.permutation(4)], weights


def write_inputs(folder, names, weights):
    """A ring with chords, whose last node only has arcs in. Parquet keeps the names exactly."""
    ends = [(0, 1), (1, 2), (2, 0), (0, 2), (0, 1), (1, 0), (2, 3), (1, 3)]
    tails, heads = ([names[pair[side]] for pair in ends] for side in (0, 1))
    tables = {
        "arcs": {"from": tails, "to": heads, "cost": weights, "capacity": 3},
        "nodes": {"node": names, "supply": [4, 0, 0, -4], "lon": [9, 9.1, 9, 9.2], "lat": range(4)},
        "start": {"node": names[:1]},
        "end": {"node": names[3:]},
        "middle": {"node": names[1:3]},
        "trips": {"origin": [names[0], names[3]], "destination": names[2:0:-1], "demand": [2, 1]},
        "lanes": {"from": names[:2] * 2, "to": np.repeat(names[2:], 2), "cost": weights[:4]},
        "sites": {"node": names, "supply": [3, 2, -1, -4]},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_parquet(folder / name)


TABLES = [".csv", ".xlsx", ".parquet"]
DOCUMENTS, LAYERS = [".json", ".msgpack"], [".geojson", ".gpkg"]
ON_A_GRAPH, FLOWS = TABLES + DOCUMENTS + LAYERS, [*TABLES, *DOCUMENTS, ".sol"]
#: The command's words, with the flags that `verify` takes too, and the formats that it writes.
COMMANDS = {
    "tree to": ("tree arcs --nodes nodes --to FIRST --out", ON_A_GRAPH),
    "tree from": ("tree arcs --nodes nodes --from FIRST --out", ON_A_GRAPH),
    "path": ("path arcs --nodes nodes --from FIRST --to LAST --out", ON_A_GRAPH),
    "nearest": ("nearest arcs --nodes nodes --to @middle --out", ON_A_GRAPH),
    "routes": ("routes arcs --nodes nodes --pairs trips --out", ON_A_GRAPH),
    "loads": ("routes arcs --nodes nodes --pairs trips --flow", TABLES + LAYERS),
    "matrix": ("matrix arcs --from @nodes --to @middle --out", TABLES + DOCUMENTS),
    "maxflow": ("maxflow arcs --nodes nodes --from @start --to @end --out", FLOWS),
    "mincost": ("mincost arcs --nodes nodes --out", FLOWS),
    "assign": ("assign lanes --out", TABLES + DOCUMENTS),
    "transport": ("transport lanes --nodes sites --out", TABLES + DOCUMENTS),
}
#: The formats in which an answer has another form than its table.
WITHOUT_TABLE = {"matrix": DOCUMENTS, "path": LAYERS}


def columns_of(path, kinds):
    """Read an answer's table: as names where `kinds` has text, and else as numbers."""
    table = read_answer(path).table
    return {
        name: table.names(name) if is_name else table.numbers(name).tolist()
        for name, is_name in kinds.items()
        if table.has(name)
    }


@pytest.mark.parametrize(
    ("command", "seed"),
    [(name, 2 * at + seed) for at, name in enumerate(COMMANDS) for seed in range(2 * FUZZ)],
)
def test_an_answer_is_the_same_in_every_format_and_verifies(
    cli, tmp_path, monkeypatch, command, seed
):
    monkeypatch.chdir(tmp_path)
    names, weights = drawn(seed, AWKWARD + UNTRIMMED)
    write_inputs(tmp_path, names, weights)
    line, suffixes = COMMANDS[command]
    typed = {"FIRST": names[0], "LAST": names[3]}
    verb, file, *flags, out = (typed.get(word, word) for word in line.split())
    assert cli(verb, file, *flags, out, "exact.parquet")[0] == 0
    exact = pd.read_parquet("exact.parquet")
    ends = "origin destination next previous nearest from to row column".split()
    kinds = {name: name in ends for name in exact}
    expected = columns_of("exact.parquet", kinds)
    listed = {cell for name in exact if kinds[name] for cell in expected[name]}
    assert listed - {""} and listed <= {"", *map(str, names)}
    for suffix in suffixes:
        status, _, err = cli(verb, file, *flags, out, f"answer{suffix}")
        if suffix == ".sol" and any(len(str(name).split()) > 1 for name in names):
            assert status == 2 and "names with spaces" in err
            continue
        assert status == 0, err
        status, _, err = cli("verify", file, f"answer{suffix}", *flags)
        assert status == 0, f"{suffix}: {err}"
        if suffix not in WITHOUT_TABLE.get(command, [".sol"]):
            assert columns_of(f"answer{suffix}", kinds) == expected, suffix
    if ".json" in suffixes:
        as_json = json.loads((tmp_path / "answer.json").read_bytes())
        as_pack = msgpack.unpackb((tmp_path / "answer.msgpack").read_bytes())
        assert {**as_json, "stats": None} == {**as_pack, "stats": None}


@pytest.mark.parametrize("seed", [1, *range(0, len(AWKWARD) * FUZZ // 2, 2)])
def test_a_graph_and_a_list_of_its_nodes_read_back(cli, tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    names, weights = drawn(seed)
    write_inputs(tmp_path, names, weights)
    graph = da.read_graph("arcs")
    assert cli("prepare", "arcs", "--out", "prepared.graph")[0] == 0
    assert arcs_of(da.read_graph("prepared.graph")) == arcs_of(graph)
    for suffix in (".graph", ".csv", ".parquet"):
        da.write_graph(graph, f"copy{suffix}")
        copy = da.read_graph(f"copy{suffix}")
        assert arcs_of(copy) == arcs_of(graph)
        assert copy.capacity.tolist() == graph.capacity.tolist()
    assert cli("split", "copy.csv", "--parts", 2, "--out", "split")[0] == 0
    assert labels_of(da.read_graph("split")).array.tolist() == graph.nodes.tolist()
    for suffix in TABLES:
        assert cli("tree", "split", "--to", names[3], "--out", f"tree{suffix}")[0] == 0
        assert cli("verify", "arcs", f"tree{suffix}", "--to", names[3])[0] == 0
        origins = read_node_list(f"tree{suffix}#origin", graph, "origin")
        assert sorted(origins) == sorted(names)


@pytest.mark.parametrize("seed", [1, *range(0, len(AWKWARD) * FUZZ // 2, 2)])
def test_the_ids_of_places_come_back(cli, tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    names, _ = drawn(seed)
    (tmp_path / "map").write_text(extract(*map(node, range(1, 5)), way(range(1, 5))))
    homes = pd.DataFrame({"id": names, "lon": 9 + np.arange(1, 5) / 1000, "lat": 47.0001})
    homes.to_parquet(tmp_path / "homes")
    for suffix in TABLES:
        assert cli("tree", "map", "--from", "@homes", "--to", 1, "--out", f"a{suffix}")[0] == 0
        ids = read_answer(f"a{suffix}").table.names("origin_id")
        assert ids == list(map(str, names))
    write_table("again.csv", [{name: homes[name].to_numpy() for name in homes}])
    assert cli("tree", "map", "--from", "@again.csv", "--to", 1, "--out", "b.parquet")[0] == 0
    assert pd.read_parquet("b.parquet").equals(pd.read_parquet("a.parquet"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weight", ["time", "length"])
@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_map_reads_back_as_a_table(tmp_path, suffix, weight):
    (tmp_path / "map").write_text(extract(*map(node, range(1, 5)), way(range(1, 5))))
    graph = da.read_graph(tmp_path / "map", weight=weight)
    da.write_graph(graph, tmp_path / f"copy{suffix}")
    copy = da.read_graph(tmp_path / f"copy{suffix}")
    assert arcs_of(copy) == arcs_of(graph)
    for name, values in details_of(graph).columns.items():
        assert details_of(copy).columns[name].tolist() == values.tolist()


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_gaps_and_closed_arcs_read_back(tmp_path, suffix):
    rows = {"u": [1, 2, 3], "v": [2, 3, 1], "km": [np.inf, 1, 2], "lanes": [np.nan, np.nan, 2]}
    graph = da.Graph.from_table({**rows, "oneway": [0, 1, -1], "cap": [1, np.inf, 2]})
    da.write_graph(graph, tmp_path / f"copy{suffix}")
    copy = da.read_graph(tmp_path / f"copy{suffix}")
    assert (arcs_of(copy), copy.capacity.tolist()) == (arcs_of(graph), graph.capacity.tolist())
    np.testing.assert_equal(dict(details_of(copy).columns), dict(details_of(graph).columns))


def test_names_that_a_csv_would_lose_are_warned_of(tmp_path):
    graph = da.Graph.from_table({"from": ["a ", "b"], "to": ["b", "c"]})
    with pytest.warns(UserWarning, match="leaves out the spaces round some names"):
        da.write_graph(graph, tmp_path / "copy.csv")


@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_problem_reads_back(cli, tmp_path, kind):
    assert cli("generate", kind, "--nodes", 40, "--seed", 3, "--out", tmp_path / "a.gz")[0] == 0
    made, read = generate(kind, 40, 3), da.read_graph(tmp_path / "a.gz")
    for field in ("tails", "heads", "weight", "capacity", "supply"):
        np.testing.assert_equal(getattr(read, field), getattr(made, field))

"""`nearest`, `routes`, `--limit`, `--along` and a tree from one origin, with their checks."""

import json
from pathlib import Path

import pytest

from distauction.api.paths.routes import Routes

EXAMPLES = Path(__file__).parents[2] / "examples"
ROADS = "from,to,time,km\na,b,1,0.1\nb,c,2,0.2\na,c,5,0.1\nb,d,2,4\ne,a,9,1\n"
ASKS = {
    "tree": ["tree", "--to", "c"],
    "outward": ["tree", "--from", "e"],
    "nearest": ["nearest", "--to", "c,d"],
    "routes": ["routes", "--pairs", "trips.csv"],
    "matrix": ["matrix", "--from", "a,e", "--to", "a,c,d"],
}


@pytest.fixture
def ask(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("roads.csv").write_text(ROADS)
    Path("trips.csv").write_text("origin,destination,trips\na,c,10\nb,c,2.5\nc,a,4\ne,c,1\n")

    def run(command, *more, graph="roads.csv"):
        weight = ["--weight", "time"] if graph == "roads.csv" else []
        return cli(command, graph, *weight, *more)

    return run


def test_a_tree_from_one_origin(ask):
    status, out, _ = ask("tree", "--from", "a", "--limit", 2, "--along", "km")
    assert status == 0 and "2 of 5 nodes have a path within 2 from a" in out
    assert "  b: 1 (km 0.1)\n  e: no path" in out
    assert ask("tree", "--from", "a,b")[0] == ask("tree")[0] == 2


@pytest.mark.parametrize("graph", ["roads.csv", "roads.graph", "parts"])
def test_every_kind_of_graph_gives_the_same_tables(ask, graph):
    if graph != "roads.csv":
        making = ["prepare"] if graph == "roads.graph" else ["split", "--parts", 2]
        assert ask(*making, "--out", graph)[0] == 0
    flags = "--limit", 3, "--along", "km", "--out", "-"
    assert ask("nearest", "--to", "c,a", "--from", "b,e,a", *flags, graph=graph)[1].split() == [
        "origin,nearest,distance,along",
        "b,c,2,0.2",
        "e,,inf,inf",
        "a,a,0,0",
    ]
    _, out, err = ask(*ASKS["routes"], *flags, "--flow", "flow.csv", graph=graph)
    assert out.split()[2:] == ["b,c,2.5,2,0.2", "c,a,4,inf,inf", "e,c,1,inf,inf"]
    assert "12.5 routed, 5 unrouted" in err
    assert Path("flow.csv").read_text().split() == ["arc,from,to,flow", "0,a,b,10", "1,b,c,12.5"]
    rows = ask(*ASKS["matrix"], *flags, graph=graph)[1].split()
    assert rows[3:5] == ["a,d,3,4.1", "e,a,inf,inf"]


@pytest.mark.parametrize("suffix", ["json", "csv"])
@pytest.mark.parametrize("kind", ASKS)
def test_answers_verify_under_their_own_limit_alone(ask, kind, suffix):
    file, flags = Path(f"answer.{suffix}"), ["--limit", 10, "--along", "km"]
    assert ask(*ASKS[kind], *flags, "--out", file)[0] == 0
    told = ["--to", "c,d"] * (kind == "nearest")
    status, out, err = ask("verify", file, *told, *flags * (suffix == "csv"))
    assert (status, err) == (0, "") and "within 10 is optimal" in out
    if suffix == "csv":
        assert ask("verify", file, *told, "--limit", 10, "--along", "time")[0] == 1
    assert ask("verify", file, *told, "--limit", 12)[0] == 1
    assert ask("verify", file, *told, "--limit", 2)[0] == 1


@pytest.mark.parametrize(
    ("kind", "path", "value"),
    [
        ("nearest", ["table", "nearest", 0], "a"),
        ("nearest", ["table", "along", 0], 7),
        ("nearest", ["nearest", "c"], "d"),
        ("nearest", ["along", "a"], 7),
        ("nearest", ["destinations", 0], "b"),
        ("nearest", ["limit"], 12),
        ("outward", ["table", "along", 0], 7),
        ("routes", ["table", "distance", 0], 5),
        ("routes", ["distances", 0], 5),
        ("routes", ["unrouted"], 0),
        ("routes", ["table", "along", 0], 7),
        ("matrix", ["along", 0, 1], 7),
    ],
)
def test_a_changed_document_is_rejected(ask, kind, path, value):
    ask(*ASKS[kind], "--limit", 10, "--along", "km", "--out", "answer.json")
    part = document = json.loads(Path("answer.json").read_text())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    Path("answer.json").write_text(json.dumps(document))
    assert ask("verify", "answer.json")[0] == 1


@pytest.mark.parametrize(
    ("row", "status"), [("a,c,3", 0), ("a,d,3", 0), ("c,d,0", 1), ("a,b,3", 1)]
)
def test_a_table_may_choose_any_destination_that_ties(ask, row, status):
    Path("answer.csv").write_text(f"origin,nearest,distance\n{row}\n")
    assert ask("verify", "answer.csv", "--to", "c,d")[0] == status
    assert "name them with --to" in ask("verify", "answer.csv")[2]


@pytest.mark.parametrize(
    ("text", "column", "unrouted"),
    [
        ("a,c\nc,a\n", "", 1),
        ("a c 2\nc a 3\n", "", 3),
        ("O;D;Demand\na;c;1,5\nc;a;2,5\n", "", 2.5),
        ("id,to_node,from_node,cars\n1,c,a,7\n2,a,c,8\n", "#cars", 8),
    ],
)
def test_pairs_come_in_many_forms(ask, text, column, unrouted):
    Path("trips.csv").write_text(text)
    answer = json.loads(ask("routes", "--pairs", f"trips.csv{column}", "--json")[1])
    assert (answer["distances"], answer["unrouted"]) == ([3, None], unrouted)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\na,c\nz,a\n", "line 3: origin 'z' is not in the graph"),
        ("from,to,demand\na,c,-1\n", "line 2: the demand must be"),
        ("from,to,trips,volume\na,c,1,2\n", "could be the demand"),
        ("from,to,demand\na,,1\n", "the destination is empty"),
    ],
)
def test_a_fault_in_the_pairs_is_placed(ask, text, message):
    Path("trips.csv").write_text(text)
    status, _, err = ask(*ASKS["routes"])
    assert status == 2 and message in err


def test_a_long_table_is_written_in_blocks(ask, monkeypatch):
    whole = ask(*ASKS["routes"], "--out", "-")[1]
    monkeypatch.setattr(Routes, "_block_rows", 3)
    assert ask(*ASKS["routes"], "--out", "-")[1] == whole and len(whole.split()) == 5


def test_a_flow_is_held_to_its_pairs(ask):
    ask(*ASKS["routes"], "--flow", flow := Path("flow.csv"))
    assert ask("verify", flow, "--pairs", "trips.csv")[0] == 0
    flow.write_text(flow.read_text().replace("13.5", "14.5"))
    assert ask("verify", flow, "--pairs", "trips.csv")[0] == 1


def test_a_sum_along_another_shortest_path_is_not_called_wrong(ask):
    Path("roads.csv").write_text(f"{ROADS}a,c,3,8\n")
    notes = set()
    for along in 0.3, 8:
        Path("answer.csv").write_text(f"origin,destination,distance,along\na,c,3,{along}\n")
        notes.add(ask("verify", "answer.csv", "--along", "km")[::2])
    assert notes == {(0, ""), (0, "Not checked: 'along'.\n")}


def test_places_keep_their_names_on_the_map(ask):
    pytest.importorskip("osmium")
    town, lists = EXAMPLES / "town.osm", [f"@{EXAMPLES / n}.csv" for n in ("clinics", "homes")]
    assert (
        ask("nearest", "--to", lists[0], "--from", lists[1], "--out", "n.geojson", graph=town)[0]
        == 0
    )
    homes = json.loads(Path("n.geojson").read_text())["features"]
    assert homes[0]["geometry"]["type"] == "Point" and homes[0]["properties"]["nearest_name"]
    flags = "--out", "r.geojson", "--flow", "f.geojson", "--along", "length"
    assert ask("routes", "--pairs", EXAMPLES / "trips.csv", *flags, graph=town)[0] == 0
    trip = json.loads(Path("r.geojson").read_text())["features"][0]
    assert trip["geometry"]["coordinates"][0] == pytest.approx([9.0003, 47.0001], abs=1e-3)
    assert trip["properties"]["origin_id"] == "T1" and trip["properties"]["along"] > 2000
    assert json.loads(Path("f.geojson").read_text())["features"][0]["properties"]["flow"] > 0
    assert "two points" in ask("routes", "--pairs", EXAMPLES / "homes.csv", graph=town)[2]

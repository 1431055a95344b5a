import json

import pytest


@pytest.fixture
def mincost(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arcs, *flags, supply=6):
        (tmp_path / "arcs.csv").write_text(f"from,to,{arcs}\n")
        (tmp_path / "nodes.csv").write_text(f"node,supply\na,{supply}\nb,-6\n")
        return cli("mincost", "arcs.csv", "--nodes", "nodes.csv", *flags)

    return run


@pytest.mark.parametrize(
    ("arcs", "flags", "supply", "cost"),
    [
        ("cost,quadratic\na,b,0,1\na,b,4,", [], 6, 20),
        ("cost,coefficient,exponent\na,b,0,1,3\na,b,12,,", [], 6, 56),
        ("cost,breakpoint_1,slope_1,breakpoint_2,slope_2\na,b,1,2,3,3,9\na,b,4,,,,", [], 6, 17),
        ("cost,gain\na,b,1,0.5\na,b,3,", [], 9, 15),
        ("cost,gain\na,b,1,0.5\na,b,3,", ["--at-most"], 99, 12),
        ("cost,capacity,b,power\na,b,1,2,1,1\na,b,3,1,0,1", ["--bpr"], 6, 14),
    ],
)
def test_columns_state_the_costs_and_gains(mincost, cli, arcs, flags, supply, cost):
    status, out, _ = mincost(arcs, *flags, "--json", "--out", "answer.json", supply=supply)
    assert (status, json.loads(out)["objective"]) == (0, pytest.approx(cost))
    assert cli("verify", "arcs.csv", "answer.json", "--nodes", "nodes.csv")[0] == 0


def test_verify_refuses_an_answer_to_other_costs(mincost, cli):
    mincost("cost,quadratic\na,b,0,1\na,b,4,", "--out", "answer.json")
    mincost("cost,quadratic\na,b,0,2\na,b,4,", "--out", "answer.csv")
    assert cli("verify", "arcs.csv", "answer.json", "--nodes", "nodes.csv")[0] == 1
    assert cli("verify", "arcs.csv", "answer.csv", "--nodes", "nodes.csv")[0] == 0
    mincost("cost,quadratic\na,b,0,1\na,b,4,")
    assert cli("verify", "arcs.csv", "answer.csv", "--nodes", "nodes.csv")[0] == 1


@pytest.mark.parametrize(
    ("arcs", "flags", "status", "message"),
    [
        ("cost,quadratic\na,b,0,-1", [], 2, "arc 0 ('a' -> 'b') has a cost that is not convex"),
        ("cost,gain\na,b,1,0", [], 2, "arc 0 ('a' -> 'b') has a gain of 0"),
        ("cost,coefficient\na,b,1,2", [], 2, "needs both coefficient and exponent"),
        ("cost\na,b,1", ["--bpr"], 2, "needs capacities"),
        ("cost,gain\na,b,1,1", ["--workers", 2], 2, "one process"),
        ("cost,gain\na,b,1,0.5", [], 1, "no flow is feasible"),
    ],
)
def test_a_failure_says_why(mincost, arcs, flags, status, message):
    found, _, err = mincost(arcs, *flags)
    assert found == status
    assert message in " ".join(err.split())


def test_the_table_says_what_arrives(mincost, tmp_path):
    out = mincost("cost,gain\na,b,1,0.5", "--out", "-", "--plot", "flow.svg", supply=12)[1]
    header, row = (line.split(",") for line in out.split())
    assert header == ["arc", "from", "to", "flow", "arrives"]
    assert list(map(float, row[3:])) == pytest.approx([12, 6])
    assert "<svg" in (tmp_path / "flow.svg").read_text()

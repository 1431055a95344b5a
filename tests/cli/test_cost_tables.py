"""What a heading or a margin means in a table of costs is honoured, or else asked about."""

import csv
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import coo_array

from tests.formats.writers import workbook

TEXTBOOK = ",Mall,Quay,Supply/North,8,6,3/South,9,12,5/Demand,4,4,8"
LANES = "source,sink,cost/North,Mall,8/North,Quay,6/South,Mall,9/South,Quay,12"
SITES = "node,supply,demand/North,3,/South,5,/Mall,,4/Quay,,4"
PLAN = "row,column,mass,unit_cost\nNorth,Quay,3,6\nSouth,Mall,4,9\nSouth,Quay,1,12\n"
NUMBERED_LANES = "from,to,cost/1,1,8/1,2,6/2,1,9/2,2,12"


@pytest.fixture
def saved(tmp_path):
    """Write a new file; in text, `/` ends a line."""

    def save(content, suffix=".csv"):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}{suffix}"
        is_text = isinstance(content, str)
        path.write_bytes(content.replace("/", "\n").encode() if is_text else content)
        return path

    return save


def rows_of(text):
    return [
        [int(cell) if cell.isdigit() else cell or None for cell in line.split(",")]
        for line in text.split("/")
    ]


def solved(cli, *arguments, warning=None):
    status, out, err = cli(*arguments, "--json")
    assert status == 0, err
    assert warning in err if warning else not err
    return json.loads(out)["objective"]


def refusal(cli, *arguments):
    status, _, err = cli(*arguments)
    assert status == 2, err
    return err


def with_nodes(saved, tables):
    return [part for table in tables for part in ("--nodes", saved(table))]


@pytest.mark.parametrize(
    "table",
    [
        TEXTBOOK,
        ",Mall,Quay,Supply/North,8,6,3/South,9,12,5/Demand,4,4,",
        ",Mall,Quay,Supply/North,8,6,3/South,9,12,5/Demand,4,4",
        "Week 3//Plant;Mall;Quay;Capacity (t)/North;8,0;6;3/South;9;12;5/Total demand;4;4;-",
        "Mall Quay Supply/North 8 6 3/South 9 12 5/Demand 4 4",
        ",Supply,Mall,Quay/Demand,,4,4/North,3,8,6/South,5,9,12",
        ",North,South,Demand/Mall,8,9,4/Quay,6,12,4/Supply,3,5,",
        ",To,,Supply/From,Mall,Quay,/North,8,6,3/South,9,12,5/Demand,4,4,",
        ",Mall,Quay,Angebot/North,8,6,3/South,9,12,5/Bedarf,4,4,8",
        ",Mall,Quay,/North,8,6,3/South,9,12,5/,4,4,",
        ",plant,Mall,Quay,Supply/0,North,8,6,3/1,South,9,12,5/2,Demand,4,4,",
        "Supply,Mall,Quay,/3,8,6,North/5,9,12,South/,4,4,Demand",
        ",Mall,Quay,Supply/North,inf,6,3/South,9,12,5/Demand,4,4,8",
    ],
)
def test_each_form_of_the_textbook_table_gives_one_plan(cli, saved, table):
    status, out, err = cli("transport", saved(table), "--out", "-")
    assert (status, out) == (0, PLAN), err
    assert "warning" not in err


def test_textbook_tables_with_numbers_for_names_or_in_other_formats(cli, saved, tmp_path):
    assert solved(cli, "transport", saved(",1,2,Supply/1,8,6,3/2,9,12,5/Demand,4,4,")) == 66
    assert solved(cli, "transport", saved("8,6,3/9,12,5/4,4,")) == 66
    book = saved(workbook(Notes=[["Made up"]], Costs=rows_of(TEXTBOOK)), ".xlsx")
    assert solved(cli, "transport", book) == 66
    frame = pd.read_csv(saved(TEXTBOOK), index_col=0).rename_axis("plant")
    frame.to_parquet(tmp_path / "table.parquet")
    assert cli("transport", tmp_path / "table.parquet", "--out", "-")[1] == PLAN
    assert solved(cli, "transport", saved(TEXTBOOK[:-1] + "9"), warning="corner says 9") == 66


def test_random_tables_and_lists_cost_what_a_linear_program_does(cli, saved):
    rng = np.random.default_rng(3)
    for m, n in rng.integers(1, 7, (12, 2)).tolist():
        cost = rng.integers(-20, 99, (m, n)) / 4
        a, b = (rng.multinomial(40, np.full(size, 1 / size)) for size in (m, n))
        sums = np.vstack([np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))])
        best = pytest.approx(linprog(cost.ravel(), A_eq=sums, b_eq=np.append(a, b)).fun)
        table = pd.DataFrame(cost).assign(Supply=a)
        table.loc["Demand"] = [*b, None]
        assert solved(cli, "transport", saved(table.to_csv())) == best
        lanes = "source,sink,cost/" + "/".join(
            f"s{i},t{j},{c}" for (i, j), c in np.ndenumerate(cost)
        )
        sites = [f"s{i},{x}" for i, x in enumerate(a)] + [f"t{j},{-x}" for j, x in enumerate(b)]
        nodes = saved("/".join(["node,supply", *rng.permutation(sites)]))
        assert solved(cli, "transport", saved(lanes), "--nodes", nodes) == best


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TEXTBOOK.replace("12,5", "12,7"), "add a dummy sink with a demand of 2"),
        (TEXTBOOK.replace("4,4,8", "4,5,"), "add a dummy source with a supply of 1"),
        (
            TEXTBOOK.replace("8,6", "M,6"),
            "line 2: the number in column 2 is 'M', not a number; write",
        ),
        (TEXTBOOK.replace("8,6", "-inf,6"), "a cost is -inf"),
        (TEXTBOOK.replace("6,3", "6,-3"), "the supply of 'North' is -3"),
        (TEXTBOOK.replace("Demand", "Supply"), "one supply and one demand"),
        (",Mall,Quay,Supply/North,8,6,3/South,9,12,5", "a row named Demand"),
        (",Mall,Quay,Total/North,8,6,14/South,9,12,21/Total,17,18,35", "a row named Demand"),
        ("worker,Dig,Mop/Ann,4,1/Bo,2,3", "a row named Demand"),
        (LANES, "--nodes"),
        ("x,y,mass/1,2,3/2,5,6", "a second file"),
        (",A,Supply/N,8,1000000.5/Demand,1000000,", "a demand of 0.5"),
        (TEXTBOOK.replace("6,3", "6,"), "line 2: the amount in column 4 is empty"),
        (TEXTBOOK.replace("4,4,8", "4,,8"), "line 4: the amount in column 3 is empty"),
    ],
)
def test_a_faulty_transport_table_names_its_cause(cli, saved, table, message):
    assert message in refusal(cli, "transport", saved(table))


@pytest.mark.parametrize(
    ("lanes", "tables"),
    [
        (LANES, [SITES]),
        (LANES, ["North,3/South,5/Mall,-4/Quay,-4"]),
        (LANES, ["name,demand/North,-3/South,-5/Mall,4/Quay,4/Idle,0"]),
        (LANES, ["id,plant,capacity/1,North,3/2,South,5", "demand_t,shop/4,Quay/4,Mall"]),
        (",Mall,Quay/North,8,6/South,9,12", [SITES]),
        (NUMBERED_LANES, ["id,supply/1,3/2,5", "id,demand/1.0,4/2.0,4"]),
        (NUMBERED_LANES, ["fid,node_no,supply/1,2,5/2,1,3", "id,demand/1,4/2,4"]),
        (
            "cost,sink,source,note/8,Mall,North,/6,Quay,North,?/9,Mall,South,/12,Quay,South,",
            [SITES],
        ),
    ],
)
def test_costs_with_tables_of_nodes(cli, saved, lanes, tables):
    assert solved(cli, "transport", saved(lanes), *with_nodes(saved, tables)) == 66


def test_a_column_that_may_limit_a_lane_is_not_passed_over(cli, saved):
    nodes = "--nodes", saved("node,supply/North,3/Mall,-3")
    assert solved(cli, "transport", saved("from,to,cost,capacity/North,Mall,8,"), *nodes) == 24
    limited = saved("from,to,cost,max load/North,Mall,8,2")
    assert solved(cli, "transport", limited, *nodes, warning="'max load' limits no") == 24


def test_one_workbook_holds_the_lanes_and_their_nodes(cli, saved):
    sheets = {"Plants": "plant,supply/North,3/South,5", "Shops": "shop,demand/Mall,4/Quay,4"}
    sheets["Lanes"] = LANES
    book = saved(workbook(**{name: rows_of(text) for name, text in sheets.items()}), ".xlsx")
    assert cli("transport", book, "--nodes", book, "--out", "-")[1] == PLAN


@pytest.mark.parametrize(
    ("lanes", "tables", "message"),
    [
        (LANES, [SITES.replace("North", "Nort")], "line 2: 'Nort' has a supply, but is no source"),
        (LANES, [SITES + "/North,1,"], "line 6: 'North' has a supply, but has one already"),
        (LANES.replace("source,sink", "sink,source"), [SITES], "but is a sink in the costs"),
        (LANES, ["node,supply/North,3"], "no sink has a demand"),
        (LANES, ["node,size/North,3"], "no column is named supply or demand"),
        (LANES + "/North,Hub,1/Hub,Mall,1", [SITES], "distauction mincost"),
        (
            "source,sink,cost,capacity/North,Mall,8,2",
            [SITES],
            "cannot honour the column 'capacity'",
        ),
        (NUMBERED_LANES, ["id,site,supply/1,2,5/2,1,3"], "could hold the nodes: 'id', 'site'"),
        (TEXTBOOK, [SITES], "leave out --nodes"),
    ],
)
def test_faulty_lanes_or_nodes_name_their_cause(cli, saved, lanes, tables, message):
    assert message in refusal(cli, "transport", saved(lanes), *with_nodes(saved, tables))


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("Employee_ID,Dig,Mop/1,40,10/2,20,50", None),
        ("staff no,Dig,Mop/17,40,10/5,20,50", None),
        ("workerid,101,102/7,40,10/3,20,50", None),
        ("#,Dig,Mop/1,40,10/2,20,50", None),
        (",Name,Dig,Mop/0,Ann,40,10/1,Bo,20,50", None),
        (",Employee_ID,Dig,Mop/0,7,40,10/1,3,20,50", None),
        ("Dig,Mop,Name/40,10,Ann/20,50,Bo", None),
        ("ID,Name,Dig,Mop/1,Ann,40,10/2,Bo,20,50", "no costs: ID"),
        ("Name,Employee_ID,Dig,Mop/Ann,7,40,10/Bo,3,20,50", "no costs: Employee_ID"),
        ("worker_id,worker_name,Dig,Mop/7,Ann,40,10/3,Bo,20,50", "no costs: worker_id"),
        ("worker,task,hrs,note/Ann,Mop,10,new/Bo,Dig,20,", None),
        ("Name,Dig,Mop,Notes/Ann,40,10,/Bo,20,50,on leave", "no costs: Notes"),
        ("Plant,CA,ID/Ann,40,10/Bo,20,50", "'ID' was read as costs"),
        ("Dig,Mop,Cook/40,10,70/20,50,70", "'Dig' was read as costs"),
        ("Job 1,Job 2,Job 3/40,10,70/20,50,70", None),
        ("Name,Dig,Supply/Ann,40,10/Bo,20,50", "distauction transport"),
        ("worker_id,task_id,hrs/1,1,40/1,2,10/2,1,20", None),
        ("id,worker,task,hrs/1,1,1,40/2,1,2,10/3,2,1,20", None),
        ("worker,hrs,task/1,40,1/1,10,2/2,20,1", None),
        ("worker,task,cost,demand/Ann,Mop,10,2/Bo,Dig,20,3", "whatever demand may say"),
        ("worker,task,cost/Ann,Mop,10/ann,Dig,20", "'Ann' and 'ann'"),
        ("worker,task,cost/1,2,10/2,2.0,20", "'2' and '2.0'"),
    ],
)
def test_ids_and_notes_are_not_costs_in_silence(cli, saved, table, warning):
    assert solved(cli, "assign", saved(table), warning=warning) == 30


def test_assign_asks_where_two_readings_differ(cli, saved):
    crews = saved("Crew,Dig,Mop/1,40,10/2,20,50")
    assert "--labels both" in refusal(cli, "assign", crews)
    assert solved(cli, "assign", crews, "--labels", "both") == 30
    assert solved(cli, "assign", crews, "--labels", "columns") == 12
    assert "write inf" in refusal(cli, "assign", saved("Who,Dig,Mop/Ann,x,1/Bo,x,2/Cy,3,4"))
    assert "'yes'" in refusal(cli, "assign", saved("Name,Dig,Mop/Ann,4,yes/Bo,2,no"))
    assert solved(cli, "assign", saved("id,worker,task/1,7,50/2,8,60")) == 2
    assert "rows named by: Employee_ID" in cli("assign", saved("Employee_ID,Dig/7,4"))[1]


def test_assign_points_from_a_transport_table_to_its_command(cli, saved):
    table = saved(TEXTBOOK)
    assert f"distauction transport {table}" in refusal(cli, "assign", table)
    assert "transport table" in refusal(cli, "assign", table, "--labels", "both")
    assert solved(cli, "assign", table, "--layout", "matrix") == 15
    foreign = saved(TEXTBOOK.replace("Supply", "Angebot").replace("Demand", "Bedarf"))
    assert solved(cli, "assign", foreign, warning="look like totals") == 15


def test_a_workbook_with_several_tables_asks_which(cli, saved):
    may, june = rows_of(",Dig,Mop/Ann,4,1/Bo,2,3"), rows_of(",Dig,Mop/Ann,4,9/Bo,9,3")
    book = saved(workbook(Notes=[["Hours"], ["by month"]], May=may, June=june), ".xlsx")
    assert f"one of {book}#May, {book}#June" in refusal(cli, "assign", book)
    assert solved(cli, "assign", f"{book}#June") == 7
    assert solved(cli, "assign", saved(workbook(Notes=[["Hours"]], May=may), ".xlsx")) == 3


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_matrix_market_costs_are_what_scipy_wrote(cli, saved, symmetry, is_sparse):
    cost = np.random.default_rng(1).integers(1, 50, (4, 6))
    square = cost[:, :4]
    cost = {"general": cost, "symmetric": square + square.T}.get(symmetry, square - square.T)
    scipy.io.mmwrite(
        text := io.BytesIO(), coo_array(cost) if is_sparse else cost, symmetry=symmetry
    )
    allowed = np.where(cost == 0, np.inf, cost) if is_sparse else cost
    for content in text.getvalue(), text.getvalue()[1:]:
        status, out, err = cli("assign", saved(content, ".mtx"), "--out", "-")
        assert status == 0, err
        rows, cols, paid = np.array(list(csv.reader(out.splitlines()))[1:], int).T
        assert (cost[rows - 1, cols - 1] == paid).all()
        assert paid.sum() == cost[linear_sum_assignment(allowed)].sum()
    assert "matrix market" in refusal(cli, "transport", *[saved(text.getvalue())] * 2)


@pytest.mark.parametrize(
    ("first", "second", "warning"),
    [
        ("lat,lon/50,10", "longitude,latitude/13,54", None),
        ("depot_lat,depot_lng,store_id/50,10,7", "Shop Longitude,Shop Latitude,ID/13,54,9", None),
        ("y,x/50,10", "easting,northing/13,54", None),
        ("x,y,supply,demand/10,50,1,9", "x,y,supply,demand/13,54,9,1", None),
        ("x,y,mass,floors/10,50,1,3", "x,y/13,54", "neither a coordinate nor the mass: floors"),
        ("lat,lon/50,10", "x,y/13,54", "lon, lat of"),
        ("a,b/10,50", "c,d/13,54", "paired with c, d"),
    ],
)
def test_coordinates_are_paired_by_name(cli, saved, first, second, warning):
    assert solved(cli, "transport", saved(first), saved(second), warning=warning) == 25


def test_points_whose_columns_leave_a_doubt(cli, saved):
    assert "same names" in refusal(cli, "transport", saved("age,size/1,2"), saved("pay,age/2,1"))
    files = saved("x,y,tons/0,0,2"), saved("x,y,tons/3,4,2")
    assert "--weight" in refusal(cli, "transport", *files)
    assert solved(cli, "transport", *files, "--weight", "tons") == 50


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_an_assignment_that_we_wrote_is_read_back(cli, saved, tmp_path, suffix):
    table = saved('who,=A1,1e5,x\n-12#0,4,1.125,9\n007,2,3,9\n"# 1",9,9,1\n')
    assert cli("assign", table, "--out", out := tmp_path / f"out{suffix}")[0] == 0
    assert cli("assign", out, "--out", "-")[1] == cli("assign", table, "--out", "-")[1]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet", ".json", ".msgpack"])
def test_a_plan_for_a_table_or_a_list_is_verified(cli, saved, tmp_path, suffix):
    out = tmp_path / f"plan{suffix}"
    for costs, nodes in (TEXTBOOK, []), (LANES, ["--nodes", saved(SITES)]):
        assert cli("transport", saved(costs), *nodes, "--out", out)[0] == 0
        assert "optimal" in cli("verify", saved(costs), out, *nodes)[1]
        assert cli("verify", saved(costs.replace("8", "1", 1)), out, *nodes)[0] == 1


def test_a_formula_with_no_stored_value_matters_only_where_it_is_used(cli, saved):
    path = saved(workbook(Costs=rows_of(TEXTBOOK)), ".xlsx")
    book = openpyxl.load_workbook(path)
    book.active["D4"] = "=SUM(D2:D3)"
    book.save(path)
    assert solved(cli, "transport", path) == 66
    book.active["D2"] = "=1+2"
    book.save(path)
    assert "D2" in refusal(cli, "transport", path)


def test_a_data_frame_keeps_its_index_as_the_names_of_the_rows(cli, tmp_path):
    frame = pd.DataFrame({"Dig": [40, 20], "Mop": [10, 50]})
    for index in pd.Index(["Ann", "Bo"]), pd.Index([7, 3]), pd.RangeIndex(1, 3, name="crew_id"):
        frame.set_index(index).to_parquet(tmp_path / "costs.parquet")
        out = cli("assign", tmp_path / "costs.parquet", "--out", "-")[1]
        assert out.split()[1:] == [f"{index[0]},Mop,10", f"{index[1]},Dig,20"]

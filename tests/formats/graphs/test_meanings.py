"""What changes the meaning is honoured or refused, and what a job does not use never stops it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import distauction as da
from distauction.core.graph import column_of, details_of
from distauction.formats.text import tables
from distauction.tables.choice import Choice
from distauction.tables.columns import frame_table
from distauction.tables.dialects import BACKWARD, BOTH
from distauction.tables.layout import find_layout
from distauction.tables.links import read_links
from tests.formats.writers import arcs_of

pytestmark = pytest.mark.filterwarnings("error")

MIXED = [(1, 2, 4), (2, 3, 10), (3, 1, 10), (2, 1, 4)]
DIALECTS = {
    "GMNS": (
        "from_node_id,to_node_id,directed,dir_flag,length/1,2,0,1,4/2,3,1,-1,10/3,1,1,0,10",
        MIXED,
    ),
    "GMNS in words": ("from,to,Directed,km/1,2,FALSE,4/2,3,TRUE,10/3,1,True,10", MIXED),
    "AequilibraE": ("a_node,b_node,direction,distance/1,2,0,4/2,3,1,10/1,3,-1,10", MIXED),
    "AequilibraE, no -1": ("a_node,b_node,direction,distance/1,2,0,4/2,3,1,10/3,1,1,10", MIXED),
    "AequilibraE's pairs": (
        "a_node,b_node,direction,time_ab,time_ba/1,2,0,4,5/2,3,1,10,/1,3,-1,NULL,10",
        [*MIXED[:3], (2, 1, 5)],
    ),
    "TransCAD": ("from,to,Dir,AB_Time,BA_Time/1,2,0,4,4/2,3,1,10,7/3,1,1,10,0", MIXED),
    "pairs alone": ("from,to,time_ab,time_ba/1,2,4,4/2,3,10,/1,3,,10", MIXED),
    "Gephi": (
        "Source,Target,Type,Weight/1,2,Undirected,4/2,3,Directed,10/3,1,Directed,10",
        MIXED,
    ),
    "OpenStreetMap": ("u,v,oneway,length/1,2,,4/2,3,yes,10/1,3,-1,10", MIXED),
    "Geofabrik": ("u,v,oneway,length/1,2,B,4/2,3,F,10/1,3,T,10", MIXED),
    "ArcGIS": ("u,v,ONE_WAY,length/1,2,,4/2,3,FT,10/2,3,N,/1,3,TF,10", MIXED),
    "ArcGIS with B": ("u,v,OneWay,length/1,2,B,4/2,3,FT,10/1,3,TF,10", MIXED),
    "ArcGIS's pairs": (
        "from,to,FT_Minutes,TF_Minutes,OneWay/1,2,4,4,B/2,3,10,7,FT/1,3,7,10,TF",
        MIXED,
    ),
    "HERE": ("from,to,DIR_TRAVEL,length/1,2,B,4/2,3,F,10/1,3,T,10", MIXED),
    "Ordnance Survey": (
        "from,to,directionality,km/1,2,Both Directions,4/2,3,In Direction,10"
        "/1,3,In Opposite Direction,10",
        MIXED,
    ),
    "INSPIRE, cut": (
        "start_node,end_node,directiona,km/1,2,bothDirections,4/2,3,inDirection,10"
        "/1,3,inOppositeDirection,10",
        MIXED,
    ),
    "osm2pgrouting": (
        "source,target,source_osm,cost,reverse_cost,one_way,oneway"
        "/1,2,7,4,4,2,NO/2,3,8,10,-10,1,YES/1,3,7,-10,10,-1,REVERSED",
        MIXED,
    ),
    "a code that the costs explain": (
        "source,target,cost,reverse_cost,oneway/1,2,4,4,no/2,3,10,-1,e/1,3,-1,10,l",
        MIXED,
    ),
    "pgRouting, cut": ("source,target,cost,reverse_co/1,2,4,4/2,3,10,-1/1,3,-1,10", MIXED),
    "a length, cut": ("SOURCE_NOD,TARGET_NOD,LENGTH,REVERSE_LE/1,2,4,4/2,3,10,-1/3,1,10,-1", MIXED),
    "marks, cut": ("origin,destinatio,cost_forwa,cost_backw/1,2,4,4/2,3,10,/1,3,,10", MIXED),
    "letters, cut": ("a,b,dir,distance_a,distance_b/1,2,0,4,4/2,3,1,10,7/3,1,1,10,7", MIXED),
    "two-way, cut": ("u,v,bidirectio,travel_tim/1,2,1,4/2,3,0,10/3,1,0,10", MIXED),
    "AequilibraE with BPR": (
        "link_id,a_node,b_node,direction,distance,b,power"
        "/1,1,2,0,4,0.15,4/2,2,3,1,10,0.15,4/3,1,3,-1,10,0.15,4",
        MIXED,
    ),
    "other names with dir": (
        "source_id,target_id,source,pre_dir,one_way_fare/1,2,survey,N,4/2,3,map,,10",
        [(1, 2, 4), (2, 3, 10)],
    ),
    "in words": ("u,v,direction,length/1,2,Two-way,4/2,3,One way,10/3,1,one-way,10", MIXED),
    "two-way": ("u,v,two_way,length/1,2,y,4/2,3,n,10/3,1,n,10", MIXED),
    "OSMnx": (
        "u,v,key,osmid,oneway,length/1,2,0,7,False,4/2,3,0,8,True,10/3,1,0,9,True,10/2,1,0,7,False,4",
        MIXED,
    ),
    "both ways listed": ("u,v,oneway,length/1,2,no,4/2,3,yes,10/3,1,yes,10/2,1,no,4", MIXED),
    "two roads, each listed once": (
        "u,v,oneway,length/1,2,0,4/2,1,0,9/2,3,0,1/3,4,0,2/4,3,0,2",
        [(1, 2, 4), (2, 1, 9), (2, 3, 1), (3, 4, 2), (4, 3, 2), (2, 1, 4), (1, 2, 9), (3, 2, 1)],
    ),
    "pgRouting": (
        "id,source,target,cost,reverse_cost/1,1,2,5,-1/2,2,3,-1,4/3,1,3,20,21/4,2,3,-1,-1",
        [(1, 2, 5), (3, 2, 4), (1, 3, 20), (3, 1, 21)],
    ),
    "no dialect": (
        "from,to,type,direction,km/1,2,road,N,4/2,3,ferry,SW,10",
        [(1, 2, 4), (2, 3, 10)],
    ),
}


def lines(text):
    return text.replace("/", "\n") + "\n"


@pytest.mark.parametrize("dialect", DIALECTS)
def test_directions_are_honoured_in_files_and_frames(file, tmp_path, dialect):
    text, arcs = DIALECTS[dialect]
    path = file(lines(text))
    frame = pd.read_csv(path)
    frame.to_parquet(tmp_path / "links")
    assert arcs_of(da.read_graph(path)) == arcs
    assert arcs_of(da.Graph.from_table(frame)) == arcs
    assert arcs_of(da.read_graph(tmp_path / "links")) == arcs


def test_the_user_outranks_a_direction_column(file, cli):
    path = file(lines(DIALECTS["AequilibraE"][0]))
    rows = [(1, 2, 4), (2, 3, 10), (1, 3, 10)]
    assert arcs_of(da.read_graph(path, directed=True)) == rows
    assert arcs_of(da.read_graph(path, undirected=True)) == rows + [(v, u, w) for u, v, w in rows]
    assert "directions: direction" in cli("path", path, "--from", 2, "--to", 1)[1]
    assert cli("path", path, "--from", 2, "--to", 1, "--directed")[0] == 1
    with pytest.raises(da.InputError, match="not both"):
        da.read_graph(path, directed=True, undirected=True)
    path = file(lines(DIALECTS["pgRouting"][0]))
    assert da.read_graph(path, directed=True).weight.tolist() == [5, np.inf, 20, np.inf]
    assert arcs_of(da.read_graph(path, undirected=True))[3:] == [(2, 1, 5), (2, 3, 4), (3, 1, 21)]


def test_pairs_decide_the_arcs_whichever_column_is_the_weight(file):
    path = file(
        lines(
            "source,target,length,cost,reverse_cost,capacity,reverse_capacity"
            "/1,2,7,5,-1,30,-1/2,3,8,-1,4,-1,40/1,3,9,2,3,50,60"
        )
    )
    graph = da.read_graph(path, weight="length")
    assert arcs_of(graph) == [(1, 2, 7), (3, 2, 8), (1, 3, 9), (3, 1, 9)]
    assert graph.capacity.tolist() == [30, 40, 50, 60]
    assert details_of(graph).columns["cost"].tolist() == [5, 4, 2, 3]
    assert [column_of(graph, name)[1] for name in ["Cost", "Length"]] == [4, 8]
    with pytest.raises(da.InputError, match="'km'; choose from weight, length, cost"):
        column_of(graph, "km")
    path = file(lines("a_node,b_node,direction,distance,time_ab,time_ba/1,2,0,1,2,3"))
    for name in ["time", "time_ab"]:
        assert da.read_graph(path, weight=name).weight.tolist() == [2, 3]
    with pytest.raises(da.InputError, match="'distance', 'time'; choose one with --weight"):
        da.read_graph(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,v,oneway,km/1,2,yes,1/2,3,maybe,1", "line 3: .*'maybe'.*--directed"),
        ("u,v,oneway,km/1,2,F,1/2,3,T,1", "line 2: .*'F'"),
        ("u,v,FT_Cost,TF_Cost,OneWay/1,2,1,1,FT/2,3,1,1,X", "line 3: .*'X'"),
        ("u,v,cost,reverse_cost,oneway/1,2,1,1,against", "line 2: .*'against'"),
        ("u,v,DIR_TRAVEL,km/1,2,B,1/2,3,R,1", "line 3: .*'R'"),
        ("u,v,oneway,km/1,2,0,1/2,3,2,1", "line 3: .*'2'"),
        ("Source,Target,Type/1,2,Mixed", "line 2: .*'Mixed'"),
        ("a_node,b_node,direction,time_ab,time_ba/1,2,0,4,", r"line 2: .*\(time_ba\) is empty"),
        ("source,target,cost,reverse_cost/1,2,,-1", r"line 2: .*\(cost\) is empty"),
        ("id,from,to,km/1,1,2,4/2,2,3,5/Total,3,5,9", "line 4: this row is the sum"),
        ("from,to,departure_time/1,2,08:15:00", "a time of day"),
        ("from,to,time/1,2,8:15", "line 2: .*hours or minutes"),
        ("from,to,time/1,2,0:08:15/2,3,7/3,4,0:01:00", "line 3: .*other cells are hh:mm:ss"),
    ],
)
def test_what_cannot_be_honoured_is_refused(file, text, message):
    with pytest.raises(da.InputError, match=message):
        da.read_graph(file(lines(text)))


@pytest.mark.parametrize(
    ("text", "weights", "doubt"),
    [
        ("from,to,direction,km/1,2,0,4/2,3,1,5", [4, 5], "not clear what 'direction' means"),
        ("from,to,TrafDir,km/1,2,T,4/2,3,A,5", [4, 5], "not clear what 'TrafDir' means"),
        ("from,to,direction,km/1,2,F,4/2,3,B,5", [4, 5], "not clear what 'direction' means"),
        ("from,to,ONEWAY_DIR,km/1,2,N,4/2,3,S,5", [4, 5], "not clear what 'ONEWAY_DIR' means"),
        ("from,to,Fahrtrichtung,km/1,2,2,4", [4], "not clear what 'Fahrtrichtung' means"),
        ("from,to,STREETDIR,km/1,2,2,4", [4], "not clear what 'STREETDIR' means"),
        ("u,v,travel,km/1,2,B,4/2,3,F,5/3,4,T,6", [4, 5, 6], "not clear what 'travel' means"),
        ("u,v,car_forward,car_backward,km/1,2,yes,no,4", [4], "what 'car_backward' means"),
        ("from,to,use,km/1,2,Two-way,4/2,3,One-way,5", [4, 5], "not clear what 'use' means"),
        ("u,v,directed,flow_dir,km/1,2,1,3,4", [4], "not used, .* what 'flow_dir' means"),
        ("u,v,directed,oneway,km/1,2,1,no,4", [4], "'oneway' disagrees with 'directed'"),
        ("u,v,travel_tim,travel_t_1/1,2,4,5", [4], "not clear what 'travel_t_1' means"),
        ("u,v,oneway,km/1,2,reversible,4", [4, 4], "'reversible', a row is taken as a link"),
        ("u,v,DIR_TRAVEL,km/1,2,,4/2,3,F,5", [5], "is empty, a row is taken as closed"),
        ("from,to,weight,minutes/1,2,4,5", [4], "from 'weight', not from 'minutes'"),
        ("from,to,directed,km/1,2,,4/2,3,0,5", [4, 5, 5], "where 'directed' is empty"),
        ("id,source,target,cost/1,1,2,-1", [-1], "to pgRouting it is no arc"),
        ("from,to,km/1.0,2.0,3", [3], "'1.0' are kept as text; 1 finds it too"),
        ("u,v,oneway,cost,reverse_cost/1,2,yes,4,5/2,3,2,6,7", [4, 6, 7], "'oneway' closes some"),
        ("0,5,9/5,0,2/9,2,0", [9, 2, 0], "a matrix needs labels"),
        ("from,to,lanes/1,2,3", [3], "taken from 'lanes', the only other column"),
        ("from,to,km,time/1,2,3,00:01:00", [3], "not from 'time'"),
        ("4 3/1 2/2 3/3 4", [1] * 4, "if it is the counts"),
    ],
)
def test_a_promised_reading_that_may_not_be_meant_is_kept_with_a_warning(
    file, text, weights, doubt
):
    with pytest.warns(UserWarning, match=doubt) as caught:
        assert da.read_graph(file(lines(text))).weight.tolist() == weights
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("capacity", "-1", "line 2: the capacity is negative"),
        ("capacity", "", "line 2: the capacity is empty; write inf"),
        ("lower,upper", "3,2", "line 2: the lower bound is above the capacity"),
        ("cap,capacity", "3,2", "'cap', 'capacity'; choose one with --capacity"),
        ("capacity_ab,capacity_ba", "many,2", "line 2: .*'many'"),
    ],
)
def test_a_fault_in_the_bounds_stops_flows_but_not_paths(file, cli, columns, cells, message):
    path = file(f"from,to,length,{columns}\n1,2,4,{cells}\n")
    graph = da.read_graph(path, undirected=True, nodes={"node": [1, 2], "supply": [1, -1]})
    assert da.path_tree(graph, 2).distances.tolist() == [4, 0]
    assert cli("tree", path, "--to", 2)[::2] == (0, "")
    for solve in [da.min_cost_flow, lambda g: da.gain_flow(g, 1), lambda g: da.max_flow(g, 1, 2)]:
        with pytest.raises(da.InputError, match=message):
            solve(graph)


def test_a_column_that_was_asked_for_is_checked_at_once(file, cli):
    with pytest.raises(da.InputError, match="line 2: the capacity is empty"):
        da.read_graph(file("from,to,capacity\n1,2,\n"), capacity="capacity")
    path, nodes = file("from,to,gain\n1,2,1\n2,3,half\n"), file("node,supply\n1,x\n", "nodes")
    assert cli("tree", path, "--to", 3, "--nodes", nodes)[0] == 0
    sites = file("node,supply\n1,1\n3,-1\n", "sites")
    assert "line 3: the gain is 'half'" in cli("mincost", path, "--nodes", sites)[2]
    with pytest.raises(da.InputError, match="line 2: the supply is 'x'"):
        da.min_cost_flow(da.read_graph(path, nodes=nodes))


def test_an_unused_fault_does_not_send_a_large_file_to_the_slow_reader(file, monkeypatch):
    monkeypatch.setattr(tables, "_tolerant_table", None)
    rows = "".join(f"{at},{at + 1},{at % 2},1,{'' if at == 7 else 5}\n" for at in range(30_000))
    graph = da.read_graph(file("from,to,directed,length,capacity\n" + rows))
    assert graph.n_arcs == 45_000
    with pytest.raises(da.InputError, match="row 8 of the data: the capacity is empty"):
        _ = graph.capacity


def test_a_layout_from_the_first_rows_reads_any_batch():
    rows = {"a_node": [1, 2, 1], "b_node": [2, 3, 3], "direction": [1, 0, -1], "km": [4, 5, 6]}
    table = pa.table(rows)
    layout = find_layout(frame_table(table[:1], "first"), Choice())
    links = read_links(frame_table(table[1:], "rest"), layout)
    assert links.ways.tolist() == [BOTH, BACKWARD]
    assert [side.tolist() for side in links.values["weight"]] == [[5, 6], [5, 6]]


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("station1,station2,time/A,B,2", [("A", "B", 2)]),
        ("Tube map/station1,station2/A,B", [("A", "B", 1)]),
        (
            "station1,station2/station2,station3",
            [("station1", "station2", 1), ("station2", "station3", 1)],
        ),
        ("to_city,from_city/A,B", [("B", "A", 1)]),
        ("from_lat,from_lon,to_lat,to_lon,from_stop_id,to_stop_id,km/1,2,3,4,5,6,7", [(5, 6, 7)]),
        ("from,to,time/1,2,01:02:03/2,3,1 day 0:00:00.5", [(1, 2, 3723), (2, 3, 86400.5)]),
        ("a b\tc\t{'weight': 2}/c\td\t{'weight': 3}", [("a b", "c", 2), ("c", "d", 3)]),
        ("u,v,w/v,w,1/w,u,2", [("v", "w", 1), ("w", "u", 2)]),
        ("from,to,km/a,b,1/b,c,1/Total,a,3", [("a", "b", 1), ("b", "c", 1), ("Total", "a", 3)]),
        ("start_stop,end_stop,duration/a,b,00:05:00", [("a", "b", 300)]),
        (
            ",Origin,Destination/Origin,0,5/Destination,6,0",
            [("Origin", "Destination", 5), ("Destination", "Origin", 6)],
        ),
        ("a,b,{}", [("a", "b", 1)]),
        ('"from" "to" "km"/"1" 5 6 7/"2" 6 7 8', [(5, 6, 7), (6, 7, 8)]),
        ("from,to/'-12#0,'=A1", [("-12#0", "=A1", 1)]),
    ],
)
def test_other_usual_tables_work(file, text, arcs):
    assert arcs_of(da.read_graph(file(lines(text)))) == arcs


@pytest.mark.parametrize(
    "text",
    [
        "from,to,length/1,2.0,1/2,3.0,1/1,3.0,50",
        "from,to,length/1,1e+05,1/100000,3,1/1,3,50",
        "from,to,length/1,2.0,1/2,3.0,1/depot,3.0,50",
    ],
)
def test_ids_that_a_program_wrote_as_floats_are_the_same_nodes(file, text):
    assert da.shortest_path(da.read_graph(file(lines(text))), 1, 3).length == 2


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        ("1,2.0/2,3", 4),
        ("1e+05,1/100000,2", 4),
        ("Zürich,Bern/Bern,Zurich", 3),
        ("BERN,Thun/Thun,Bern", 3),
        ("7,8/8,007", 3),
    ],
)
def test_names_that_only_look_alike_are_kept_apart_with_a_warning(file, rows, count):
    with pytest.warns(UserWarning, match="kept as two nodes"):
        assert da.read_graph(file(lines("from,to/" + rows))).n_nodes == count


TOWNS = [("A", "B", 5), ("A", "C", 9), ("B", "A", 5), ("B", "C", 2), ("C", "A", 9), ("C", "B", 2)]


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C/A,0,5,9/B,5,0,2/C,9,2,0",
        "Distances in km//Town;C;A;B/A;9;-;5/B;2;5;-/C;-;9;2",
        ",a,b,c/A,0,5,9/B,5,0,2/C,9,2,0",
        "A B C/A 0 5 9/B 5 0 2/C 9 2 0",
        ",,A,B,C/,A,,5,9/,B,5,,2/,C,9,2,",
    ],
)
def test_a_labelled_matrix_is_a_graph(file, text):
    assert arcs_of(da.read_graph(file(lines(text)))) == TOWNS


def test_a_matrix_may_be_a_frame_or_numbered_or_half_filled(file, tmp_path):
    frame = pd.DataFrame([[0, 5, 9], [5, 0, 2], [9, 2, 0]], list("ABC"), list("ABC"))
    frame.to_parquet(tmp_path / "matrix")
    frame.to_excel(tmp_path / "matrix.xlsx")
    for graph in [da.Graph.from_table(frame), *map(da.read_graph, sorted(tmp_path.iterdir()))]:
        assert arcs_of(graph) == TOWNS
    assert arcs_of(da.read_graph(file(lines(",1,2/1,0,3/2,4,0")))) == [(1, 2, 3), (2, 1, 4)]
    assert arcs_of(da.read_graph(file(lines("1,2,3/2,3,4/3,1,5"))))[0] == (1, 2, 3)
    half = file(lines(",A,B,C/A,0/B,5,0/C,9,2,0"))
    assert sorted(arcs_of(da.read_graph(half, undirected=True))) == TOWNS
    with pytest.warns(UserWarning, match="only half"):
        assert da.read_graph(half).n_arcs == 3
    with pytest.warns(UserWarning, match="0 off the diagonal is taken as no link"):
        assert da.read_graph(file(lines(",A,B,C/A,0,5,0/B,5,0,2/C,0,2,0"))).n_arcs == 4
    for text, message in [
        (",0,1,2/0,1,2,5/1,2,3,6/2,1,3,7", "if it is a table of arcs"),
        (",A,B,D/A,0,5,9/B,5,0,2/C,9,2,0", "a column 'D', but no such row"),
        (",A,B,C/X,1,5,9/Y,5,1,2", "the same nodes above and beside"),
        (",A,B,C/A,0,5,9/B,5,0,far/C,9,2,0", "line 3: .*'far'"),
    ]:
        with pytest.raises(da.InputError, match=message):
            da.read_graph(file(lines(text)))

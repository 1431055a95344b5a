"""The rules of the OSM wiki, each on a way or a barrier of its own in one file."""

import pytest

import distauction as da
from distauction.formats.maps.profiles import seconds
from tests.maps.extracts import arcs_of, extract, node, way

PROFILES = ["car", "bike", "foot"]
#: Which way a car, a bike and a walker may go: > along, < against, = both, . neither.
WAYS = """
=== highway=residential
>>= highway=residential oneway=yes
>>= highway=residential oneway=true
<<= highway=residential oneway=-1
..= highway=primary oneway=reversible
=== highway=primary oneway=alternating
>>= highway=primary junction=roundabout
>>= highway=primary junction=circular
=== highway=primary junction=circular oneway=no
>.. highway=motorway
>.. highway=motorway_link
=.. highway=motorway_link oneway=no
>.. highway=motorway access=yes
>>. highway=motorway bicycle=yes
=.. highway=trunk motorroad=yes
>== highway=residential oneway=yes oneway:bicycle=no
=<= highway=residential oneway:bicycle=-1
>== highway=residential oneway=yes cycleway=opposite_lane
<== highway=residential oneway=-1 cycleway:left=opposite
>== highway=residential oneway=yes cycleway:left=lane cycleway:left:oneway=-1
>>= highway=residential oneway=yes cycleway:left=lane
>== highway=residential oneway=yes bicycle:backward=yes
>== highway=residential motor_vehicle:backward=no
..> highway=footway oneway:foot=yes
... highway=residential access=private
..= highway=residential access=no foot=yes
..= highway=residential vehicle=no
.== highway=residential vehicle=no bicycle=yes
=.. highway=residential access=no motor_vehicle=no motorcar=yes
.== highway=residential access=yes motorcar=no
=== highway=residential access=destination
=== highway=residential motor_vehicle=agricultural;destination
.== highway=residential motor_vehicle=agricultural;forestry
... highway=residential access=no motorcar=unknown foot=unknown
=.= highway=primary bicycle=use_sidepath
..= highway=footway
..= highway=footway access=yes
.== highway=footway bicycle=yes
..= highway=steps
.== highway=path
.=. highway=cycleway
.== highway=cycleway foot=designated
... highway=bridleway
=.= highway=pedestrian motor_vehicle=destination
.== highway=track
=== highway=track access=permissive
.== highway=service area=yes
... highway=construction
... highway=proposed access=yes
... railway=rail
=== route=ferry
.== route=ferry motor_vehicle=no
.== route=ferry foot=yes
=== route=ferry foot=yes motorcar=yes
=.. route=ferry access=no motorcar=yes
"""
#: Who gets through: + does, . does not.
BARRIERS = """
+++ barrier=gate
+++ barrier=toll_booth
+++ barrier=cattle_grid
... barrier=gate access=private
..+ barrier=gate access=private foot=yes
... barrier=gate locked=yes
.++ barrier=lift_gate motor_vehicle=no
.++ barrier=bollard
.++ barrier=bollard access=yes
+++ barrier=bollard motorcar=yes
..+ barrier=cycle_barrier bicycle=no
..+ barrier=stile
... barrier=wall
... barrier=unheard_of
+++ barrier=unheard_of access=yes
+++ highway=traffic_signals
"""
SPEEDS = {
    "highway=residential": (30, 16, 5),
    "highway=residential maxspeed=50": (50, 16, 5),
    "highway=residential maxspeed=10": (10, 10, 5),
    "highway=primary maxspeed=30_mph": (48.28, 16, 5),
    "highway=primary maxspeed=30mph": (48.28, 16, 5),
    "highway=primary maxspeed=10_knots": (18.52, 16, 5),
    "highway=primary maxspeed=none": (130, 16, 5),
    "highway=primary maxspeed=walk": (7, 7, 5),
    "highway=primary maxspeed=signals": (65, 16, 5),
    "highway=primary maxspeed=0": (65, 16, 5),
    "highway=primary maxspeed=IT:urban": (50, 16, 5),
    "highway=primary maxspeed=DE:rural": (100, 16, 5),
    "highway=primary maxspeed=DE:zone:30": (30, 16, 5),
    "highway=primary maxspeed=GB:nsl_single": (96.56, 16, 5),
    "highway=primary maxspeed=70;50": (50, 16, 5),
    "highway=primary maxspeed=70 maxspeed:forward=40": (40, 16, 5),
    "highway=primary maxspeed=70 maxspeed:backward=40": (70, 16, 5),
    "highway=primary bicycle=dismount": (65, 5, 5),
    "route=ferry": (20, 20, 20),
}


def read(folder, profile, cases):
    """Case k is a way through the nodes 3k, 3k + 1 and 3k + 2."""
    elements = []
    for k, (way_tags, node_tags) in enumerate(cases):
        elements += [node(3 * k), node(3 * k + 1, node_tags), node(3 * k + 2)]
        elements.append(way(range(3 * k, 3 * k + 3), way_tags, k + 1))
    (folder / "rules.osm").write_text(extract(*elements))
    return da.read_graph(folder / "rules.osm", profile=profile)


@pytest.mark.parametrize(("column", "profile"), list(enumerate(PROFILES)))
def test_directions_and_access(tmp_path, column, profile):
    rules = [line.split(" ", 1) for line in WAYS.strip().splitlines()]
    arcs = arcs_of(read(tmp_path, profile, [(tags, "") for _, tags in rules]))
    found = {
        tags: ".><="[((3 * k, 3 * k + 1) in arcs) + 2 * ((3 * k + 1, 3 * k) in arcs)]
        for k, (_, tags) in enumerate(rules)
    }
    assert found == {tags: signs[column] for signs, tags in rules}


@pytest.mark.parametrize(("column", "profile"), list(enumerate(PROFILES)))
def test_a_barrier_can_be_reached_but_not_always_passed(tmp_path, column, profile):
    rules = [line.split(" ", 1) for line in BARRIERS.strip().splitlines()]
    arcs = arcs_of(read(tmp_path, profile, [("highway=service", tags) for _, tags in rules]))
    for k, (signs, tags) in enumerate(rules):
        for side in (3 * k, 3 * k + 2):
            assert (side, 3 * k + 1) in arcs
            assert ((3 * k + 1, side) in arcs) == (signs[column] == "+"), tags


@pytest.mark.parametrize(("column", "profile"), list(enumerate(PROFILES)))
def test_speeds(tmp_path, column, profile):
    graph = read(tmp_path, profile, [(tags, "") for tags in SPEEDS])
    ahead = (graph.nodes[graph.tails] % 3 == 0).nonzero()[0]
    found = dict(zip(SPEEDS, 75.835 / graph.weight[ahead] * 3.6, strict=True))
    assert found == pytest.approx({tags: row[column] for tags, row in SPEEDS.items()}, rel=1e-3)


def test_a_ferry_takes_its_duration_unless_the_extract_cuts_it(tmp_path):
    tags = "route=ferry duration=01:30"
    file = tmp_path / "sea.osm"
    file.write_text(
        extract(*map(node, [1, 2, 5, 6]), way([1, 2, 5], tags), way([5, 6, 7], tags, 2))
    )
    assert da.read_graph(file).weight == pytest.approx([1350] * 2 + [4050] * 2 + [13.65] * 2, 1e-4)


def test_durations():
    texts = ["45", "1:05", "00:02:30", "PT1H30M", "P1DT2H", "soon", ""]
    assert list(map(seconds, texts)) == [2700, 3900, 150, 5400, 93600, 0, 0]

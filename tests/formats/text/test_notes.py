"""A quoted cell may run over several lines, in every kind of table."""

import json

import pytest

from tests.formats.writers import delimited
from tests.maps.extracts import extract, node, way

NOTES = {
    "prose": "Open daily\nRing twice and wait\nBack door\nNo lorries\nAsk for Ann",
    "other delimiters": "a;b|c\n1;2|3\n\n# gate;4|5\n3\n4",
    "quotes": 'The\n"Old" mill\n"\n2 doors\n',
    "long": "Keep left\n" * 4000,
}


@pytest.mark.parametrize("delimiter", ",;")
@pytest.mark.parametrize("note", NOTES)
def test_notes_change_nothing(cli, file, note, delimiter):
    def outcomes(text):
        def table(name, header, *rows):
            return file(
                delimited([[*header, "notes"], *([*r, text] for r in rows)], delimiter), name
            )

        roads = file(extract(*map(node, range(1, 5)), way(range(1, 5))), "map")
        points = table("points", ["id", "lon", "lat"], ["a", 9.0011, 47], ["b", 9.0031, 47])
        sites = table("sites", ["node", "supply"], [1, 2], [3, -2])
        arcs = table("arcs", ["from", "to", "cost"], [1, 3, 4], [2, 3, 5])
        trips = table("trips", ["origin", "destination"], [1, 4], [2, 4])
        for command in (
            ["tree", roads, "--to", 4, "--from", f"@{points}"],
            ["tree", roads, "--to", 4, "--from", f"@{sites}"],
            ["routes", roads, "--pairs", trips],
            ["mincost", arcs, "--nodes", sites],
            ["transport", arcs, "--nodes", sites],
            ["assign", arcs],
        ):
            status, out, err = cli(*command, "--json")
            assert status == 0, err
            yield {**json.loads(out), "stats": None}

    assert list(outcomes(NOTES[note])) == list(outcomes("none"))

"""What a picture shows can be read, and is true."""

import warnings

import numpy as np
import pytest

import distauction as da
from distauction.core.graph import with_details

ROADS = {"from": ["Basel", "Bern"], "to": ["Bern", "Thun"], "km": [98, 27.5]}


def placed(points, **details):
    graph = da.Graph.from_table(ROADS).replace(capacity=[5, 5])
    return with_details(graph, coordinates=np.array(points, float), **details)


def drawn(result):
    figure = result.plot()
    figure.draw_without_rendering()
    return figure


def stretch(figure):
    """Return how much longer a unit of y is drawn than a unit of x."""
    width, height = np.diff(figure.axes[0].transData.transform([[0, 0], [1, 1]]), axis=0)[0]
    return height / width


def test_a_degree_of_longitude_is_half_as_long_at_sixty_degrees():
    points = [[10, 59.5], [11, 60], [12, 60.5]]
    north = placed(points, geographic=True)
    for result in da.path_tree(north, "Thun"), da.max_flow(north, "Basel", "Thun"):
        assert stretch(drawn(result)) == pytest.approx(2, rel=0.01)
    assert stretch(drawn(da.path_tree(placed(points), "Thun"))) == pytest.approx(1, rel=0.01)


def test_a_map_is_not_torn_at_the_date_line():
    fiji = placed([[179, -17], [179.9, -16], [-179.5, -18]], geographic=True)
    assert np.ptp(drawn(da.path_tree(fiji, "Thun")).axes[0].get_xlim()) < 10


def test_the_colour_bar_gives_distances_from_the_root_either_way():
    roads = da.Graph.from_table(ROADS)
    for tree, middles in [
        (da.path_tree(roads, "Thun", prices=[1000, 1000, 1000]), [76.5, 13.75]),
        (da.paths_from(roads, "Basel"), [49, 111.75]),
    ]:
        axes, bar = tree.plot().axes
        assert (bar.get_ylabel(), bar.get_ylim()) == ("distance", (0, 125.5))
        (lines,) = [found for found in axes.collections if hasattr(found, "get_segments")]
        assert lines.get_array().tolist() == middles


@pytest.mark.parametrize("points", [None, [[0, 0], [0, 1], [0, 2]]])
def test_no_name_is_covered_or_cut_off(points):
    roads = da.Graph.from_table(ROADS) if points is None else placed(points)
    figure = drawn(da.path_tree(roads, "Thun"))
    axes, bar = figure.axes
    assert len(axes.texts) == 3
    for name in (text.get_window_extent() for text in axes.texts):
        assert not any(name.overlaps(other.get_window_extent()) for other in (axes.title, bar))
        assert figure.bbox.contains(*name.max)


def test_names_in_any_script_cause_one_plain_warning_at_most(tmp_path):
    names = ["東京", "القاهرة", "दिल्ली", "Αθήνα $1$ " + "x" * 300]
    tree = da.path_tree(da.Graph.from_table({"from": names[:-1], "to": names[1:]}), names[-1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tree.plot(tmp_path / "tree.svg")
        assert not caught
        tree.plot(tmp_path / "tree.png")
    assert [str(warning.message)[:17] for warning in caught] in ([], ["no installed font"])
    assert "東京" in (tmp_path / "tree.svg").read_text()

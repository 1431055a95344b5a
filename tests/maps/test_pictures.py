"""What the pictures of `nearest` and `routes` show."""

import numpy as np
import pytest

import distauction as da
from distauction.core.graph import with_details
from distauction.plots.questions import draw_nearest, draw_routes

#: Six nodes in a row, and one apart. Arc k leads east from node k, and arc 5 + k back to it.
ROW = with_details(
    da.Graph([*range(5), *range(1, 6)], [*range(1, 6), *range(5)], weight=2, n_nodes=7),
    coordinates=np.array([(k, 0.0) for k in range(7)]),
)


def test_paths_are_coloured_by_their_site_and_by_their_distance():
    next_arc = np.array([-1, 5, 6, 3, 4, -1, -1], np.int32)
    figure = draw_nearest(ROW, np.array([0, 5]), np.array([2, 3, 6]), next_arc, {5: "Quay"})
    by_site, by_distance = (axes.collections[1] for axes in figure.axes[:2])
    assert [line[:, 0].tolist() for line in by_site.get_segments()] == [
        [1, 0],
        [2, 1],
        [3, 4],
        [4, 5],
    ]
    west, also_west, east, also_east = by_site.get_array()
    assert west == also_west != east == also_east
    assert by_distance.get_array().tolist() == [2, 4, 4, 2]
    assert "Quay" in [text.get_text() for text in figure.axes[0].texts]
    assert [text.get_text() for text in figure.legends[0].texts] == ["no path", "destination"]


def test_a_link_is_as_wide_as_its_flow_in_both_directions():
    flow = np.array([1, 2, 0, 0, 0, 0, 1, 0, 0, 5])
    lines = draw_routes(ROW, flow, 3).axes[0].collections[1]
    assert [line[:, 0].min() for line in lines.get_segments()] == [0, 1, 4]
    thin, middling, wide = lines.get_linewidths()
    assert thin < middling == pytest.approx((thin + wide) / 2)


@pytest.mark.filterwarnings("error")
def test_there_may_be_nothing_to_draw(tmp_path):
    nowhere, none = np.full(7, -1, np.int32), np.empty(0, np.int32)
    for figure in (
        draw_routes(ROW, np.zeros(10), 0),
        draw_nearest(ROW, np.array([0]), none, nowhere),
    ):
        figure.savefig(tmp_path / "empty.png", dpi=20)
        assert not figure.axes[0].collections[1].get_segments()

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

import distauction as da


def pattern(rows, cols, shape=None):
    return scipy.sparse.coo_array((np.ones(len(rows)), (rows, cols)), shape=shape)


def test_example_5_1_ends_in_one_of_the_papers_three_matchings():
    # Persons 1, 2 and 3 and objects 1', 2' and 3' of figure 5.1, counted from 0.
    found = da.matching(pattern([0, 0, 1, 1, 1, 2, 2], [0, 1, 0, 1, 2, 1, 2]))
    assert found.cols.tolist() in ([1, 0, 2], [0, 1, 2], [0, 2, 1])
    assert found.verify() and found.stats.extensions >= 3 and found.stats.refreshes == 0


def test_agrees_with_scipy_and_gives_a_cover():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 2000 if seed % 10 == 0 else 40, 2)
        count = int(rng.uniform(0, 4) * max(shape))
        matrix = pattern(rng.integers(0, shape[0], count), rng.integers(0, shape[1], count), shape)
        found = da.matching(matrix)
        assert len(found.rows) == (maximum_bipartite_matching(matrix.tocsr()) >= 0).sum()
        assert len(found.cover_rows) + len(found.cover_cols) == len(found.rows)
        assert (np.isin(matrix.row, found.cover_rows) | np.isin(matrix.col, found.cover_cols)).all()
        assert found.verify()


def test_a_stored_zero_is_a_pair_and_a_dense_zero_is_not():
    assert len(da.matching(scipy.sparse.coo_array(([0], ([0], [0])))).rows) == 1
    assert len(da.matching(np.zeros((2, 2))).rows) == 0
    assert da.matching(np.zeros((0, 2))).verify()
    with pytest.raises(da.InputError, match="row 0, column 1 is NaN"):
        da.matching([[-np.inf, np.nan]])


def test_one_very_long_augmenting_path_takes_linear_work():
    size = 300_000
    steps = np.arange(size)
    rows, cols = np.r_[steps, steps, size], np.r_[steps, steps + 1, 0]
    found = da.matching(pattern(rows, cols))
    assert len(found.rows) == size + 1 and found.stats.scans < 12 * size


def test_deep_layers_that_lead_nowhere_take_linear_work():
    size = 100_000
    nodes = np.arange(size)
    onward = np.minimum(nodes // 2 * 2 + 2, size - 2)
    rows = np.r_[nodes, nodes, nodes, size + np.arange(50)]
    found = da.matching(pattern(rows, np.r_[nodes, onward, onward + 1, np.zeros(50, int)]))
    assert len(found.rows) == size and found.stats.scans < 12 * size and found.verify()


def test_a_graph_is_matched_by_its_nodes():
    found = da.matching(da.Graph([3, 3, 1], [0, 2, 0]))
    assert (found.rows.tolist(), found.cols.tolist()) == ([1, 3], [0, 2]) and found.verify()
    with pytest.raises(da.InputError, match="not bipartite"):
        da.matching(da.Graph([0, 1], [1, 2]))

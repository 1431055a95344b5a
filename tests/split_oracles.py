"""What any split of a graph must satisfy, checked arc by arc."""

import numpy as np

from distauction.core.graph import details_of
from distauction.problems.paths.steps import to_steps


def assert_is_split_of(split, graph):
    assert (split.n_nodes, split.n_arcs) == (graph.n_nodes, graph.n_arcs)
    steps, details = to_steps(graph.weight), details_of(graph)
    assert (split.grid, split.integer) == (steps.grid, graph.weight.dtype.kind == "i")
    assert set(split.columns) == set(details.columns)
    owner, number = split.locate(np.arange(graph.n_nodes))
    parts = [split.part(index) for index in range(split.n_parts)]
    assert [part.n_own for part in parts] == split.sizes.tolist()
    assert split.sizes.sum() == graph.n_nodes
    is_cut = owner[graph.tails] != owner[graph.heads]
    border = np.concatenate([part.node[part.border] for part in parts])
    assert sorted(border) == sorted({*graph.tails[is_cut], *graph.heads[is_cut]})
    assert np.diff(split.border_first).tolist() == [len(part.border) for part in parts]
    for index, part in enumerate(parts):
        own, ghosts = part.node[: part.n_own], part.node[part.n_own :]
        assert (owner[own] == index).all() and (owner[ghosts] != index).all()
        assert number[own].tolist() == list(range(part.n_own))
        assert np.array_equal(border[part.ghosts], ghosts)
        assert np.array_equal(part.ghosts, split.ghosts[index])
        touching = np.flatnonzero((owner[graph.tails] == index) | (owner[graph.heads] == index))
        assert np.array_equal(np.sort(part.arc), touching)
        assert sorted(part.node) == sorted({*own, *graph.tails[touching], *graph.heads[touching]})
        assert np.array_equal(np.repeat(part.node, np.diff(part.first)), graph.heads[part.arc])
        assert np.array_equal(part.node[part.tail], graph.tails[part.arc])
        assert np.array_equal(part.length, steps.values[part.arc].astype(float))
        assert np.array_equal(part.zones, [] if details.zones is None else details.zones[part.node])
        for name, values in details.columns.items():
            assert np.array_equal(split.column(index, name), values[part.arc], equal_nan=True)
        assert [a.dtype.name for a in part] == (
            "int32 int32 int32 float64 int64 int32 int32 bool".split()
        )
        assert not any(array.flags.writeable for array in part)

"""A hierarchy as arrays, for a `.graph` file or a part of a split graph."""

from collections.abc import Mapping

import numpy as np

from distauction.core.errors import InputError
from distauction.core.types import Array, Floats, frozen
from distauction.formats.stored.split import read_file, writing_file
from distauction.problems.paths.hierarchy import EliminationTree, Order, PartHierarchy, UpwardGraph
from distauction.problems.paths.parts import Split

#: The fields of a `UpwardGraph` that sweeps read.
_SWEPT = ("first", "length", "lower", "upper")


def hierarchy_arrays(order: Order, length: Floats | None) -> dict[str, Array]:
    arrays = {f"shape/{name}": array for name, array in order.shape._asdict().items()}
    arrays["leaving"] = order.leaving
    if order.entering is not order.leaving:
        arrays["entering"] = order.entering
    return arrays if length is None else {**arrays, "length": length}


def hierarchy_from(
    arrays: Mapping[str, Array], n_nodes: int, n_arcs: int
) -> tuple[Order, Floats | None]:
    """Checksums catch damage. This keeps the kernels within arrays that another program wrote."""
    shape = EliminationTree(*(arrays[f"shape/{name}"] for name in EliminationTree._fields))
    order = Order(shape, arrays["leaving"], arrays.get("entering", arrays["leaving"]))
    n_ranks, n_links, n_placed = len(shape.parent), len(shape.top), len(shape.arc)

    length = arrays.get("length")
    if not (
        _within(shape.parent, n_ranks, n_ranks, start=-1)
        and _within(shape.depth, n_ranks, 2**16)
        and np.array_equal(shape.depth, np.append(shape.depth + 1, np.int32(0))[shape.parent])
        and _within(shape.lowest, n_ranks, n_ranks)
        and _divides(shape.first, n_ranks, n_links)
        and _divides(shape.first_below, n_ranks, n_links)
        and _divides(shape.first_arc, n_ranks, n_placed)
        and _within(shape.top, n_links, order.levels, np.uint16)
        and _within(shape.link_below, n_links, n_links)
        and _within(shape.node_below, n_links, n_ranks)
        and _within(shape.arc, n_placed, n_arcs)
        and _within(shape.place, n_placed, 2 * n_links)
        and _within(order.leaving, n_nodes, n_ranks)
        and _within(order.entering, n_nodes, n_ranks)
        and (length is None or (length.shape == (2, n_links) and length.dtype == np.float64))
    ):
        raise InputError("its hierarchy does not fit its graph")
    return order, length


def part_hierarchy_arrays(hierarchy: PartHierarchy | None) -> dict[str, Array]:
    """A part that has no small separators has no arrays."""
    if hierarchy is None:
        return {}
    arrays = {"parent": hierarchy.parent, "leaving": hierarchy.leaving}
    if not np.array_equal(hierarchy.entering, hierarchy.leaving):
        arrays["entering"] = hierarchy.entering
    for way, upward in ("up", hierarchy.up), ("down", hierarchy.down):
        arrays |= {f"{way}/{name}": getattr(upward, name) for name in _SWEPT}
    return arrays


def part_hierarchy_from(arrays: Mapping[str, Array], n_nodes: int) -> PartHierarchy | None:
    if not arrays:
        return None
    parent, leaving = arrays["parent"], arrays["leaving"]
    n_ranks, no_tops = len(parent), frozen(np.empty(0, np.uint16))
    up, down = (
        UpwardGraph(top=no_tops, **{name: arrays[f"{way}/{name}"] for name in _SWEPT})
        for way in ("up", "down")
    )
    hierarchy = PartHierarchy(parent, leaving, arrays.get("entering", leaving), up, down)
    if not (
        _within(parent, n_ranks, n_ranks, start=-1)
        and all(_within(ranks, n_nodes, n_ranks) for ranks in hierarchy[1:3])
        and all(
            (upward.length.ndim, upward.length.dtype.str) == (1, "<f8")
            and _divides(upward.first, n_ranks, len(upward.length))
            and _within(upward.lower, len(upward.length), n_ranks)
            and _within(upward.upper, len(upward.length), n_ranks)
            for upward in (up, down)
        )
    ):
        raise InputError("its hierarchy does not fit its part")
    return hierarchy


def write_part_hierarchy(split: Split, index: int, arrays: Mapping[str, Array]) -> None:
    assert split.folder is not None
    with writing_file(split.folder, split.key, f"part-{index}.hierarchy") as file:
        for name, array in arrays.items():
            file.add(name, array)


def read_part_hierarchy(split: Split, index: int, n_nodes: int) -> PartHierarchy | None:
    assert split.folder is not None
    name = f"part-{index}.hierarchy"
    return read_file(
        split.folder, split.key, name, lambda found: part_hierarchy_from(found.arrays, n_nodes)
    )


def _within(array: Array, size: int, stop: int, kind: type = np.int32, start: int = 0) -> bool:
    fits = array.shape == (size,) and array.dtype == np.dtype(kind)
    return fits and not (size and (array.min() < start or array.max() >= stop))


def _divides(first: Array, n_ranks: int, total: int) -> bool:
    fits = first.shape == (n_ranks + 1,) and first.dtype == np.int32
    return bool(fits and first[0] == 0 and first[-1] == total and (np.diff(first) >= 0).all())

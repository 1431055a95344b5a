"""A hierarchy as arrays, for a `.graph` file or a part of a split graph."""

from collections.abc import Mapping

import numpy as np

from distauction.core.errors import InputError
from distauction.core.types import Array, Floats
from distauction.problems.paths.hierarchy import Order, Shape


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
    shape = Shape(*(arrays[f"shape/{name}"] for name in Shape._fields))
    order = Order(shape, arrays["leaving"], arrays.get("entering", arrays["leaving"]))
    n_ranks, n_links, n_placed = len(shape.parent), len(shape.top), len(shape.arc)

    def within(array: Array, size: int, stop: int, kind: type = np.int32, start: int = 0) -> bool:
        fits = array.shape == (size,) and array.dtype == np.dtype(kind)
        return fits and not (size and (array.min() < start or array.max() >= stop))

    def divides(first: Array, total: int) -> bool:
        fits = first.shape == (n_ranks + 1,) and first.dtype == np.int32
        return bool(fits and first[0] == 0 and first[-1] == total and (np.diff(first) >= 0).all())

    length = arrays.get("length")
    if not (
        within(shape.parent, n_ranks, n_ranks, start=-1)
        and within(shape.depth, n_ranks, 2**16)
        and np.array_equal(shape.depth, np.append(shape.depth + 1, np.int32(0))[shape.parent])
        and within(shape.lowest, n_ranks, n_ranks)
        and divides(shape.first, n_links)
        and divides(shape.first_below, n_links)
        and divides(shape.first_arc, n_placed)
        and within(shape.top, n_links, order.levels, np.uint16)
        and within(shape.link_below, n_links, n_links)
        and within(shape.node_below, n_links, n_ranks)
        and within(shape.arc, n_placed, n_arcs)
        and within(shape.place, n_placed, 2 * n_links)
        and within(order.leaving, n_nodes, n_ranks)
        and within(order.entering, n_nodes, n_ranks)
        and (length is None or (length.shape == (2, n_links) and length.dtype == np.float64))
    ):
        raise InputError("its hierarchy does not fit its graph")
    return order, length

"""The changing state of one search towards one destination."""

from typing import NamedTuple

import numpy as np

from distauction.core.buckets import Buckets, new_buckets
from distauction.core.types import Indices, Integers
from distauction.paths.network import INFINITE, bare_tree

#: Positions in `Workspace.state`.
#: The origin in hand; the size of the set being grown (0 if none); the best total by which that
#: set reaches the tree, and the tree node where it does; the scans made for the set.
CURSOR, SET_SIZE, RISE, ENTRY, SET_SCANS = range(5)


class Workspace(NamedTuple):
    price: Integers
    #: The tree: for each node in it, the arc that leads on to the destination.
    next_arc: Indices
    #: A search's tentative distances; infinite everywhere between searches.
    label: Integers
    #: For each labelled node, the arc that gave it the label, and the node at that arc's far end.
    via_arc: Indices
    via_node: Indices
    #: The path in hand, or the set being grown; one spare place lets it grow without a branch.
    members: Indices
    queue: Buckets
    state: Integers
    counts: Integers


def new_workspace(price: Integers, destination: int, counts: Integers) -> Workspace:
    """Start from `price`, which the search takes over, and a tree of the destination alone."""
    n_nodes = len(price)
    return Workspace(
        price,
        bare_tree(n_nodes, destination),
        np.full(n_nodes, INFINITE, np.int64),
        np.empty(n_nodes, np.int32),
        np.empty(n_nodes, np.int32),
        np.empty(n_nodes + 1, np.int32),
        new_buckets(n_nodes),
        np.zeros(5, np.int64),
        counts,
    )

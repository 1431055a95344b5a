"""A split graph as users hold it."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NoReturn

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import Details
from distauction.core.labels import Labels
from distauction.core.types import Array
from distauction.formats.stored.split import open_split
from distauction.problems.paths.parts import Split


class _NotWhole(InputError, AttributeError):
    """Also an `AttributeError`, so that `hasattr` may still ask."""


def _refuse(graph: "SplitGraph") -> NoReturn:
    raise _NotWhole(
        f"{graph._split.folder} is a split graph, which serves only for shortest paths and "
        "distance matrices; this needs the whole graph, so read the file that it was split from"
    )


class SplitGraph:
    """A graph in a folder that `split_graph` wrote, of which no process need hold the whole.

    `read_graph(folder)` opens one. It pickles as its folder's path.
    """

    tails = heads = weight = capacity = lower = supply = replace = property(_refuse)

    def __init__(self, folder: PathLike) -> None:
        self._split = open_split(folder)
        if not self._split.finished:
            raise InputError(f"cannot load {self._split.folder}: splitting was not finished")

    @property
    def nodes(self) -> Array:
        """The nodes' names, in the order of every array over nodes. This loads them all."""
        return self._labels.array

    @property
    def n_nodes(self) -> int:
        return self._split.n_nodes

    @property
    def n_arcs(self) -> int:
        return self._split.n_arcs

    @property
    def parts(self) -> int:
        """How many parts it has, and so how many workers can share it."""
        return self._split.n_parts

    @property
    def prepared(self) -> bool:
        """Whether each part has a hierarchy."""
        return self._split.prepared

    @property
    def _labels(self) -> Labels:
        return self._split.labels

    @property
    def _details(self) -> Details:
        return self._split.details

    @cached_property
    def _of_values(self) -> dict[Hashable, Any]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {"_split": self._split}

    def __repr__(self) -> str:
        return f"SplitGraph({self.n_nodes:,} nodes, {self.n_arcs:,} arcs, {self.parts:,} parts)"


def split_of(graph: SplitGraph) -> Split:
    return graph._split


def refuse_split(graph: Any) -> None:
    """Raise `InputError` if this is a `SplitGraph`."""
    if isinstance(graph, SplitGraph):
        _refuse(graph)

"""The result of `nearest`."""

from functools import cached_property
from typing import Any

import numpy as np

from distauction.api.paths.results import Path, Tree, names_at
from distauction.core.errors import InputError, NoPath, VerificationError
from distauction.core.labels import Labels
from distauction.core.types import Array, Indices, Node, frozen
from distauction.plots.questions import draw_nearest


class Nearest(Tree):
    """Paths from many origins, each to the destination that is nearest to it.

    Attributes
    ----------
    distances
        For each origin, in the order given; `inf` if it reaches no destination within the limit.
    along
        For each origin, the sum of `along=` over its path; None if that was not given.
    prices
        For each node of the graph: a lower bound on its distance, and equal to it in the tree.
    """

    _roles = "destination", "origin", "nearest"

    @property
    def origins(self) -> Array:
        """The origins' names, in the order of `distances`."""
        return self._leaf_names()

    @property
    def destinations(self) -> Array:
        """The destinations' names, each once."""
        return names_at(self._labels, self._root)

    @cached_property
    def nearest(self) -> Array:
        """For each origin, the name of the destination that its path leads to, or None."""
        # The last entry of each array stands for no destination.
        names, place = np.full(len(self._root) + 1, None), np.empty(len(self._labels) + 1, np.int32)
        names[:-1], place[self._root], place[-1] = self.destinations, np.arange(len(self._root)), -1
        return names.take(place.take(self._ends))

    def path(self, origin: Node) -> Path:
        """Return the path from one of the origins, or raise `NoPath`."""
        return self._path(origin)

    @classmethod
    def _find_root(cls, labels: Labels, root: Any) -> Indices:
        roots = labels.positions(root, "destination")
        if not len(roots):
            raise InputError("there must be at least one destination")
        return frozen(roots[np.sort(np.unique(roots, return_index=True)[1])])

    @cached_property
    def _ends(self) -> Indices:
        return self._reached_roots()

    def _root_of(self, place: int) -> int:
        return self._ends.item(place)

    def _no_path(self, leaf: int) -> NoPath:
        limit = self._extras.limit
        within = f" within the limit of {limit:g}" if limit < np.inf else ""
        return NoPath(f"no path leads from {self._labels.name(leaf)!r} to a destination{within}")

    def _check(self) -> None:
        super()._check()
        ends = self._proven_roots()
        names = names_at(self._labels, ends.clip(0)).astype(object)
        names[ends < 0] = None
        if not np.array_equal(self._ends, ends) or list(self.nearest) != names.tolist():
            raise VerificationError("an origin's path does not lead to its nearest destination")

    def _root_summary(self) -> dict[str, Any]:
        return {"destinations": len(self._root)}

    def _columns(self) -> dict[str, Array]:
        ends = self._ends
        return {
            "origin": self.origins,
            "nearest": np.ma.masked_array(names_at(self._labels, ends.clip(0)), ends < 0),
            **self._numbers(),
        }

    def _heading(self) -> dict[str, Any]:
        return {"problem": "nearest", "destinations": self.destinations}

    def _draw(self) -> Any:
        return draw_nearest(self._graph, self._root, self._leaves, self._drawn_arcs(), self._names)

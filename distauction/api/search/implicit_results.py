"""The results of path problems on implicit graphs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from distauction.api.result import Result
from distauction.certify.search.implicit import check_implicit_tree
from distauction.core.errors import InputError, NoPath, VerificationError
from distauction.core.fixed import LARGEST
from distauction.core.stats import Stats
from distauction.core.types import Array, Floats
from distauction.problems.search.implicit import (
    ENDLESS,
    ImplicitGraph,
    State,
    check_state,
    from_steps,
)
from distauction.search.market import Market


class ImplicitTree(Result):
    """Paths from many states of an `ImplicitGraph` to a goal.

    Attributes
    ----------
    origins, distances
        In the order given. The distance is `inf` if there is no path.
    prices
        A dictionary with a lower bound on the distance of each state that the solve met. It can
        be another solve's `prices`.
    """

    def __init__(
        self,
        graph: ImplicitGraph,
        market: Market,
        origins: Sequence[State],
        gap: float,
        stats: Stats,
    ) -> None:
        self._known, self._target, tree = graph._known, market.target, market.tree
        self._next = {state: arc for state, (arc, _) in tree.items() if arc is not None}
        self._place = {origin: at for at, origin in enumerate(origins)}
        self.origins = list(origins)
        self.distances: Floats = np.array(
            [from_steps(tree[state].distance) if state in tree else np.inf for state in origins]
        )
        if any(origins[at] in tree for at in np.flatnonzero(np.isinf(self.distances)).tolist()):
            raise InputError("a path is longer than the largest float; use inf to close an arc")
        self.prices = {
            state: math.inf if price >= ENDLESS else min(from_steps(price), LARGEST)
            for state, price in market.items()
        }
        self.gap, self.stats = gap, stats

    @property
    def destination(self) -> Any:
        """The goal state, or the goal test."""
        return self._target.goal

    def path(self, origin: State) -> "ImplicitPath":
        """Return the path from one of the origins, or raise `NoPath`."""
        check_state(origin, "origin")
        if origin not in self._place:
            raise InputError(f"{origin!r} is not one of this tree's origins")
        length = float(self.distances[self._place[origin]])
        if length == math.inf:
            goal = "a goal" if callable(self.destination) else repr(self.destination)
            raise NoPath(f"no path leads from {origin!r} to {goal}")
        return ImplicitPath(self, origin, length)

    def _check(self) -> None:
        check_implicit_tree(
            self._known,
            self._target,
            self.origins,
            self.distances.tolist(),
            {state: arc[3] for state, arc in self._next.items()},
            self.prices,
            self.gap,
        )

    def _summary(self) -> dict[str, Any]:
        return {"origins": len(self.origins), "unreachable": int(np.isinf(self.distances).sum())}

    def _columns(self) -> dict[str, Array]:
        following = [self._next.get(origin, (origin,))[0] for origin in self.origins]
        ends = [origin not in self._next for origin in self.origins]
        return {
            "origin": _column(self.origins),
            "distance": self.distances,
            "next": np.ma.masked_array(_column(following), ends),
        }


class ImplicitPath(Result):
    """One path through an `ImplicitGraph`.

    Attributes
    ----------
    length
        The sum of its arcs' lengths.
    nodes
        Its states, from the origin to the goal that it reached.
    arcs
        For each arc, its place among the successors of its state, from 0.
    prices
        A dictionary with a lower bound on the distance of each state that the solve met.
    """

    def __init__(self, tree: ImplicitTree, origin: State, length: float) -> None:
        self._known, self._target, self._origin = tree._known, tree._target, origin
        self.nodes: list[Any] = [origin]
        self.arcs: list[int] = []
        self._weights: list[float] = []
        while (arc := tree._next.get(self.nodes[-1])) is not None:
            self.nodes.append(arc[0])
            self._weights.append(arc[2])
            self.arcs.append(arc[3])
        self.length = length
        self.prices, self.gap, self.stats = tree.prices, tree.gap, tree.stats

    def _check(self) -> None:
        stops = [self._origin]
        for place in self.arcs:
            stops += [arc[0] for arc in self._known.get(stops[-1], ()) if arc[3] == place]
        if stops != list(self.nodes) or len(set(stops)) != len(self.arcs) + 1:
            raise VerificationError("the states and arcs are not one path from the origin")
        next_arc = dict(zip(stops, self.arcs, strict=False))
        check_implicit_tree(
            self._known, self._target, stops[:1], [self.length], next_arc, self.prices, self.gap
        )

    def _summary(self) -> dict[str, Any]:
        ends = {"origin": self.nodes[0], "destination": self.nodes[-1]}
        return {**ends, "length": self.length, "arcs": len(self.arcs)}

    def _columns(self) -> dict[str, Array]:
        states = _column(self.nodes)
        return {"from": states[:-1], "to": states[1:], "weight": np.array(self._weights, float)}


def _column(states: Sequence[State]) -> Array:
    return np.fromiter(states, dtype=object, count=len(states))

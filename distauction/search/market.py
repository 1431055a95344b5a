"""The prices and the tree of a search through an implicit graph."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from distauction.problems.search.implicit import ENDLESS, Arc, Expansion, State, Target, to_steps

#: Returns a state's arcs, or None if they may not be computed now.
Fetch: TypeAlias = Callable[[State], Expansion | None]

_BEYOND_ANY_PATH = ENDLESS // 2


class Branch(NamedTuple):
    """A state's place in the tree."""

    #: The arc that leads on; None at a goal.
    arc: Arc | None
    distance: int


class Market(dict[State, int]):
    """Each state's price in steps. A state gets its starting price when it is first looked up."""

    def __init__(self, target: Target) -> None:
        super().__init__()
        self.target = target
        self.tree: dict[State, Branch] = {}
        #: The states whose prices rose, or that joined the tree, since someone last cleared these.
        self.raised: set[State] = set()
        self.joined: list[State] = []

    def __missing__(self, state: State) -> int:
        if self.target.is_goal(state):
            self.tree[state] = Branch(None, 0)
            price = 0
        else:
            price = to_steps(self.target.price(state))
        self[state] = price
        return price

    def is_finished(self, origin: State) -> bool:
        return self[origin] >= ENDLESS or origin in self.tree

    def successor(self, state: State, arcs: Expansion) -> tuple[Arc | None, int]:
        """Return the first arc with the least length plus price, and that sum."""
        # A negative length must not bring an endless price back into range.
        best, least = None, _BEYOND_ANY_PATH
        for arc in arcs:
            value = arc[1] + self[arc[0]]
            if value < least and arc[0] != state:
                best, least = arc, value
        return best, ENDLESS if best is None else least

    def raise_to(self, state: State, price: int) -> None:
        self[state] = price
        self.raised.add(state)

    def join(self, origin: State, arcs: Sequence[Arc]) -> None:
        """Add a path that ends in the tree, cut at its first state that is there already."""
        states = [origin, *(arc[0] for arc in arcs)]
        entry = next(at for at, state in enumerate(states) if state in self.tree)
        for at in reversed(range(entry)):
            self.attach(states[at], arcs[at])
            self.joined.append(states[at])

    def attach(self, state: State, arc: Arc) -> None:
        """Hang a state on the tree, or on a goal that has yet to be looked up."""
        if arc[0] not in self:
            self.__missing__(arc[0])
        self.tree[state] = Branch(arc, arc[1] + self.tree[arc[0]].distance)

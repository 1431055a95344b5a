"""AWPC to the letter (section 3), with a fixed ε, for one origin of an implicit graph.

Invariant (the downhill path property): every arc of the path is level, except that the last is
downhill just after an extension. So the path closes no cycle unless that cycle is negative.

The paper's iteration never ends without a path. This one looks, ever more rarely, whether it is
shut in among expanded states, and if so gives them all endless prices.
"""

from distauction.core.errors import NegativeCycle
from distauction.core.stats import CONTRACTIONS, EXTENSIONS, PRICE_RISES, SCANS
from distauction.core.types import Integers
from distauction.problems.search.implicit import ENDLESS, Arc, Expansion, State
from distauction.search.market import Fetch, Market

#: Steps for each state visited before the next look for a way out; a look costs one for each.
STEPS_PER_LOOK = 8


class Walk:
    """Joins `origin` to the tree by some path, or gives it an endless price."""

    def __init__(self, market: Market, origin: State, counts: Integers, epsilon: int) -> None:
        self.origin = origin
        #: Whether the last `advance` stopped for want of a state's arcs.
        self.blocked = False
        self._market, self._counts, self._epsilon = market, counts, max(1, epsilon)
        self._arcs: list[Arc] = []
        #: The path's states, in order.
        self._path = {origin: None}
        self._visited: dict[State, Expansion] = {}
        self._steps_since_look = 0

    def advance(self, fetch: Fetch, budget: int) -> bool:
        """Make up to `budget` steps, unless `blocked`; return whether the walk is over."""
        market = self._market
        for _ in range(budget):
            if market.is_finished(self.origin):
                return True
            state = self._arcs[-1][0] if self._arcs else self.origin
            if state in market.tree:
                market.join(self.origin, self._arcs)
                return True
            arcs = fetch(state)
            self.blocked = arcs is None
            if arcs is None:
                return False
            self._visited[state] = arcs
            self._step(state, arcs)
            self._steps_since_look += 1
            if self._steps_since_look > STEPS_PER_LOOK * len(self._visited):
                self._give_up_if_shut_in()
        return False

    def _step(self, state: State, arcs: Expansion) -> None:
        market, path = self._market, self._arcs
        best, value = market.successor(state, arcs)
        price = min(ENDLESS, value + self._epsilon)
        if not path:  # Case (a).
            price = max(price, market[state])
        elif best is not None:  # Case (c); a dead end is case (b).
            level = market[path[-2][0] if len(path) > 1 else self.origin] - path[-1][1]
            price, best = (level, best) if level > value else (price, None)
        self._counts[SCANS] += 1
        self._counts[PRICE_RISES] += price > market[state]
        market[state] = price
        if best is not None:
            self._extend(best)
        elif path:
            del self._path[path.pop()[0]]
            self._counts[CONTRACTIONS] += 1

    def _extend(self, arc: Arc) -> None:
        if arc[0] in self._path:
            states = list(self._path)
            cycle = [*states[states.index(arc[0]) :], arc[0]]
            raise NegativeCycle(f"the cycle through state {arc[0]!r} has a negative cost", cycle)
        self._arcs.append(arc)
        self._path[arc[0]] = None
        self._counts[EXTENSIONS] += 1

    def _give_up_if_shut_in(self) -> None:
        self._steps_since_look = 0
        market, reached, pending = self._market, {self.origin}, [self.origin]
        while pending:
            if (arcs := self._visited.get(pending.pop())) is None:
                return
            self._counts[SCANS] += 1
            for head, *_ in arcs:
                if head not in reached and market[head] < ENDLESS:
                    reached.add(head)
                    pending.append(head)
        for state in reached:
            market[state] = ENDLESS

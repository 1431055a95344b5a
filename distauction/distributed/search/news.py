"""What workers and the coordinator tell one another about an implicit graph.

A piece of news holds expansions, raised prices and new branches of the tree. It is applied whole
and after all that its sender knew before, which keeps the auction's invariant.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import cast

from distauction.distributed.protocol.network import Message
from distauction.distributed.search.codec import Codec
from distauction.problems.search.implicit import Expansion, State, to_steps
from distauction.search.market import Market


class Journal:
    """Writes and reads news for one process's expansions and market."""

    def __init__(self, codec: Codec, known: dict[State, Expansion], market: Market) -> None:
        self._codec, self._known, self._market = codec, known, market

    def write(self, expanded: Iterable[State]) -> Message:
        """Report the arcs of `expanded`, and all that changed in the market since the last time."""
        encode, market = self._codec.encode, self._market
        arcs = [
            [encode(state), [_write_arc(encode(arc[0]), *arc[2:]) for arc in self._known[state]]]
            for state in expanded
        ]
        prices = [[encode(state), _write_price(market[state])] for state in market.raised]
        branches = [(state, market.tree[state].arc) for state in market.joined]
        tree = [[encode(state), arc[3]] for state, arc in branches if arc is not None]
        market.raised.clear()
        market.joined.clear()
        return {"arcs": arcs, "prices": prices, "tree": tree}

    def read(self, news: Message) -> list[State]:
        """Take in another's news, and return the states whose arcs it gives."""
        decode, market, expanded = self._codec.decode, self._market, []
        for code, written in news["arcs"]:
            arcs = []
            for head, length, place in written:
                length = int(length, 16) if isinstance(length, str) else length
                arcs.append((decode(head), to_steps(length), length, place))
            expanded.append(decode(code))
            self._known.setdefault(expanded[-1], tuple(arcs))
        for code, digits in news["prices"]:
            state, price = decode(code), _read_price(digits)
            if price > market[state]:
                market[state] = price
        # Branches come nearest the goal first, and none replaces another, so no loop can form.
        for code, place in news["tree"]:
            if (state := decode(code)) not in market.tree:
                arc = next(arc for arc in self._known[state] if arc[3] == place)
                market.attach(state, arc)
        return expanded


def _write_arc(head: bytes, length: float, place: int) -> list[object]:
    return [head, hex(length) if isinstance(length, int) and length >> 63 else length, place]


def _write_price(steps: int) -> str:
    return hex(steps) if type(steps) is int else str(steps)


def _read_price(digits: str) -> int:
    return int(digits, 16) if "x" in digits else cast(int, Fraction(digits))

"""Find the pairs of columns that give a link one value for each way."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from distauction.tables import headings

#: What marks the forward and the backward column of a pair, and whether a negative value means
#: that there is no arc: pgRouting, ArcGIS, then AequilibraE and TransCAD.
_PAIRINGS = (
    ("", "reverse", True),
    ("", "rev", True),
    ("ft", "tf", True),
    ("ab", "ba", False),
    ("forward", "backward", False),
    ("forward", "reverse", False),
    ("fwd", "bwd", False),
    ("fwd", "rev", False),
    ("", "backward", False),
)
_BACK_WORDS = frozenset("reverse rev rcost backward back bwd tf ba return opposite".split())


class Quantity(NamedTuple):
    """A column of values, or a pair of them with one for each way."""

    name: str
    forward: int
    backward: int | None = None
    negative_is_absent: bool = False


def quantities(names: Sequence[str], skipped: Collection[int] = ()) -> list[Quantity]:
    """Return the columns in order, with each pair such as `time_ab` and `time_ba` as one."""
    found = {at: Quantity(name, at) for at, name in enumerate(names) if at not in skipped}
    keys = {_whole_key(names[at], names): at for at in found}
    for ahead, back, negative in _PAIRINGS:
        for key, second in keys.items():
            for stem, partner in (
                (key.removeprefix(back), ahead + key.removeprefix(back)),
                (key.removesuffix(back), key.removesuffix(back) + ahead),
            ):
                first = keys.get(partner, -1)
                if stem not in (key, "") and all(
                    at in found and found[at].backward is None for at in (first, second)
                ):
                    rest = [word for word in headings.words(names[first]) if word != ahead]
                    name = "_".join(rest) if "".join(rest) == stem else stem
                    found[first] = Quantity(
                        name if ahead else names[first], first, second, negative
                    )
                    del found[second]
    return list(found.values())


def may_be_way_back(name: str, weight: str) -> bool:
    """Say whether a column that has no partner looks as if it held the `weight` going back."""
    words = headings.words(name)
    # A Shapefile numbers the second of two names that are the same once they are cut.
    is_twin = re.fullmatch(r".{8}_\d", name) and name[:8] in (weight[:8], "reverse_", "REVERSE_")
    is_cost = headings.suggests_weight(name) or len(name) == headings.CUT or "rcost" in words
    return bool(is_twin or (is_cost and _BACK_WORDS.intersection(words)))


def _whole_key(name: str, names: Sequence[str]) -> str:
    """Return a column's key, with what a Shapefile cut from `reverse_length` or `cost_backward`."""
    key = re.sub("^rcost", "reversecost", headings.key(name))
    if len(name) != headings.CUT or len(words := headings.words(name)) < 2:
        return key
    marks = ["reverse", "forward", "backward"] if len(words[-1]) > 2 else []
    if words[-1] in ("a", "b") and headings.named(names, ["direction", "dir"]):
        marks = ["ab", "ba"]
    for mark in marks:
        if mark.startswith(words[-1]):
            return "".join(words[:-1]) + mark
    for ahead, back, _ in _PAIRINGS:
        if words[0] == back:
            start = ahead + key.removeprefix(back)
            partners = [other for other in names if headings.key(other).startswith(start)]
            partners.sort(key=lambda other: headings.key(other) != start)
            for other in partners:
                is_amount = headings.suggests_weight(other) or headings.is_capacity(other)
                if ahead or is_amount or headings.key(other) == start:
                    return back + headings.key(other).removeprefix(ahead)
    return key

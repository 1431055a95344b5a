"""How other tools' tables say which way a link runs, and what it costs each way."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from distauction.tables import headings

#: The ways in which a link can be travelled, as bits.
NEITHER, FORWARD, BACKWARD, BOTH = range(4)

#: What programs write for a cell with no value.
NO_VALUE = ("", "na", "n/a", "nan", "null", "none", "<na>", "\\n")
_YES = "yes true 1 y t x ja oui wahr vrai"
_NO = "no false 0 n f nein non falsch faux"


@dataclass(frozen=True)
class Dialect:
    """A column that says which way each link runs."""

    #: Its names, as `headings.key` reduces them.
    columns: tuple[str, ...]
    #: What each cell means, as `spelling` reduces it.
    ways: Mapping[str, int]
    #: The name also has other uses, so the column must hold one of these cells...
    signs: Collection[str] = ()
    #: ... or stand beside one of these columns.
    beside: Collection[str] = ()
    #: Some writers give a two-way link a row for each way.
    may_repeat: bool = False


def _ways(forward: str, both: str, backward: str = "", empty: int | None = None) -> dict[str, int]:
    meanings = {FORWARD: forward, BOTH: both, BACKWARD: backward}
    ways = {cell: way for way, cells in meanings.items() for cell in cells.split()}
    return ways if empty is None else {**ways, "": empty}


_ONE_WAY = ("oneway", "isoneway")
_DIRECTION = ("direction", "dir")
_IN_WORDS = _ways(
    "directed forward oneway unidirectional ab ft ->",
    "undirected mutual both bothways twoway bidirectional <->",
    "backward reverse ba tf <-",
)

#: The first that fits a table is taken.
DIALECTS = (
    # GMNS. Its `dir_flag` says which way the geometry is drawn, and nothing about traffic.
    Dialect(("directed", "isdirected"), _ways(f"{_YES} T directed", f"{_NO} F undirected")),
    Dialect(
        (
            "undirected",
            "bidirectional",
            "isbidirectional",
            "twoway",
            "istwoway",
            "bothways",
            "symmetric",
        ),
        _ways(f"{_NO} F", f"{_YES} T", empty=FORWARD),
        may_repeat=True,
    ),
    # AequilibraE. Elsewhere 0 and 1 may as well be the two directions of a bus line.
    Dialect(_DIRECTION, _ways("1", "0", "-1"), signs=["-1"], beside=["anode", "a"]),
    Dialect(_DIRECTION, _IN_WORDS, signs=_IN_WORDS.keys() - {"forward", "backward", "reverse"}),
    Dialect(_DIRECTION, _ways("d", "u"), beside=["node1"], signs=["u"]),
    # Gephi.
    Dialect(
        ("type", "edgetype", "linktype", "kind", "directionality"),
        _ways("directed", "undirected mutual", empty=FORWARD),
        signs=["directed", "undirected", "mutual", "mixed"],
    ),
    # Geofabrik's shapefiles, and ArcGIS, where N closes a street.
    Dialect(_ONE_WAY, _ways("F", "b", "T"), signs=["b"], may_repeat=True),
    Dialect(_ONE_WAY, {**_ways("ft", "b", "tf", BOTH), "n": NEITHER}, signs=["ft", "tf"]),
    # OpenStreetMap's tag, as pyrosm, osm2pgrouting and OSMnx pass it on.
    Dialect(
        _ONE_WAY,
        _ways(_YES, f"{_NO} unknown reversible alternating", "-1 reverse reversed", BOTH),
        may_repeat=True,
    ),
)
#: In a column named `direction`, these say nothing of which way a link can be used.
_BEARINGS = frozenset(
    "1 n s e w ne nw se sw nb sb eb wb north south east west northbound southbound eastbound "
    "westbound inbound outbound up down left right forward".split()
)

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


class Quantity(NamedTuple):
    """A column of values, or a pair of them with one for each way."""

    name: str
    forward: int
    backward: int | None = None
    negative_is_absent: bool = False


def quantities(names: Sequence[str], skipped: Collection[int] = ()) -> list[Quantity]:
    """Return the columns in order, with each pair such as `time_ab` and `time_ba` as one."""
    keys = {headings.key(name): at for at, name in enumerate(names) if at not in skipped}
    if "rcost" in keys:
        keys["reversecost"] = keys.pop("rcost")
    found = {at: Quantity(name, at) for at, name in enumerate(names) if at not in skipped}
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
                    name = "_".join(rest) if "".join(rest).startswith(stem) else stem
                    name = (stem if name == partner else name) if ahead else names[first]
                    found[first] = Quantity(name, first, second, negative)
                    del found[second]
    return list(found.values())


def spelling(cell: object) -> str:
    """Reduce `TRUE`, `1.0` and `Two-way` to true, 1 and twoway. Capital T and F are their own."""
    text = str(cell).strip()
    if text in ("T", "F"):
        return text
    text = text.casefold().removesuffix(".0").removeprefix("+").replace("−", "-")
    if text in NO_VALUE:
        return ""
    return "".join(filter(str.isalpha, text)) if text[:1].isalpha() and text[-1].isalpha() else text


def find_direction(
    names: Sequence[str], cells: Callable[[int], set[str]], skipped: Collection[int] = ()
) -> tuple[int, Dialect] | None:
    """Return the column that says which way links run, given each column's `cells` as spelt."""
    keys = [headings.key(name) for name in names]
    is_lettered = any("ab" in keys[q.forward] for q in quantities(names) if q.backward is not None)
    for dialect in DIALECTS:
        for at, key in enumerate(keys):
            if key not in dialect.columns or at in skipped:
                continue
            if not dialect.signs or not cells(at).isdisjoint(dialect.signs):
                return at, dialect
            is_beside = any(key in dialect.beside for key in keys) or is_lettered
            if dialect.beside and is_beside and not cells(at).isdisjoint(dialect.ways):
                return at, dialect
    return None


def doubtful_direction(names: Sequence[str], cells: Callable[[int], set[str]]) -> int | None:
    """Return a column that fits no dialect, but may well be meant to give the directions."""
    found = (at for at in headings.named(names, _DIRECTION) if cells(at) - _BEARINGS - {""})
    return next(found, None)


def lists_each_way(names: Sequence[str]) -> bool:
    """Recognise OSMnx, which has a row for each way. Its undirected graphs add `from` and `to`."""
    keys = set(map(headings.key, names))
    is_osmnx = {"u", "v", "key"} <= keys or {"osmid", "reversed"} <= keys
    return is_osmnx and "osmid" in keys and not {"u", "v", "from", "to"} <= keys

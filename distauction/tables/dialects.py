"""How other tools' tables say which way a link runs.

The safe reading is the default. A column is honoured only by a `Dialect` that fits it, and then a
code that the dialect lacks is refused. Any other column that looks like a direction, by its name or
by its cells, is returned by `unclear_columns` to be warned of.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from distauction.tables import headings

#: The ways in which a link can be travelled, as bits.
NEITHER, FORWARD, BACKWARD, BOTH = range(4)
MEANINGS = ("closed", "one arc", "one arc, backwards", "a link that runs both ways")

#: What programs write for a cell with no value.
NO_VALUE = ("", "na", "n/a", "nan", "null", "none", "<na>", "\\n")
_YES = "yes true 1 y t x ja oui wahr vrai"
_NO = "no false 0 n f nein non falsch faux"

#: Gives the different cells of a column, as `spelling` reduces them.
Spellings: TypeAlias = Callable[[int], set[str]]


@dataclass(frozen=True)
class Dialect:
    """A column that says which way each link runs."""

    #: Its names, as `headings.key` reduces them.
    columns: Collection[str]
    #: What each cell means, as `spelling` reduces it.
    ways: Mapping[str, int]
    #: Where a name has other uses, the column must hold one of these cells...
    signs: Collection[str] = ()
    #: ... and stand beside one of these columns.
    beside: Collection[str] = ()
    #: The cells whose meaning is only likely, and comes with a warning.
    guessed: Collection[str] = ()
    #: Some writers give a two-way link a row for each way.
    may_repeat: bool = False


def _ways(forward: str, both: str, backward: str = "", empty: int = FORWARD) -> dict[str, int]:
    meanings = {FORWARD: forward, BOTH: both, BACKWARD: backward}
    return {cell: way for way, cells in meanings.items() for cell in cells.split()} | {"": empty}


_ONE_WAY = ("oneway", "isoneway")
_TWO_WAY = "undirected bidirectional isbidirectional twoway istwoway bothways symmetric".split()
_DIRECTION = ("direction", "dir")
_OF_TRAVEL = (
    *_DIRECTION,
    *_ONE_WAY,
    *"directionality dirtravel traveldirection trafficdirection trafdir onewaydir".split(),
)
_IN_WORDS = _ways(
    "directed forward oneway unidirectional indirection ab ft ->",
    "undirected mutual both bothways bothdirections twoway bidirectional b <->",
    "backward reverse inoppositedirection ba tf <-",
)
#: `forward` may as well be the outward trip of a bus, and `B` may be short for backward.
_SURE_WORDS = _IN_WORDS.keys() - {"forward", "backward", "reverse", "b", ""}
_NUMBERED = Dialect(_DIRECTION, _ways("1", "0", "-1"), guessed=[""])
_ARCGIS = _ways("ft F f", "b", "tf T t", BOTH) | {"n": NEITHER}
_OSM = _ways(_YES, f"{_NO} unknown reversible alternating", "-1 reverse reversed", BOTH)
_OSM2PGROUTING = Dialect(_ONE_WAY, _OSM | {"2": BOTH, "3": BOTH}, may_repeat=True)

#: Of those that fit a column, the first that knows the most of its cells is taken.
DIALECTS = (
    # GMNS. Its `dir_flag` says which way the geometry is drawn, and nothing about traffic.
    Dialect(
        ("directed", "isdirected"), _ways(f"{_YES} T directed", f"{_NO} F undirected"), guessed=[""]
    ),
    Dialect(_TWO_WAY, _ways(f"{_NO} F", f"{_YES} T"), may_repeat=True),
    # AequilibraE. Elsewhere 0 and 1 may as well be the two directions of a bus line.
    replace(_NUMBERED, signs=["-1"]),
    replace(_NUMBERED, signs=["0", "1"], beside=["anode", "a"]),
    Dialect(_DIRECTION, _ways("d", "u"), signs=["u"], guessed=[""]),
    Dialect(_DIRECTION, _ways("d", "u"), signs=["d"], beside=["node1"], guessed=[""]),
    # Gephi.
    Dialect(
        ("type", "edgetype", "linktype", "kind", "directionality"),
        _ways("directed", "undirected mutual"),
        signs=["directed", "undirected", "mutual", "mixed"],
    ),
    # ArcGIS, and Geofabrik's shapefiles. With neither FT nor TF beside it, N may mean "no".
    Dialect(_ONE_WAY, _ARCGIS, signs=["ft", "tf"]),
    Dialect(_ONE_WAY, _ARCGIS, signs=["b"], guessed=["n"], may_repeat=True),
    # HERE, which leaves the cell of a link that cannot be driven empty.
    Dialect(("dirtravel",), _ways("F f", "b", "T t", NEITHER), guessed=[""]),
    # Plain words, and those of INSPIRE and the Ordnance Survey.
    Dialect(_OF_TRAVEL, _IN_WORDS, signs=_SURE_WORDS, guessed=[""]),
    # OpenStreetMap's tag. osm2pgrouting writes 2 for "no", which to others is "backwards".
    replace(_OSM2PGROUTING, beside=["sourceosm"]),
    Dialect(_ONE_WAY, _OSM, guessed=["unknown", "reversible"], may_repeat=True),
    replace(_OSM2PGROUTING, beside=["reversecost"], guessed=["2", "3", "unknown", "reversible"]),
)
#: Finds a heading that may be about directions, in its words with a space between them.
_HINT = re.compile(
    r"direction|dire[cz]+ion|directed|dirs?\b|\bdir(?!ect|t)|revers(ed|ible)|traffic ?flow"
    r"|(one|two|both|\b1|\b2) ?way|richt(ung|ing)|einbahn|\bsenso?\b|sentido"
    r"|retning|riktning|suunta"
)
#: These qualify a heading, as in `oneway:bicycle`, so that it is not about the link as a whole.
_QUALIFIERS = frozenset("bicycle bike bus psv foot moped conditional flag reversed".split())
#: These say where a link heads, and not which way it can be used.
_BEARINGS = frozenset(
    "n s e w ne nw se sw nb sb eb wb north south east west northbound southbound eastbound "
    "westbound inbound outbound up down left right".split()
)
#: In a column such as `car_backward`, these close a way.
_CLOSED = frozenset([*_NO.split(), "forbidden"])


def spelling(cell: object) -> str:
    """Reduce `TRUE`, `1.0` and `Two-way` to true, 1 and twoway. Capital T and F are their own."""
    text = str(cell).strip()
    if text in ("T", "F"):
        return text
    text = text.casefold().removesuffix(".0").removeprefix("+").replace("−", "-")
    if text in NO_VALUE:
        return ""
    return "".join(filter(str.isalpha, text)) if text[:1].isalpha() and text[-1].isalpha() else text


def find_directions(
    keys: Mapping[int, str], cells: Spellings, others: Collection[str]
) -> dict[int, Dialect]:
    """Return the dialect of each column in `keys` that has one, the surest column first."""
    fitting: dict[int, list[Dialect]] = {}
    for dialect in DIALECTS:
        for at in (at for at, key in keys.items() if key in dialect.columns):
            is_beside = not dialect.beside or any(key in others for key in dialect.beside)
            if is_beside and (not dialect.signs or not cells(at).isdisjoint(dialect.signs)):
                fitting.setdefault(at, []).append(dialect)
    return {
        at: min(found, key=lambda dialect: len(cells(at) - dialect.ways.keys()))
        for at, found in fitting.items()
    }


def unclear_columns(
    names: Mapping[int, str], cells: Spellings, first: Spellings, *, is_stated: bool, usual: int
) -> list[int]:
    """Return the columns that may be meant to give the directions, of those that fit no dialect.

    `first` gives only the first cells. `is_stated` says that another column gives the directions,
    and `usual` is how a row runs if none does.
    """
    harmless = {"", "1", "forward"} if usual == FORWARD else {""}

    def is_unclear(at: int, words: list[str]) -> bool:
        is_value = headings.suggests_weight(names[at]) or headings.is_capacity(names[at])
        if is_value or (is_stated and _QUALIFIERS.intersection(words)):
            return False
        if _HINT.search(" ".join(words)):
            return bool(cells(at) - ({""} if "way" in "".join(words) else harmless | _BEARINGS))
        if not is_stated and {"backward", "bwd", "reverse"}.intersection(words):
            return not cells(at).isdisjoint(_CLOSED)
        # Under any name, `Two-way` or `TF` gives a column away. `AB` may be Alberta.
        found = first(at) - {""}
        is_worded = not found.isdisjoint(_SURE_WORDS - {"ab", "ba", "ft", "both", "mutual"})
        return found == {"b", "F", "T"} or (
            is_worded and 2 * len(found - _IN_WORDS.keys()) < len(found)
        )

    return [at for at, name in names.items() if is_unclear(at, headings.words(name))]


def lists_each_way(names: Sequence[str]) -> bool:
    """Recognise OSMnx, which has a row for each way. Its undirected graphs add `from` and `to`."""
    keys = set(map(headings.key, names))
    is_osmnx = {"u", "v", "key"} <= keys or {"osmid", "reversed"} <= keys
    return is_osmnx and "osmid" in keys and not {"u", "v", "from", "to"} <= keys

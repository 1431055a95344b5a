"""Work out what a table's columns mean from their names."""

import re
from collections.abc import Sequence

#: The usual names of an arc's two ends, without words such as "node" and "id".
END_PAIRS = [
    pair.split("/")
    for pair in (
        "from/to source/target source/destination source/dest source/sink source/to from/target "
        "u/v tail/head src/dst src/dest src/tgt src/trg origin/destination origin/dest orig/dest "
        "start/end init/term parent/child 1/2 a/b i/j f/t"
    ).split()
]
_FILLER = re.compile(r"^(node|vertex|id)+|(nodes?|vertex|ids?|name)+$")

#: A column that has one of these words in its name could be the weight...
_WEIGHT_WORDS = frozenset(
    "weight weights length len cost costs distance dist time traveltime duration price fare "
    "minutes seconds hours km miles meters metres unitcost".split()
)
#: ... unless it also has one of these, as the parameters of convex costs and gains do.
_PARAMETER_WORDS = frozenset("gain quadratic power exponent coefficient alpha beta b".split())
_OTHER_WORDS = frozenset("capacity lower id osmid key index unnamed no nr number timestamp".split())
_OTHER_NAMES = "edge link arc row edgeid linkid objectid fid gid type oneway year".split()

CAPACITY = ("capacity", "capacities", "cap", "upper", "upperbound", "maxflow", "maxcapacity")
LOWER = ("lower", "low", "lowerbound", "minflow", "mincapacity")
NODE = ("node", "nodeid", "id", "osmid", "vertex", "nodename", "name", "label", "site", "location")
SUPPLY = ("supply", "supplies", "netsupply", "balance")
DEMAND = ("demand", "demands")
X = ("x", "lon", "long", "lng", "longitude", "xcoord", "easting")
Y = ("y", "lat", "latitude", "ycoord", "northing")


def words(name: str) -> list[str]:
    """Split `L2Distance (km)` into l2, distance and km."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z\d])(?=[A-Z])", " ", name).casefold())


def key(name: str) -> str:
    """Reduce `Upper bound (t)` to `upperbound`."""
    return "".join(words(re.sub(r"[(\[][^(\[]*[)\]]$", "", name) or name))


def snake_case(name: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", name.casefold()))


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """Return the columns that someone could mean by `wanted`, as strictly as gives any."""
    for form in (str, str.casefold, lambda name: "".join(words(name)), key):
        found = [at for at, name in enumerate(names) if form(name) and form(name) == form(wanted)]
        if found:
            return found
    return []


def named(names: Sequence[str], usual: Sequence[str]) -> list[int]:
    """Return the columns that have one of the `usual` names."""
    return [at for at, name in enumerate(names) if key(name) in usual]


def end_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return each pair of columns that could be the tails and the heads."""
    places: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        if not name.isdigit():
            places.setdefault(_FILLER.sub("", key(name)[:100]), []).append(at)
    pairs = [
        (tail, head)
        for first, second in END_PAIRS
        for tail in places.get(first, [])[:2]
        for head in places.get(second, [])[:2]
    ]
    # Beside from and to, columns a and b are something else.
    strong = [pair for pair in pairs if key(names[pair[0]]) not in ("a", "i", "f")]
    return strong or pairs


def is_capacity(name: str) -> bool:
    return key(name) in CAPACITY or (words(name)[:1] == ["capacity"] and not is_lower(name))


def is_lower(name: str) -> bool:
    return key(name) in LOWER


def is_parameter(name: str) -> bool:
    return key(name) in _PARAMETER_WORDS


def suggests_weight(name: str) -> bool:
    """Say whether this is a usual name for a length or a cost."""
    return may_be_weight(name) and not _WEIGHT_WORDS.isdisjoint(words(name))


def may_be_weight(name: str) -> bool:
    """Say whether a column of numbers could be the weight, for want of a usual name."""
    found = set(words(name))
    is_other = found & (_PARAMETER_WORDS | _OTHER_WORDS) or key(name) in (*_OTHER_NAMES, *X, *Y)
    return bool(found) and not is_other

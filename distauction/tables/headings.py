"""Work out what a table's columns mean from their names."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

#: The usual names of an arc's two ends, without words such as "node" and "id".
END_PAIRS = [
    pair.split("/")
    for pair in (
        "from/to source/target source/destination source/dest source/sink source/to from/target "
        "u/v tail/head src/dst src/dest src/tgt src/trg origin/destination origin/dest orig/dest "
        "start/end init/term parent/child von/nach origen/destino origine/destination "
        "1/2 a/b i/j f/t"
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
_OTHER_NAMES = (
    "edge link arc row edgeid linkid objectid fid gid type year "
    "oneway directed direction dir dirflag reversed"
).split()
#: These say no more than that the column holds the arcs' numbers.
_PLAIN_VALUES = ("value", "values", "val", "w", "c", "d", "t", "toll", "m", "min", "s", "sec")
_MOMENT_WORDS = frozenset("departure arrival start end begin date open close".split())
#: What people call their nodes.
PLACES = tuple("site location zone city town place stop station airport port depot point".split())
_STEM_PAIRS = [pair for pair in END_PAIRS if len(pair[0]) > 1] + [
    ["o", "d"],
    ["1", "2"],
    ["a", "b"],
]

CAPACITY = ("capacity", "capacities", "cap", "upper", "upperbound", "maxflow", "maxcapacity")
LOWER = ("lower", "low", "lowerbound", "minflow", "mincapacity")
SUPPLY = ("supply", "supplies", "netsupply", "balance")
DEMAND = ("demand", "demands")
LONGITUDE = ("lon", "long", "lng", "longitude")
LATITUDE = ("lat", "latitude")
X = ("x", *LONGITUDE, "xcoord", "easting")
Y = ("y", *LATITUDE, "ycoord", "northing")
_AXES = (
    (("x",), ("y",)),
    (LONGITUDE, LATITUDE),
    (("xcoord", "easting"), ("ycoord", "northing")),
    (X, Y),
)


#: A Shapefile cuts names to this many letters.
CUT = 10
_LONG_NAMES = [
    *"reverse_cost directionality bidirectional is_bidirectional is_directed travel_direction "
    "traffic_direction upper_bound lower_bound max_capacity min_capacity travel_time total_length "
    "total_distance segment_length drive_minutes travel_cost free_flow_time".split(),
    *(
        f"{end}_{noun}"
        for pair in END_PAIRS
        for end in pair
        for noun in ("id", "node_id", "vertex_id")
    ),
]
_UNCUT = {name[:CUT]: name for name in reversed(_LONG_NAMES) if len(name) > CUT}


def words(name: str) -> list[str]:
    """Split `L2Distance (km)` into l2, distance and km. A usual name that was cut is made whole."""
    name = _UNCUT.get(name.casefold(), name)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z\d])(?=[A-Z])", " ", name).casefold())


@lru_cache(2**12)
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
    pairs = []
    for first, second in END_PAIRS:
        found = list(product(places.get(first, [])[:2], places.get(second, [])[:2]))
        # The partner of `a_node` is `b_node`, and not `b`.
        pairs += [
            (tail, head)
            for tail, head in found
            if key(names[tail]).replace(first, second, 1) == key(names[head])
        ] or found
    # Beside from and to, columns a and b are something else.
    strong = [pair for pair in pairs if key(names[pair[0]]) not in ("a", "i", "f")]
    return strong or pairs


def stemmed_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the ends named after what the nodes are: `from_city` and `to_city`, or `stop1`."""
    split = [re.findall(r"\d+|\D+", "_".join(words(name[:100]))) for name in names]
    places = {
        tuple(word for part in parts for word in part.split("_") if word): at
        for at, parts in enumerate(split)
    }
    pairs = []
    for found, tail in places.items():
        if len(found) < 2 or is_measured(names[tail]):
            continue
        for first, second in _STEM_PAIRS:
            for at in (at for at, word in enumerate(found) if word == first):
                before, after = found[:at], found[at + 1 :]
                is_series = any((*before, third, *after) in places for third in "3c")
                if (*before, second, *after) in places and not is_series:
                    pairs.append((tail, places[*before, second, *after]))
    return pairs


def axes(names: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns of x and y, or of longitude and latitude."""
    for across, up in _AXES:
        if (x := named(names, across)) and (y := named(names, up)):
            return x[0], y[0]
    return None


def is_geographic(crs: str | None) -> bool:
    """Say whether a reference system is one of the usual ones in degrees."""
    return bool(
        crs and re.search(r"(?i)epsg:+(4326|4269|4258)\b|crs84|proj=longlat|^wgs ?84$", crs)
    )


def is_measured(name: str) -> bool:
    """Say whether a column holds an amount, a coordinate or a time, and so no node."""
    found = re.findall(r"[^\W\d_]+", " ".join(words(name)))
    others = (*X, *Y, *SUPPLY, *DEMAND, "date", "capacity", "count", "type", "slope", "breakpoint")
    return any(word in _WEIGHT_WORDS or word in others for word in found)


def is_amount(name: str, role: str) -> bool:
    """Say whether this could be a supply or demand with a word more, such as its unit."""
    found = words(name)
    others = _WEIGHT_WORDS | {"id", "name", "node", "type", "no", "is", *PLACES}
    return role in found and len(found) <= 3 and others.isdisjoint(found)


def is_moment(name: str) -> bool:
    return not _MOMENT_WORDS.isdisjoint(words(name))


def is_plain_value(name: str) -> bool:
    return key(name) in _PLAIN_VALUES or name.isdigit()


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

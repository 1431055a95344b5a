"""Who may use a way of OpenStreetMap, in which direction and how fast, by the OSM wiki's rules.

The wiki's worldwide defaults apply everywhere. Conditional tags and turn restrictions are ignored.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from distauction.core.errors import InputError

Tags: TypeAlias = Mapping[str, str]


@dataclass(frozen=True)
class Profile:
    #: The access keys that speak of this traveller, the most specific first.
    modes: tuple[str, ...]
    #: Km/h on each kind of `highway` that is open unless its tags close it...
    speeds: Mapping[str, float]
    #: ... and on each that is closed unless a tag for this traveller opens it.
    by_permission: Mapping[str, float]
    #: The kinds of `barrier` that let the traveller through unless their tags say otherwise.
    passes: frozenset[str]
    #: It follows the signs for vehicles, such as `oneway`.
    is_vehicle: bool = True
    #: It goes at the speed limit, may use a `motorroad`, and cannot be pushed.
    is_motor: bool = False


class Passage(NamedTuple):
    """Km/h along a way and against it, 0 where that is closed; and a ferry's seconds, or 0."""

    forward: float = 0
    backward: float = 0
    duration: float = 0


def _table(*rows: tuple[float, str]) -> dict[str, float]:
    return {name: value for value, names in rows for name in names.split()}


WALKING, FERRY_SPEED = 5, 20
FERRIES = ("ferry", "shuttle_train")
_STREETS = (
    "trunk trunk_link primary primary_link secondary secondary_link tertiary tertiary_link "
    "unclassified residential road service"
)
_OPENINGS = (
    "no entrance gate lift_gate swing_gate sliding_gate sliding_beam bump_gate hampshire_gate "
    "toll_booth border_control checkpoint cattle_grid height_restrictor sally_port arch coupure "
    "spikes kerb"
).split()
_GAPS = (
    "bollard block chain rope bar jersey_barrier cycle_barrier motorcycle_barrier bus_trap "
    "sump_buster planter log wicket_gate kent_carriage_gap"
).split()
_STILES = "stile horse_stile kissing_gate turnstile full-height_turnstile".split()

PROFILES = {
    "car": Profile(
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        _table(
            (110, "motorway"),
            (85, "trunk"),
            (65, "primary"),
            (60, "motorway_link"),
            (55, "secondary"),
            (50, "trunk_link"),
            (45, "tertiary primary_link"),
            (35, "unclassified secondary_link"),
            (30, "residential tertiary_link road"),
            (15, "service"),
            (10, "living_street"),
        ),
        _table((30, "busway"), (15, "track"), (10, "pedestrian")),
        frozenset(_OPENINGS),
        is_motor=True,
    ),
    "bike": Profile(
        ("bicycle", "vehicle", "access"),
        _table((16, f"{_STREETS} cycleway"), (12, "living_street track path")),
        _table(
            (16, "motorway motorway_link busway"),
            (10, "footway pedestrian bridleway platform corridor"),
            (2, "steps"),
        ),
        frozenset(_OPENINGS + _GAPS),
    ),
    "foot": Profile(
        ("foot", "access"),
        _table(
            (WALKING, f"{_STREETS} living_street track path footway pedestrian"),
            (WALKING, "platform corridor elevator"),
            (2.5, "steps"),
        ),
        _table((WALKING, "cycleway bridleway busway motorway motorway_link")),
        frozenset(_OPENINGS + _GAPS + _STILES),
        is_vehicle=False,
    ),
}

#: Every key that the rules below read starts with one of these words.
KEYS = (
    "highway route ferry duration area junction oneway cycleway maxspeed motorroad impassable "
    "smoothness barrier locked access vehicle motor_vehicle motorcar bicycle foot"
).split()
_ALLOWED = frozenset(
    "yes designated official permissive public destination customers discouraged dismount "
    "optional_sidepath".split()
)
_FORBIDDEN = frozenset(
    "no private permit restricted residents employees agricultural forestry delivery military "
    "emergency psv bus use_sidepath".split()
)
#: The directions (forward, backward) that a value of `oneway` leaves open. A reversible road
#: changes with the hour, so neither can be relied on.
_ONEWAY = {
    **dict.fromkeys(["yes", "true", "1"], (True, False)),
    **dict.fromkeys(["-1", "reverse"], (False, True)),
    **dict.fromkeys(["no", "false", "0", "alternating"], (True, True)),
    "reversible": (False, False),
}
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_MILE = 1.609344
_UNITS = {"": 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": _MILE, "knots": 1.852}
#: Limits that are given as a word: usual values, and then the countries that differ.
_NAMED_LIMITS = _table(
    (130, "none motorway"),
    (100, "trunk motorroad expressway de:rural at:rural"),
    (90, "rural"),
    (50, "urban"),
    (30, "bicycle_road"),
    (20, "living_street"),
    (7, "walk de:living_street at:living_street"),
    (120, "ch:motorway be:motorway es:motorway pt:motorway"),
    (110, "ru:motorway"),
    (80, "ch:rural fr:rural nl:rural dk:rural no:rural fi:rural li:rural"),
    (60, "ru:urban by:urban"),
    (70 * _MILE, "nsl_dual gb:motorway uk:motorway"),
    (60 * _MILE, "nsl_single national"),
    (30 * _MILE, "nsl_restricted gb:urban uk:urban"),
)


def profile_named(name: str) -> Profile:
    if not isinstance(name, str) or name not in PROFILES:
        raise InputError(f"there is no profile {name!r}; choose from {', '.join(PROFILES)}")
    return PROFILES[name]


def passage(tags: Tags, profile: Profile) -> Passage:
    kind = tags.get("highway", "")
    is_ferry = tags.get("route") in FERRIES
    speed = FERRY_SPEED if is_ferry else profile.speeds.get(kind) or profile.by_permission.get(kind)
    is_square = profile.is_motor and tags.get("area") == "yes"
    is_blocked = tags.get("impassable") == "yes" or (
        profile.is_vehicle and tags.get("smoothness") == "impassable"
    )
    if speed is None or is_square or is_blocked:
        return Passage()
    is_usual = _carries(tags, profile) if is_ferry else _is_usual(tags, profile)
    # `access=yes` opens a footway to the public, not to their cars. A track is a road, though.
    is_general = is_usual or kind == "track"
    speeds = []
    for side, is_open in zip(("forward", "backward"), _directions(tags, profile), strict=True):
        key, allowed = _access(tags, profile, side)
        if allowed is None or (allowed and key == "access" and not is_general):
            allowed = is_usual
        if not allowed or not (is_open or key == f"{profile.modes[0]}:{side}"):
            speeds.append(0.0)
        elif is_ferry:
            speeds.append(speed)
        elif tags.get(key) == "dismount":
            speeds.append(min(speed, WALKING))
        else:
            limit = speed_limit(tags.get(f"maxspeed:{side}") or tags.get("maxspeed", "")) or speed
            is_free = profile.is_motor and kind in profile.speeds
            speeds.append(limit if is_free else min(limit, speed) if profile.is_vehicle else speed)
    return Passage(speeds[0], speeds[1], seconds(tags.get("duration", "")) if is_ferry else 0)


def stops(tags: Tags, profile: Profile) -> bool:
    """Say whether a node with a `barrier` stops the traveller. A kind that is not known does."""
    key, allowed = _access(tags, profile)
    is_passable = tags.get("barrier") in profile.passes
    if allowed and key != "access":
        return False
    if tags.get("locked") == "yes" or allowed is False:
        return True
    # `access=yes` cannot get a car past a bollard, but it does describe an unknown barrier.
    return not is_passable and (not allowed or tags.get("barrier") in (*_GAPS, *_STILES))


def speed_limit(text: str) -> float | None:
    """Return the km/h of a `maxspeed`, the lowest if it lists several; None if it gives none."""
    limits = []
    for part in re.split("[;|]", text.lower()):
        country, _, word = part.strip().partition(":")
        if zone := re.fullmatch(r"zone:?(\d{1,3})", word):
            limits.append(int(zone[1]) * (_MILE if country in ("gb", "uk", "us") else 1))
        elif number := re.fullmatch(r"(\d{1,3}(?:\.\d+)?) *([a-z/]*)", word or country):
            limits.append(float(number[1]) * _UNITS.get(number[2], 0))
        else:
            limits.append(_NAMED_LIMITS.get(part.strip()) or _NAMED_LIMITS.get(word, 0))
    return min((limit for limit in limits if limit >= 1), default=None)


def seconds(text: str) -> float:
    """Read a `duration`: mm, hh:mm, hh:mm:ss or ISO 8601. Anything else is 0."""
    number = r"(\d{1,6}(?:\.\d+)?)"
    for pattern, units in (
        (rf"{number}(?: *min)?", (60,)),
        (rf"{number}:(\d\d?)(?::(\d\d))?", (3600, 60, 1)),
        (rf"P(?:{number}D)?(?:T(?:{number}H)?(?:{number}M)?(?:{number}S)?)?", (86400, 3600, 60, 1)),
    ):
        if match := re.fullmatch(pattern, text.strip()):
            return sum(float(part or 0) * k for part, k in zip(match.groups(), units, strict=True))
    return 0


def _access(tags: Tags, profile: Profile, side: str | None = None) -> tuple[str, bool | None]:
    """Return the most specific key that allows or forbids, and which it does."""
    for mode in profile.modes:
        for key in (f"{mode}:{side}", mode):
            values = {value.strip() for value in tags.get(key, "").split(";")}
            if values & _ALLOWED or values & _FORBIDDEN:
                return key, bool(values & _ALLOWED)
    return "", None


def _is_usual(tags: Tags, profile: Profile) -> bool:
    """Say whether a road without access tags would be open."""
    is_motorroad = tags.get("motorroad") == "yes" and not profile.is_motor
    return tags.get("highway") in profile.speeds and not is_motorroad


def _carries(tags: Tags, profile: Profile) -> bool:
    """A ferry that names its passengers, or the class of a path, and not cars, takes no cars."""
    if not profile.is_motor or tags.get("ferry") in profile.speeds:
        return True
    is_path = tags.get("ferry") in PROFILES["foot"].speeds or tags.get("ferry") == "cycleway"
    return not is_path and _ALLOWED.isdisjoint([tags.get("foot"), tags.get("bicycle")])


def _directions(tags: Tags, profile: Profile) -> tuple[bool, bool]:
    for mode in profile.modes:
        if (own := _ONEWAY.get(tags.get(f"oneway:{mode}", ""))) is not None:
            return own
    if not profile.is_vehicle:
        return True, True
    is_implied = tags.get("junction") in ("roundabout", "circular") or (
        tags.get("highway") in ("motorway", "motorway_link")
    )
    forward, backward = _ONEWAY.get(tags.get("oneway", ""), (True, not is_implied))
    for key in () if profile.is_motor else _CYCLEWAYS:
        if tags.get(key, "").startswith("opposite"):
            return True, True
        if tags.get(key) not in ("no", "none", "separate"):
            along, against = _ONEWAY.get(tags.get(f"{key}:oneway", ""), (False, False))
            forward, backward = forward or along, backward or against
    return forward, backward

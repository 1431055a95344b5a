"""Decide what the columns of a table of arcs mean, from its header and its first rows.

The rule, for every kind of table: what changes the meaning is honoured or refused; a column is
guessed only where one reading is possible; and a column that a job may not use stops no other job.
`links.read_links` applies a `Layout` to any batch of rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from distauction.core.graph import Unread
from distauction.tables import dialects, headings
from distauction.tables.choice import NO_COLUMN, Choice
from distauction.tables.columns import Table
from distauction.tables.dialects import FORWARD, Dialect
from distauction.tables.quantities import Quantity, may_be_way_back, quantities

#: How `write_graph` starts a table.
_OWN_HEADER = ["from", "to", "weight"]


@dataclass(frozen=True)
class Layout:
    choice: Choice
    #: The columns of the tails and the heads; none where the format keeps them apart.
    ends: tuple[int, ...]
    #: The weight, capacity and lower bound, as far as the table has them.
    values: Mapping[str, Quantity | Unread]
    further: tuple[Quantity, ...]
    #: The columns that say which way each link runs, of which the first counts; the pair whose
    #: cells show it; and the columns that may say so, but are not understood.
    directions: Mapping[int, Dialect]
    witness: Quantity | None
    unclear: tuple[int, ...]
    #: The decimal mark that the first rows show.
    mark: str | None
    notes: tuple[str, ...]
    #: Readings that may not be what was meant, to warn of.
    doubts: tuple[str, ...]

    @property
    def may_repeat(self) -> bool:
        """Whether a two-way link may have a row for each way."""
        dialect = next(iter(self.directions.values()), None)
        return self.witness is None and dialect is not None and dialect.may_repeat

    @property
    def weight_column(self) -> str:
        weight = self.values.get("weight")
        return headings.snake_case(weight.name) if isinstance(weight, Quantity) else "weight"


def find_layout(
    table: Table, choice: Choice, ends: tuple[int, ...] | None = None, usual: int = FORWARD
) -> Layout:
    """`table` need hold only the first rows.

    `ends` is for formats that fix them, and `usual` is how a row runs unless the table says.
    """
    notes: list[str] = []
    doubts: list[str] = []
    if ends is None:
        ends = _find_ends(table, choice)
        notes.append(f"ends: {table.title(ends[0])} -> {table.title(ends[1])}")
    named = [name for name in (choice.weight, choice.capacity) if name is not None]
    taken = [*ends, *(at for name in named for at in headings.matching(table.names, str(name)))]
    directions, unclear = _find_directions(table, taken, usual)
    free = quantities(table.names, [*ends, *directions])
    values = _find_values(table, choice, free, doubts)
    used = {role: value for role, value in values.items() if isinstance(value, Quantity)}
    further = [q for q in free if q not in used.values() and q.name and _is_measure(table, q)]
    notes += ["every weight is 1"] * ("weight" not in used)
    notes += [f"{role}: {_title(table, quantity)}" for role, quantity in used.items()]
    if "capacity" in used and headings.named(table.names, ["lanes"]) and _is_gmns(table):
        notes.append("GMNS means the capacity of one lane, which is taken as it stands")

    witness = _find_witness(used, free)
    is_paired = any(q.backward is not None for q in free)
    if choice.directed:
        directions = {}
    elif directions and not (witness and witness.negative_is_absent):
        witness = None
        if choice.undirected and not is_paired:
            directions = {}
        elif dialects.lists_each_way(table.names):
            directions = {at: each for at, each in directions.items() if not each.may_repeat}
    if witness is not None and witness not in used.values():
        notes.append(f"directions: {_title(table, witness)}")
    elif directions and witness is None:
        notes.append(f"directions: {table.title(next(iter(directions)))}")
    weight = used["weight"].name if "weight" in used else ""
    unclear += [
        q.forward for q in further if q.backward is None and may_be_way_back(q.name, weight)
    ]
    if choice.directed or choice.undirected:
        unclear = []
    numeric = [at for q in (*used.values(), *further) for at in _columns(q)]
    return Layout(
        choice,
        ends,
        values,
        tuple(further),
        directions,
        witness,
        tuple(unclear),
        table.with_mark(numeric).mark,
        tuple(notes),
        tuple(doubts),
    )


def _find_directions(
    table: Table, taken: list[int], usual: int
) -> tuple[dict[int, Dialect], list[int]]:
    """Return the columns of directions that are understood, and those that are not."""
    cells = cache(lambda at: set(map(dialects.spelling, table.distinct(at))))
    first = cache(lambda at: set(map(dialects.spelling, table.first_words(at))))
    names = {at: name for at, name in enumerate(table.names) if at not in taken}
    keys = {at: headings.key(name) for at, name in names.items()}
    beside = set(map(headings.key, table.names))
    if any(
        q.backward and "ab" in headings.key(table.names[q.forward]) for q in quantities(table.names)
    ):
        beside.add("a")  # Only links from a to b have a `time_ab`.
    found = dialects.find_directions(keys, cells, beside)
    rest = {at: name for at, name in names.items() if at not in found}
    is_stated = bool(found) or dialects.lists_each_way(table.names)
    return found, dialects.unclear_columns(rest, cells, first, is_stated=is_stated, usual=usual)


def _columns(quantity: Quantity) -> list[int]:
    return [at for at in (quantity.forward, quantity.backward) if at is not None]


def _title(table: Table, quantity: Quantity) -> str:
    return " and ".join(map(table.title, _columns(quantity)))


def _is_gmns(table: Table) -> bool:
    return len(headings.named(table.names, ["fromnodeid", "tonodeid", "linkid"])) == 3


def _is_numeric(table: Table, quantity: Quantity) -> bool:
    return any(map(table.looks_numeric, _columns(quantity)))


def _is_measure(table: Table, quantity: Quantity) -> bool:
    return _is_numeric(table, quantity) or (
        headings.suggests_weight(quantity.name) and table.looks_timed(quantity.forward)
    )


def _is_duration(table: Table, quantity: Quantity) -> bool:
    return table.looks_timed(quantity.forward) and not headings.is_moment(quantity.name)


def _find_witness(used: Mapping[str, Quantity], free: list[Quantity]) -> Quantity | None:
    """Return the pair that best shows which arcs there are, whichever column is the weight."""
    costs = [q for q in free if headings.suggests_weight(q.name)]
    costs.sort(key=lambda q: headings.key(q.name) != "cost")
    limits = [q for q in free if headings.is_capacity(q.name)]
    ranked = [used.get("weight"), *costs, used.get("capacity"), *limits]
    return next((q for q in ranked if q is not None and q.backward is not None), None)


def _find_ends(table: Table, choice: Choice) -> tuple[int, int]:
    if len(table.names) < 2:
        raise table.error("a table of arcs needs at least two columns, for their ends", None)
    tail, head = (
        None if name is None else table.find(name, option)
        for name, option in (
            (choice.from_column, "--from-column"),
            (choice.to_column, "--to-column"),
        )
    )
    if tail is not None and head is not None:
        pairs = [(tail, head)]
    elif not choice.names_ends and list(table.names[:3]) == _OWN_HEADER:
        pairs = [(0, 1)]
    else:
        pairs = headings.end_pairs(table.names) or headings.stemmed_pairs(table.names)
        named = [at for at, name in enumerate(table.names) if name]
        if not pairs and table.has_header and len(named) == 2:
            # In `,to,length`, the other end is the column with no name.
            is_valued = any(headings.suggests_weight(table.names[at]) for at in named)
            if len(table.names) == 2 or not is_valued:
                pairs = [(named[0], named[1])]
        elif not pairs and not table.has_header and (len(named) <= 3 or choice.weight is not None):
            pairs = [(0, 1)]
        if tail is not None or head is not None:
            pairs = _completed(table, pairs, tail, head)
    if len(pairs) != 1:
        raise table.error(
            "name the columns of the arcs' ends with --from-column and --to-column "
            f"(from_column= and to_column= in Python); {table.describe()}",
            None,
        )
    if pairs[0][0] == pairs[0][1]:
        raise table.error(f"both ends of the arcs would be {table.title(pairs[0][0])}", None)
    return pairs[0]


def _completed(
    table: Table, pairs: list[tuple[int, int]], tail: int | None, head: int | None
) -> list[tuple[int, int]]:
    """Find the other end where the user named one."""
    given = head if tail is None else tail
    others = [first + second - given for first, second in pairs if given in (first, second)]
    if not others:
        usual = [pair[tail is not None] for pair in headings.END_PAIRS if len(pair[0]) > 1]
        others = headings.named(table.names, usual)
    return [(other if tail is None else tail, other if head is None else head) for other in others]


def _find_values(
    table: Table, choice: Choice, free: list[Quantity], doubts: list[str]
) -> dict[str, Quantity | Unread]:
    values: dict[str, Quantity | Unread] = {
        role: _named(table, free, str(name), role, choice.directed)
        for role, name in (("weight", choice.weight), ("capacity", choice.capacity))
        if name is not None and (name != NO_COLUMN or name in table.names)
    }
    limits = [q for q in free if headings.is_capacity(q.name)]
    lows = [q for q in free if headings.is_lower(q.name) and q not in values.values()]
    for role, found in (("capacity", limits if choice.capacity is None else []), ("lower", lows)):
        if len(found) > 1:
            values[role] = Unread(str(table.error(_rivalry(role, found), None)))
        elif found:
            values[role] = found[0]
    if choice.weight is None:
        taken = {*limits, *lows, *values.values()}
        rest = [q for q in free if q not in taken]
        values.update(("weight", q) for q in _guess_weight(table, rest, doubts))
    return {role: values[role] for role in ("weight", "capacity", "lower") if role in values}


def _named(table: Table, free: list[Quantity], name: str, role: str, alone: bool) -> Quantity:
    """`time` names the pair `time_ab` and `time_ba`. So does either, unless it is read `alone`."""
    pairs = [q for q in free if q.backward is not None]
    stems = headings.matching([q.name for q in pairs], name)
    if len(stems) == 1 and not headings.matching(table.names, name):
        return pairs[stems[0]]
    at = table.find(name, f"--{role}")
    owners = (q for q in pairs if at == q.forward or (at == q.backward and not alone))
    return next(owners, Quantity(table.names[at], at))


def _guess_weight(table: Table, rest: list[Quantity], doubts: list[str]) -> list[Quantity]:
    """Return the one column that could be the weight, if there is one."""
    usual = [q for q in rest if headings.suggests_weight(q.name)]
    # Beside a column of lengths, "time zone" or "cost centre" is no rival.
    numeric = [q for q in usual if len(usual) == 1 or _is_numeric(table, q)]
    found = numeric or [q for q in usual if _is_measure(table, q)] or usual
    found = found or [
        q
        for q in rest
        if headings.may_be_weight(q.name) and (_is_numeric(table, q) or not table.has_header)
    ]
    advice = "name a column with --weight (weight= in Python), or none"
    if len(found) > 1 and list(table.names[:3]) == _OWN_HEADER and found[0].forward == 2:
        # A map's weight is written again under its own name, which leaves no doubt.
        if all(table.sample(2) != table.sample(q.forward) for q in found[1:]):
            doubts.append(
                f"the weight is taken from 'weight', not from {found[1].name!r}; {advice}"
            )
        return found[:1]
    if len(found) > 1:
        raise table.error(_rivalry("weight", found), None)
    for weight in found:
        taken = f"the weight is taken from {weight.name!r}"
        if headings.is_moment(weight.name) and table.looks_timed(weight.forward):
            raise table.error(f"{weight.name!r} looks like a time of day; {advice}", None)
        if timed := [q.name for q in usual if _is_duration(table, q) and q != weight]:
            doubts.append(f"{taken}, not from {timed[0]!r}; {advice}")
        elif not usual and table.has_header and not headings.is_plain_value(weight.name):
            doubts.append(f"{taken}, the only other column of numbers; {advice}")
    return found


def _rivalry(role: str, rivals: list[Quantity]) -> str:
    listed = ", ".join(repr(q.name[:40]) for q in rivals[:12]) + ", ..." * (len(rivals) > 12)
    advice = "rename one" if role == "lower" else f"choose one with --{role} ({role}= in Python)"
    return f"more than one column could be the {role}: {listed}; {advice}"

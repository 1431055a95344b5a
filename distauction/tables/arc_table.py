"""Build a graph from a table of arcs."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.graph import Details, Graph, labelled_graph
from distauction.core.types import Array
from distauction.tables import headings
from distauction.tables.choice import NO_COLUMN, Choice
from distauction.tables.columns import Table, frame_table
from distauction.tables.convert import both_ways
from distauction.tables.node_table import with_node_table
from distauction.tables.numbering import number_nodes


def from_table(frame: Any, choice: Choice, undirected: bool, nodes: Any) -> Graph:
    graph = graph_of(frame_table(frame, "the table"), choice)
    if nodes is not None:
        graph = with_node_table(graph, frame_table(nodes, "the node table"))
    return both_ways(graph) if undirected else graph


def graph_of(table: Table, choice: Choice) -> Graph:
    ends = _find_ends(table, choice)
    with ThreadPoolExecutor(1) as pool:
        parsing = pool.submit(arc_values, table, choice, ends)
        labels, (tails, heads) = number_nodes(table, list(ends))
        values, columns, notes = parsing.result()
    route = f"ends: {table.title(ends[0])} -> {table.title(ends[1])}"
    details = Details(columns=columns, notes=(route, *notes, *table.notes))
    return labelled_graph(labels, tails, heads, details, **values)


def arc_values(
    table: Table, choice: Choice, ends: tuple[int, ...], *, defaults: bool = False
) -> tuple[dict[str, Array], dict[str, Array], list[str]]:
    """Return the weight and bounds, the further numeric columns, and notes on the choice.

    With `defaults`, as in a format of optional attributes, an arc may lack a capacity.
    """
    used = _find_values(table, choice, ends)
    further = [
        at
        for at, name in enumerate(table.names)
        if at not in (*ends, *used.values()) and name and table.looks_numeric(at)
    ]
    table = table.with_mark([*used.values(), *further])
    values = {}
    if "weight" in used:
        values["weight"] = table.numbers(used["weight"], "weight")
        table.refuse(values["weight"] == -np.inf, "the weight is -inf")
    if "capacity" in used:
        empty = np.inf if defaults else None
        values["capacity"] = table.numbers(
            used["capacity"], "capacity", empty, "; write inf for no limit"
        )
        table.refuse(values["capacity"] < 0, "the capacity is negative")
    if "lower" in used:
        values["lower"] = table.numbers(used["lower"], "lower bound", 0)
        table.refuse(np.isinf(values["lower"]), "the lower bound is infinite")
        table.refuse(
            values["lower"] > values.get("capacity", np.inf),
            "the lower bound is above the capacity",
        )
    columns = {}
    for at in further:
        name = table.names[at]
        # An unknown column, such as OSM's "lanes", may hold anything; a parameter may not.
        with nullcontext() if headings.is_parameter(name) else suppress(InputError):
            columns[headings.snake_case(name)] = table.numbers(at, name.lower(), np.nan)
    notes = [f"{role}: {table.title(at)}" for role, at in used.items()]
    return values, columns, notes if "weight" in used else ["every weight is 1", *notes]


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
    else:
        pairs = headings.end_pairs(table.names)
        plain = len(table.names) == 2 or (not table.has_header and len(table.names) == 3)
        if not pairs and (plain or (not table.has_header and choice.weight is not None)):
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


def _find_values(table: Table, choice: Choice, ends: tuple[int, ...]) -> dict[str, int]:
    wanted = {"weight": choice.weight, "capacity": choice.capacity}
    used = {
        role: table.find(name, f"--{role}")
        for role, name in wanted.items()
        if name is not None and (name != NO_COLUMN or name in table.names)
    }

    def settle(role: str, candidates: list[int]) -> None:
        if len(candidates) > 1:
            advice = f"choose one with --{role} ({role}= in Python)"
            raise table.error(
                f"more than one column could be the {role}: {table.listed(candidates)}; "
                + (advice if role in wanted else "rename one"),
                None,
            )
        used.update((role, at) for at in candidates)

    def free() -> list[tuple[int, str]]:
        taken = (*ends, *used.values())
        return [(at, name) for at, name in enumerate(table.names) if at not in taken]

    if choice.capacity is None:
        rest = [(at, name) for at, name in enumerate(table.names) if at not in ends]
        settle("capacity", [at for at, name in rest if headings.is_capacity(name)])
    settle("lower", [at for at, name in free() if headings.is_lower(name)])
    if choice.weight is None:
        usual = [at for at, name in free() if headings.suggests_weight(name)]
        # Beside a column of lengths, "time zone" or "cost centre" is no rival.
        usual = [at for at in usual if len(usual) == 1 or table.looks_numeric(at)] or usual
        settle(
            "weight",
            usual
            or [
                at
                for at, name in free()
                if headings.may_be_weight(name)
                and (table.looks_numeric(at) or not table.has_header)
            ],
        )
    return {role: used[role] for role in ("weight", "capacity", "lower") if role in used}

"""Read a transport problem whose costs are given: the textbook table, or costs and their nodes."""

import math
from collections.abc import Sequence

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.types import Array
from distauction.formats.problems.amounts import is_node_table, read_node_amounts
from distauction.formats.problems.cost_file import LAYOUTS
from distauction.formats.problems.cost_matrix import read_matrix
from distauction.formats.problems.descriptions import described
from distauction.formats.problems.margins import find_margins, read_margins
from distauction.formats.problems.numpy_file import read_array_or_source
from distauction.formats.problems.pair_table import Columns, looks_like_pairs, read_pair_table
from distauction.formats.problems.roles import Tell, check_choice
from distauction.formats.problems.table_file import advising_inf, only_table, tables_in, warn
from distauction.formats.text.cells import Cells
from distauction.formats.text.tables import body_table
from distauction.problems.bipartite.pairs import Pairs
from distauction.tables.headings import is_capacity, is_lower, is_parameter, words

_LIMIT_WORDS = frozenset("max maximum minimum limit bound capacity".split())


def read_transport_table(
    path: PathLike,
    nodes: Sequence[PathLike],
    layout: str | None,
    columns: Columns,
    encoding: str | None,
    tell: Tell,
) -> tuple[Pairs, Array, Array]:
    """Return the costs, with a row for each source, and the supplies and demands."""
    check_choice(layout, LAYOUTS, "--layout")
    found = read_array_or_source(path)
    if isinstance(found, np.ndarray):
        raise InputError(f"{path} is one array; give a second image or set of points")
    tables = tables_in(*found, encoding)
    with advising_inf():
        if not nodes:
            cells = only_table(tables, tell, _has_margins)
            is_list = not (layout or _has_margins(cells)) and looks_like_pairs(
                cells, is_likely=True
            )
            if is_list or layout == "pairs" or any(columns):
                raise cells.error("a list of source, sink and cost needs its amounts; give --nodes")
            return read_margins(find_margins(cells), tell)
        cells = only_table(tables, tell, _has_costs)
        pairs = _read_bare_costs(cells, layout, columns, tell)
    assert pairs.labels is not None
    return pairs, *read_node_amounts(nodes, pairs.labels, encoding, tell)


def _has_costs(sheet: Cells) -> bool:
    return not is_node_table(body_table(sheet[1:], sheet.row(0)))


def _has_margins(cells: Cells) -> bool:
    margins = find_margins(cells)
    return bool(margins.rows and margins.columns)


def _read_bare_costs(cells: Cells, layout: str | None, columns: Columns, tell: Tell) -> Pairs:
    if layout is None and not any(columns):
        if _has_margins(cells):
            raise cells.error("the table has its own supplies and demands; leave out --nodes")
        layout = "pairs" if looks_like_pairs(cells, is_likely=True) else "matrix"
    if layout == "matrix":
        return read_matrix(cells, None if described(cells) else "both", tell)
    pairs, unused = read_pair_table(cells, columns, tell)
    for at, name in enumerate(cells.row(0)):
        is_limit = is_capacity(name) and name not in columns
        if is_limit or (name in unused and (is_lower(name) or is_parameter(name))):
            if {*cells[1:].column(at).unique().to_pylist()} - {"", "inf" if is_limit else "0"}:
                cause = f"transport cannot honour the column {name!r}"
                raise cells.error(f"{cause}; use `distauction mincost`, or remove it", 0)
        elif name in unused and _LIMIT_WORDS.intersection(words(name)):
            warn(cells, f"{name!r} limits no shipment here; `distauction mincost` takes capacities")
    return pairs


def check_balance(name: str, a: Array, b: Array) -> None:
    """Amounts that someone typed must agree more closely than the solver asks of histograms."""
    supply, demand = sum(a.tolist()), sum(b.tolist())
    if bool(supply) != bool(demand):
        raise InputError(
            f"no {'sink has a demand' if supply else 'source has a supply'}", file=name
        )
    is_whole = isinstance(supply + demand, int)
    if supply != demand and (is_whole or not math.isclose(supply, demand, rel_tol=1e-11)):
        excess = abs(supply - demand)
        line, amount = ("sink", "demand") if supply > demand else ("source", "supply")
        raise InputError(
            f"the supplies total {supply:.15g} and the demands {demand:.15g}, but they "
            f"must be equal; add a dummy {line} with a {amount} of {excess:.12g} and costs of 0",
            file=name,
        )


def check_costs(name: str, pairs: Pairs) -> None:
    if (pairs.values == -np.inf).any():
        raise InputError("a cost is -inf; it is inf that forbids a pair", file=name)

"""Read an assignment problem: a matrix, a table of pairs, Matrix Market, DIMACS or OR-Library."""

from dataclasses import replace

import numpy as np

from distauction.core.files import PathLike
from distauction.core.graph import Graph
from distauction.core.types import frozen
from distauction.formats.graphs.read import text_format
from distauction.formats.limits import count_fault
from distauction.formats.problems.cost_matrix import LABELS, read_matrix
from distauction.formats.problems.margins import find_margins, has_balanced_margins
from distauction.formats.problems.numpy_file import read_array_or_source
from distauction.formats.problems.pair_table import Columns, looks_like_pairs, read_pair_table
from distauction.formats.problems.roles import (
    Tell,
    amount_side,
    check_choice,
    mostly_words,
    tell_nobody,
)
from distauction.formats.problems.table_file import advising_inf, only_table, tables_in, warn
from distauction.formats.text.cells import Cells
from distauction.formats.text.counted import Market, read_market
from distauction.formats.text.delimited import BLANKS
from distauction.formats.text.source import as_text
from distauction.formats.text.tables import body_table
from distauction.problems.bipartite.pairs import Pairs
from distauction.tables.choice import Choice
from distauction.tables.headings import is_lower
from distauction.tables.spool import Spool

LAYOUTS = ("matrix", "pairs")


def read_costs(
    path: PathLike,
    *,
    maximize: bool = False,
    layout: str | None = None,
    labels: str | None = None,
    columns: Columns = (None, None, None),
    encoding: str | None = None,
    tell: Tell = tell_nobody,
) -> Pairs | Graph:
    """In a table, `inf` forbids a pair, also when maximising."""
    check_choice(layout, LAYOUTS, "--layout")
    check_choice(labels, tuple(LABELS), "--labels")
    found = read_array_or_source(path)
    if isinstance(found, np.ndarray):
        return Pairs((found.shape[0], found.shape[1]), found)
    source, sheet = found
    text = None if source.is_workbook or source.is_parquet else as_text(source, encoding)
    if text is not None and text_format(text) == "matrix market":
        pairs = _market_costs(read_market(text, is_graph=False))
    elif text is not None and text_format(text) == "dimacs":
        from distauction.formats.graphs.dimacs import read_dimacs

        return read_dimacs([text], Choice(), Spool()).graph()
    else:
        cells = only_table(tables_in(text or source, sheet, None), tell)
        with advising_inf():
            pairs = _read_table(cells, layout, labels, columns, tell)
    if maximize and pairs.values.dtype.kind == "f":
        pairs = replace(pairs, values=np.where(pairs.values == np.inf, -np.inf, pairs.values))
    return pairs


def _read_table(
    cells: Cells, layout: str | None, labels: str | None, columns: Columns, tell: Tell
) -> Pairs:
    is_insisted = layout is not None
    layout = layout or ("pairs" if any(columns) else "matrix" if labels else None)
    if labels is None and _is_or_library(cells):
        return _read_or_library(cells, layout)
    pointer = f"for supplies and demands, run `distauction transport {cells.name}`"
    margins = find_margins(cells)
    if not is_insisted and margins.rows and margins.columns:
        raise cells.error(
            f"with {' and '.join(margins.names())}, this is a transport table; {pointer}. "
            "To pair all its lines even so, give --layout matrix"
        )
    if layout == "pairs" or (layout is None and looks_like_pairs(cells)):
        pairs, unused = read_pair_table(cells, columns, tell)
        if amounts := [name for name in unused if amount_side(name) is not None or is_lower(name)]:
            warn(cells, f"each row gets one column, whatever {' and '.join(amounts)} may say")
        return pairs
    pairs = read_matrix(cells, labels, tell)
    if not is_insisted and (margins.rows or margins.columns):
        warn(cells, f"{margins.names()[0]!r} was read as a line of costs; {pointer}")
    elif layout is None and mostly_words(cells.row(0)) and has_balanced_margins(pairs.values):
        warn(cells, f"the last row and column look like totals, but were read as costs; {pointer}")
    return pairs


def _is_or_library(cells: Cells) -> bool:
    """Such a file starts with its size, mostly on a line of its own."""
    size, widths = cells.row(0)[0], cells.widths
    if not (size.isascii() and size.isdigit() and len(size) < 18):
        return False
    if widths[0] == 1 and widths.max() > 1:
        return True
    is_wrapped = cells.delimiter == BLANKS or widths.max() == 1
    is_rectangle = min(len(cells), widths[0]) > 1 and (widths == widths[0]).all()
    return bool(is_wrapped and not is_rectangle and widths.sum() == int(size) ** 2 + 1)


def _read_or_library(cells: Cells, layout: str | None) -> Pairs:
    """Read n and then n² costs, or n and then a line of row, column and cost for each pair."""
    size, body = int(cells.row(0)[0]), cells[1:]
    count = int(cells.widths.sum()) - 1
    if fault := count_fault(2 * size, count):
        raise cells.error(fault, 0)
    names = np.arange(1, size + 1)
    is_triples = cells.widths[0] == 1 and 2 * (body.widths == 3).sum() > len(body)
    if layout != "pairs" and count == size**2:
        return Pairs(
            (size, size), cells.all_numbers("cost")[1:].reshape(size, size), labels=(names, names)
        )
    if not is_triples or layout == "matrix":
        raise cells.error(f"a size of {size} calls for {size**2:,} costs, but {count:,} follow", 0)
    return _market_costs(Market((size, size), 0, body_table(body, ["row", "column", "value"])))


def _market_costs(market: Market) -> Pairs:
    """A sparse file lists the allowed pairs. Rows and columns are numbered from 1."""
    shape, sign, entries = market
    if not (count := len(entries.column(0))):
        raise entries.error("there are no costs", None)
    labels = np.arange(1, shape[0] + 1), np.arange(1, shape[1] + 1)
    is_pattern = "value" not in entries.names
    costs = (
        np.ones(count, np.int64) if is_pattern else entries.numbers(len(entries.names) - 1, "cost")
    )
    if market.is_dense and not sign:
        return Pairs(shape, costs.reshape(shape, order="F"), labels=labels)
    rows, cols = (ends.astype(np.int32) for ends in market.places())
    across = (rows != cols) & bool(sign)
    rows, cols = np.append(rows, cols[across]), np.append(cols, rows[across])
    costs = np.append(costs, sign * costs[across])
    if not market.is_dense:
        return Pairs(shape, costs, frozen(rows), frozen(cols), labels)
    matrix = np.zeros(shape, costs.dtype)
    matrix[rows, cols] = costs
    return Pairs(shape, matrix, labels=labels)

"""Read an assignment problem: a matrix, a table of pairs, DIMACS or OR-Library."""

import re
from dataclasses import replace

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import Graph
from distauction.core.types import frozen
from distauction.formats.graphs.read import text_format
from distauction.formats.limits import count_fault
from distauction.formats.problems.cost_matrix import LABELS, read_matrix
from distauction.formats.problems.numpy_file import read_array_or_source
from distauction.formats.problems.pair_table import Columns, looks_like_pairs, read_pair_table
from distauction.formats.text.cells import Cells, cells_of
from distauction.formats.text.delimited import BLANKS
from distauction.formats.text.source import as_text
from distauction.problems.bipartite.pairs import Pairs

LAYOUTS = ("matrix", "pairs")
_EMPTY_COST = re.compile(r"the (number|cost) in column \d+ is empty$")


def check_choice(value: str | None, known: tuple[str, ...], flag: str) -> None:
    if value is not None and value not in known:
        raise InputError(f"unknown {flag} {value!r}; choose from {', '.join(known)}")


def read_costs(
    path: PathLike,
    *,
    maximize: bool = False,
    layout: str | None = None,
    labels: str | None = None,
    columns: Columns = (None, None, None),
    encoding: str | None = None,
) -> Pairs | Graph:
    """In a table, `inf` forbids a pair, also when maximising."""
    check_choice(layout, LAYOUTS, "--layout")
    check_choice(labels, tuple(LABELS), "--labels")
    found = read_array_or_source(path)
    if isinstance(found, np.ndarray):
        return Pairs((found.shape[0], found.shape[1]), found)
    source, sheet = found
    if not (source.is_workbook or source.is_parquet):
        text = as_text(source, encoding)
        if text_format(text) == "dimacs":
            from distauction.formats.graphs.dimacs import read_dimacs

            return read_dimacs(text)
    cells = cells_of(source, encoding, sheet)[0].without_title()
    if not len(cells):
        raise cells.error("there are no costs")
    layout = layout or ("pairs" if any(columns) else "matrix" if labels else None)
    try:
        if labels is None and _is_or_library(cells):
            pairs = _read_or_library(cells, layout)
        elif layout == "pairs" or (layout is None and looks_like_pairs(cells)):
            pairs = read_pair_table(cells, columns)
        else:
            pairs = read_matrix(cells, labels)
    except InputError as error:
        if _EMPTY_COST.search(str(error)):
            raise InputError(f"{error}; write inf to forbid a pair") from None
        raise
    if maximize and pairs.values.dtype.kind == "f":
        pairs = replace(pairs, values=np.where(pairs.values == np.inf, -np.inf, pairs.values))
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
    body.check_width(3)
    ends = body.numbers("position", 0, 2)
    if (bad := ((ends < 1) | (ends > size) | (ends != np.floor(ends))).any(axis=1)).any():
        raise body.error(f"rows and columns are numbered from 1 to {size}", int(bad.argmax()))
    rows, cols = (frozen(end.astype(np.int32) - 1) for end in ends.T)
    return Pairs((size, size), body.numbers("cost", 2, 3)[:, 0], rows, cols, (names, names))

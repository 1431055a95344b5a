"""A matrix of distances, labelled above and beside by the same nodes, as a graph."""

from collections.abc import Sequence

import numpy as np

from distauction.core.graph import Details, Graph, labelled_graph
from distauction.core.types import Array, Mask
from distauction.tables import headings
from distauction.tables.choice import Choice, with_chosen_fields
from distauction.tables.columns import Table
from distauction.tables.dialects import NO_VALUE
from distauction.tables.node_names import number_column
from distauction.tables.numerals import is_clock, is_number
from distauction.tables.rows import BOTH_WAYS

#: What people put where there is no link, besides nothing.
_NO_LINK = ("-", "--", "\u2013", "\u2014", "x")
_AS_ARCS = "if it is a table of arcs, name their ends with --from-column and --to-column"


def matrix_graph(table: Table, side: int, choice: Choice) -> Graph:
    """Return an arc for each entry, from its row to its column. `side` labels the rows."""
    labels, tails = number_column(table, side)
    columns = [at for at, name in enumerate(table.names) if name and at != side]
    folded = {str(name).casefold(): at for at, name in enumerate(labels.array.tolist())}
    found = [labels.find(labels.parse(table.names[at])) for at in columns]
    found = [
        folded.get(table.names[at].casefold()) if node is None else node
        for at, node in zip(columns, found, strict=True)
    ]
    for at, node in zip(columns, found, strict=True):
        if node is None:
            raise table.error(f"the matrix has a column {table.names[at]!r}, but no such row", None)
    for places, noun in ((tails, "row"), (np.array(found), "column")):
        counts = np.bincount(places, minlength=len(labels))
        if (bad := counts != 1).any():
            name, count = labels.name(int(bad.argmax())), counts[bad.argmax()]
            raise table.error(
                f"the matrix has {count or 'no'} {noun}s for node {name!r}; {_AS_ARCS}", None
            )
    table = table.with_mark(columns[:20])
    filled = np.column_stack([~table.blank(at, _NO_LINK) for at in columns])
    values = np.column_stack(
        [table.numbers(at, "entry", only=filled[:, j]) for j, at in enumerate(columns)]
    )
    table.refuse((values == -np.inf).any(axis=1), "an entry is -inf")
    # Rows and columns may come in any order.
    order = np.ix_(np.argsort(tails), np.argsort(np.array(found)))
    values = values[order]
    if labels.span in (range(2), range(3)) and values.diagonal().any():
        raise table.error(f"pandas numbers a matrix and any other table so; {_AS_ARCS}", None)
    is_arc = _arcs(table, choice, values, filled[order] & (values != np.inf))
    if choice.undirected:
        values, is_arc = np.where(is_arc, values, values.T), is_arc | is_arc.T
    rows, cols = np.nonzero(is_arc)
    notes = ("a matrix, from each row to each column", *table.notes)
    if choice.undirected:
        # As in every undirected graph, the reverses follow the links, in their order.
        ahead = rows < cols
        rows, cols = np.append(rows[ahead], cols[ahead]), np.append(cols[ahead], rows[ahead])
        notes += (BOTH_WAYS,)
    details = Details(undirected=choice.undirected, notes=notes)
    graph = labelled_graph(labels, rows, cols, details, weight=values[rows, cols])
    return with_chosen_fields(graph, choice, lambda cause: table.error(cause, None))


def share_labels(across: Sequence[str], down: Sequence[str]) -> bool:
    """Say whether most rows are labelled as some column is."""
    shared = {name.casefold() for name in across} & {name.casefold() for name in down}
    return len(across) > 1 and 2 * len(shared) > max(len(down), 2)


def are_entries(cells: Sequence[str]) -> bool:
    """Say whether these fill a matrix, but for a slip or two."""
    fit = sum(is_number(c) or is_clock(c) or c.lower() in NO_VALUE + _NO_LINK for c in cells)
    return 3 * fit >= 2 * len(cells)


def _arcs(table: Table, choice: Choice, values: Array, filled: Mask) -> Mask:
    """A zero means no link, as in SciPy, unless the matrix has another way to say so."""
    apart = ~np.eye(len(values), dtype=np.bool_)
    is_half = any(not half(filled & apart).any() for half in (np.tril, np.triu))
    has_gaps = (apart & ~(filled | filled.T if is_half else filled)).any()
    zeros = filled & apart & (values == 0)
    if zeros.any() and (has_gaps or (values[filled] > 1).any() or values.dtype.kind == "f"):
        meaning = "a link of length 0" if has_gaps else "no link"
        table.warn(f"a 0 off the diagonal is taken as {meaning}; a table of arcs leaves no doubt")
    is_arc: Mask = filled & ((values != 0) | (zeros & has_gaps))
    is_half = any(not half(is_arc & apart).any() for half in (np.tril, np.triu))
    if is_half and (is_arc & apart).any() and not (choice.directed or choice.undirected):
        table.warn(
            "only half of the matrix is filled, so links run one way; "
            "give --undirected, or --directed if that is meant"
        )
    return is_arc


def find_side(table: Table, choice: Choice) -> int | None:
    """Return the column of the rows' labels: the first, or a frame's index. None is no matrix."""
    names = table.names
    if len(names) < 3 or choice.names_ends or not table.has_header:
        return None
    unnamed = [at for at, name in enumerate(names) if not name]
    for side in dict.fromkeys([0, *unnamed[:20], len(names) - 1]):
        others = [at for at, name in enumerate(names) if name and at != side]
        down = [str(cell) for cell in table.sample(side) if cell not in (None, "")]
        if share_labels([names[at] for at in others], down) and are_entries(
            [str(cell) for at in others[:20] for cell in table.sample(at)[:20]]
        ):
            return side
    # Columns A and B of a matrix whose rows are other places are not the ends of arcs.
    is_lettered = any(len(names[tail]) == 1 for tail, _ in headings.end_pairs(names))
    if is_lettered and not names[0] and table.sample(0) and not table.looks_numeric(0):
        if any(table.sample(0)) and all(map(table.looks_numeric, range(1, len(names)))):
            cause = "a graph's matrix needs the same nodes above and beside it"
            raise table.error(f"{cause}; {_AS_ARCS}", None)
    return None

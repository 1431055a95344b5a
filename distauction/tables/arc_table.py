"""Read a table of arcs, batch by batch. A table that is in memory is one batch."""

from dataclasses import replace
from functools import partial
from typing import Any

from distauction.core.graph import Details, Graph
from distauction.core.labels import Labels
from distauction.core.types import Array
from distauction.tables.choice import Choice
from distauction.tables.columns import Batches, Table, frame_table
from distauction.tables.layer import frame_layer, is_geo_frame
from distauction.tables.layout import Layout
from distauction.tables.links import read_links
from distauction.tables.matrix_table import find_side, matrix_graph
from distauction.tables.node_names import number_names, read_names
from distauction.tables.node_table import read_node_rows, with_node_rows
from distauction.tables.numbering import Names, in_threads
from distauction.tables.rows import Links, Rows
from distauction.tables.spool import Spool
from distauction.tables.survey import survey


def from_table(frame: Any, choice: Choice, nodes: Any) -> Graph:
    if is_geo_frame(frame):
        from distauction.tables.lines import graph_of_lines

        graph = graph_of_lines(frame_layer(frame, "the table", "line"), choice)
    else:
        graph = graph_of(frame_table(frame, "the table"), choice)
    if nodes is None:
        return graph
    frames = nodes if isinstance(nodes, list | tuple) else [nodes]
    tables = [frame_table(each, "the node table") for each in frames]
    return with_node_rows(graph, [read_node_rows(graph, table) for table in tables])


def graph_of(table: Table, choice: Choice) -> Graph:
    found = read_arcs(Batches.of(table), choice, Spool())
    return found.graph() if isinstance(found, Rows) else found


def read_arcs(batches: Batches, choice: Choice, spool: Spool) -> Rows | Graph:
    """A matrix is not read by rows, and comes back as a graph."""
    first = batches.first(lambda table: table)
    if (side := find_side(first, choice)) is not None:
        whole = batches if batches.whole is None else batches.whole()
        return whole.first(lambda table: matrix_graph(table, side, choice))
    layout, batches = survey(first, batches, choice)
    del first
    return _read_rows(layout, batches, spool)


def linked_graph(
    table: Table, layout: Layout, links: Links, labels: Labels, tails: Array, heads: Array
) -> Graph:
    """Join all of a table's `links` to their ends, which are positions in `labels`."""
    rows = Rows(Spool(), mirrored=layout.choice.undirected)
    rows.add(tails, heads, links)
    return _finish(rows, range(len(labels)), table, layout).graph(labels)


def _read_rows(layout: Layout, batches: Batches, spool: Spool) -> Rows:
    def parse(table: Table) -> tuple[Table, list[Any]]:
        table.refuse_total(batches)
        jobs = [partial(read_names, table, at) for at in layout.ends]
        jobs.append(partial(read_links, table, layout))
        return table, in_threads(lambda job: job(), jobs, len(table.column(0)))

    rows = Rows(spool, mirrored=layout.choice.undirected)
    for table, (tails, heads, links) in batches.each(parse):
        if layout.witness is not None and links.ways is None and not layout.choice.directed:
            # A fault in the pair that shows the directions makes it show nothing, in any batch.
            spool.clear()
            return _read_rows(replace(layout, witness=None), batches, spool)
        rows.add(tails, heads, links)
        last = table
    return _finish(rows, number_names(rows.ends, last), last, layout)


def _finish(rows: Rows, names: Names, table: Table, layout: Layout) -> Rows:
    if layout.may_repeat:
        rows.drop_repeats()
    for doubt in rows.doubts:
        table.warn(doubt)
    details = Details(weight_column=layout.weight_column, notes=(*layout.notes, *table.notes))
    return rows.finish(names, details, lenient=table.is_file)

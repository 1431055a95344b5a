"""Build a graph from a whole table of arcs."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from distauction.core.graph import Details, Graph, Unread, labelled_graph
from distauction.core.labels import Labels
from distauction.core.types import Array
from distauction.tables.choice import Choice
from distauction.tables.columns import Table, frame_table
from distauction.tables.layer import frame_layer, is_geo_frame
from distauction.tables.layout import Layout, find_layout
from distauction.tables.links import Links, read_links
from distauction.tables.matrix_table import matrix_graph
from distauction.tables.node_table import read_node_rows, with_node_rows
from distauction.tables.numbering import number_nodes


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
    if (graph := matrix_graph(table, choice)) is not None:
        return graph
    layout = find_layout(table, choice)
    table.refuse_total()
    with ThreadPoolExecutor(1) as pool:
        parsing = pool.submit(read_links, table, layout)
        labels, (tails, heads) = number_nodes(table, list(layout.ends))
        links = parsing.result()
    return linked_graph(table, layout, links, labels, tails, heads)


def linked_graph(
    table: Table, layout: Layout, links: Links, labels: Labels, tails: Array, heads: Array
) -> Graph:
    """Join all of a table's `links` to their ends, which are positions in `labels`."""
    if layout.may_repeat:
        links = links.without_repeats(tails, heads)
    columns = {name: links.spread(sides) for name, sides in links.columns.items()}
    faults = {name: c.fault for name, c in columns.items() if isinstance(c, Unread)}
    details = Details(
        weight_column=layout.weight_column,
        columns={name: values for name, values in columns.items() if name not in faults},
        unread_columns=tuple(faults.items()),
        undirected=links.all_two_way,
        notes=(*layout.notes, *table.notes, *["each link runs both ways"] * links.all_two_way),
    )
    values = {role: links.spread(sides) for role, sides in links.values.items()}
    graph = labelled_graph(labels, *links.ends(tails, heads), details, **values)
    for doubt in links.doubts:
        table.warn(doubt)
    return graph

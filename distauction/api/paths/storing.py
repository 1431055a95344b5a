"""Write a graph to a file."""

import warnings

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import (
    Graph,
    GraphLike,
    Unread,
    details_of,
    labels_of,
    values_of,
    with_details,
)
from distauction.core.run import Run
from distauction.core.types import Array
from distauction.formats.answers.output import open_output, output_format, write_table
from distauction.formats.graphs.dimacs_output import write_dimacs
from distauction.formats.stored.graph_file import write_graph_file
from distauction.paths.hierarchy.prepared import metric_of
from distauction.paths.search_graph import search_graph
from distauction.tables.convert import as_graph

FORMATS = (".graph", ".csv", ".parquet", ".gr")


def write_graph(graph: GraphLike, path: PathLike) -> None:
    """Write a graph, whole or not at all, in the format that the file's name asks for.

    `.graph` keeps everything, any hierarchy too, and `read_graph` maps it into memory. `.csv`,
    `.parquet` and DIMACS's `.gr` are for other tools; a warning names what they cannot hold.

    Examples
    --------
    >>> import tempfile
    >>> import distauction as da
    >>> file = f"{tempfile.mkdtemp()}/roads.graph"
    >>> da.write_graph(da.prepare(da.Graph([0, 1], [1, 2], weight=[1, 2])), file)
    >>> da.read_graph(file).prepared
    True
    """
    whole: Graph = as_graph(graph)
    kind = output_format(path, FORMATS)
    if kind == ".graph":
        metric = metric_of(search_graph(whole).graph, None, Run())
        write_graph_file(path, whole, metric.length if metric else None)
        return
    if kind == ".gr":
        if np.isinf(whole.weight).any():
            raise InputError("a .gr file cannot hold a closed arc; write .graph, .csv or .parquet")
        with open_output(path) as stream:
            write_dimacs(stream, with_details(whole, problem="sp"))
    else:
        write_table(path, [_arc_table(whole)])
    if lost := [what for what, is_lost in _losses(whole, kind).items() if is_lost]:
        warnings.warn(f"a {kind} file leaves out {', '.join(lost)}; .graph would not", stacklevel=2)


def _arc_table(graph: Graph) -> dict[str, Array]:
    values = {k: v for k, v in values_of(graph).items() if isinstance(v, np.ndarray)}
    values.pop("supply", None)
    table = {"from": graph.nodes[graph.tails], "to": graph.nodes[graph.heads], **values}
    further = details_of(graph).columns.items()
    return table | {k: v for k, v in further if k not in table and not k.startswith("#")}


def _losses(graph: Graph, kind: str) -> dict[str, bool]:
    """List what changes answers, and is not in such a file."""
    values = {k: v is not None and not isinstance(v, Unread) for k, v in values_of(graph).items()}
    losses = {"the zones": details_of(graph).zones is not None, "the supplies": values["supply"]}
    if kind == ".gr":
        numbered = labels_of(graph).are_integers and np.array_equal(
            graph.nodes, np.arange(1, graph.n_nodes + 1)
        )
        return losses | {
            "the nodes' names (it counts from 1, in the order of graph.nodes)": not numbered,
            "the bounds on flows": values["capacity"] or values["lower"],
        }
    has_arc = np.zeros(graph.n_nodes, np.bool_)
    has_arc[graph.tails] = has_arc[graph.heads] = True
    texts = graph.nodes if kind == ".csv" and not labels_of(graph).are_integers else ()
    losses["the spaces round some names"] = any(str(name) != str(name).strip() for name in texts)
    return losses | {"the nodes that have no arc": not has_arc.all()}

"""Turn command-line arguments into what the solvers take."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any

from distauction.cli.clustering import started_cluster

if TYPE_CHECKING:
    from distauction.core.graph import Graph
    from distauction.distributed.cluster import Cluster


def parse_node(graph: "Graph", text: str, role: str) -> Any:
    from distauction.core.graph import labels_of

    if text[:4].lower() == "geo:" and labels_of(graph).find(text) is None:
        from distauction.cli.places import typed_places

        return typed_places(graph, text, role, single=True)[0]
    node = labels_of(graph).parse(text)
    labels_of(graph).position(node, role)
    return node


def parse_nodes(graph: "Graph", text: str, role: str, encoding: str | None = None) -> list[Any]:
    """Read `A,B,C`, or `@FILE`."""
    from distauction.core.graph import labels_of

    if text.startswith("@") and (labels_of(graph).find(text) is None or os.path.exists(text[1:])):
        from distauction.cli.places import listed_places
        from distauction.formats.problems.node_list import read_node_list

        points = partial(listed_places, graph, role, encoding)
        return read_node_list(text[1:], graph, role, encoding, points)
    if labels_of(graph).find(text) is not None:
        return [labels_of(graph).parse(text)]
    if "geo:" in text.lower():
        from distauction.cli.places import typed_places

        return typed_places(graph, text, role)
    return [parse_node(graph, part.strip(), role) for part in text.split(",")]


def open_cluster(
    workers: int | None, address: str | None
) -> AbstractContextManager["Cluster | None"]:
    """Wait for the cluster that `uses_cluster` has been starting, if the flags ask for one."""
    if workers is None and address is None:
        return nullcontext()
    return started_cluster()

"""Flows as DIMACS solution files: a line `s VALUE`, then lines `f TAIL HEAD FLOW`.

Lines for parallel arcs are taken in the arcs' order, and an arc with no line carries nothing.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from distauction.core.errors import InputError, VerificationError
from distauction.core.files import PathLike
from distauction.core.graph import Graph
from distauction.core.types import Array
from distauction.formats.answers.output import open_output
from distauction.formats.text.source import Source

_BLOCK = 100_000


def check_solution_nodes(graph: Graph) -> None:
    if graph.nodes.dtype == object and any(len(str(node).split()) != 1 for node in graph.nodes):
        raise InputError("a DIMACS solution cannot hold node names with spaces; write a .csv")


def write_solution(path: PathLike, graph: Graph, objective: float, flow: Array) -> None:
    """Write a line for every arc, so that parallel arcs stay apart."""
    with open_output(path) as stream:
        stream.write(f"s {objective}\n".encode())
        for start in range(0, graph.n_arcs, _BLOCK):
            block = slice(start, start + _BLOCK)
            columns = graph.nodes[graph.tails[block]], graph.nodes[graph.heads[block]], flow[block]
            lines = map("f {} {} {}\n".format, *(column.tolist() for column in columns))
            stream.write("".join(lines).encode())


def read_solution(source: Source, graph: Graph) -> tuple[float, Array]:
    """Return the objective that the file states, and each arc's flow."""
    arcs_between = defaultdict(list)
    ends = (map(str, graph.nodes[nodes[::-1]].tolist()) for nodes in (graph.tails, graph.heads))
    for arc, pair in zip(reversed(range(graph.n_arcs)), zip(*ends, strict=True), strict=True):
        arcs_between[pair].append(arc)
    flow: list[Any] = [0] * graph.n_arcs
    objective = None
    for line, text in enumerate(source.data.decode(errors="replace").split("\n"), 1):
        match text.split():
            case ["f", tail, head, amount]:
                if not (arcs := arcs_between.get((tail, head))):
                    further = "" if arcs is None else " further"
                    raise VerificationError(
                        f"{source.name}, line {line}: there is no{further} arc {tail} -> {head}"
                    )
                flow[arcs.pop()] = _parse_number(amount, source, line, limit=2**63)
            case ["s", value] if objective is None:
                objective = _parse_number(value, source, line)
            case [first, *_] if not first.startswith("c"):
                raise source.error("expected one 's VALUE' line, and 'f TAIL HEAD FLOW'", line)
    if objective is None:
        raise source.error("there is no 's VALUE' line")
    return objective, np.array(flow, None if flow else np.int64)


def _parse_number(word: str, source: Source, line: int, limit: float = 1e300) -> float:
    """Keep a whole number exact."""
    try:
        value = int(word) if word.lstrip("+-").isdigit() else float(word)
    except ValueError:
        value = math.nan
    if not abs(value) < (limit if isinstance(value, int) else math.inf):
        raise source.error(f"{word[:40]!r} is not a number within range", line)
    return value

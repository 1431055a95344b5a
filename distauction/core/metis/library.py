"""The only calls of METIS, and the helper process's loop. It imports little, to start quickly.

A message is a line of JSON, and then arrays of int64 whose lengths the line gives.
"""

import json
import os
import sys
from array import array
from collections.abc import Sequence
from typing import Any, BinaryIO

GREETING = b"distauction METIS\n"

_PR_SET_PDEATHSIG, _SIGKILL = 1, 9


def solve(options: dict[str, Any], arrays: Sequence[Any]) -> "array[int]":
    """Order a graph's nodes; or, given weights and the sides' `shares`, give each node a side."""
    import pymetis  # A graph that was prepared earlier opens without it.

    first, other, *weights = arrays
    graph, settings = pymetis.CSRAdjacency(first, other), pymetis.Options(**options["settings"])
    if not weights:
        return array("q", pymetis.nested_dissection(graph, options=settings)[0])
    cut = pymetis.part_graph(
        2,
        graph,
        vweights=weights[0],
        eweights=weights[1],
        tpwgts=options["shares"],
        recursive=True,
        options=settings,
    )
    return array("q", cut.vertex_part)


def serve() -> None:
    """Answer each message on standard input with a number for each node."""
    if sys.platform == "linux":
        import ctypes

        # A program that is killed must not leave METIS at work.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(_SIGKILL))
    # METIS prints its complaints on standard output, so the answers get another descriptor.
    with open(os.dup(1), "wb") as answers:
        os.dup2(2, 1)
        answers.write(GREETING)
        answers.flush()
        for line in sys.stdin.buffer:
            options, lengths = json.loads(line)
            answers.write(solve(options, [_read(sys.stdin.buffer, n) for n in lengths]))
            answers.flush()


def _read(stream: BinaryIO, length: int) -> "array[int]":
    values = array("q")
    while len(values) < length:
        values.fromfile(stream, min(2**16, length - len(values)))
    return values

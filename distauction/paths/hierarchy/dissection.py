"""Nested dissection by METIS.

METIS holds the interpreter until it is done, so a large graph goes to a process of its own, which
Ctrl-C and a time limit can end.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress

import numpy as np

from distauction.core.run import Run
from distauction.core.types import Indices

#: Up to this many links, times the tries for each separator, METIS needs under a second.
QUICK_LINKS = 400_000
#: Thousandths by which a side may exceed half. Rivers and ridges do not run down the middle.
IMBALANCE = 400

_PROGRAM = """
import sys
import numpy as np, pymetis
links = np.fromfile(sys.stdin.buffer, np.int32).astype(pymetis.zero_copy_dtype())
size, tries, imbalance = map(int, sys.argv[1:])
graph = pymetis.CSRAdjacency(links[:size], links[size:])
order, _ = pymetis.nested_dissection(graph, options=pymetis.Options(nseps=tries, ufactor=imbalance))
sys.stdout.buffer.write(np.asarray(order, np.int32).data)
"""


def dissect(first: Indices, other: Indices, tries: int, run: Run) -> Indices:
    """Return the nodes of an undirected graph, each separator after all that it separates."""
    if not len(other):
        return np.arange(len(first) - 1, dtype=np.int32)
    if tries * len(other) > QUICK_LINKS:
        if (order := _dissect_apart(first, other, tries, run)) is not None:
            return order
    import pymetis  # A graph that was prepared earlier opens without it.

    ends = (array.astype(pymetis.zero_copy_dtype()) for array in (first, other))
    options = pymetis.Options(nseps=tries, ufactor=IMBALANCE)
    found = pymetis.nested_dissection(pymetis.CSRAdjacency(*ends), options=options)
    return np.asarray(found[0], np.int32)


def _dissect_apart(first: Indices, other: Indices, tries: int, run: Run) -> Indices | None:
    """Return None if no such process can run here."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    environment["OPENBLAS_NUM_THREADS"] = "1"
    command = [sys.executable, "-P", "-c", _PROGRAM, *map(str, (len(first), tries, IMBALANCE))]
    with suppress(OSError), tempfile.TemporaryFile() as links:
        links.writelines([first.data, other.data])
        links.seek(0)
        with subprocess.Popen(
            command, stdin=links, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
        ) as metis:
            try:
                while True:
                    run.check("ordering the nodes")
                    with suppress(subprocess.TimeoutExpired):
                        order = np.frombuffer(metis.communicate(timeout=0.05)[0], np.int32)
                        return order if len(order) == len(first) - 1 else None
            finally:
                metis.kill()
                metis.wait()
    return None

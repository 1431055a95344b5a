"""Any bytes given as costs, masses or nodes are read or refused; nothing else happens.

`DISTAUCTION_FUZZ=50` makes the run fifty times as long.
"""

import os
import random
import re
from contextlib import suppress

import numpy as np
import pytest

import distauction as da
from distauction.formats.problems.cost_file import read_costs
from distauction.formats.problems.distribution import read_transport
from distauction.problems.bipartite.pairs import Pairs
from tests.formats.writers import parquet, saved, workbook

ROUNDS = 60 * int(os.environ.get("DISTAUCTION_FUZZ", "1"))
LANES = b"source,sink,cost\nNorth,Mall,8\nNorth,Quay,6\nSouth,Mall,9\n"
SITES = b"id,node,supply,demand\n1,North,5,\n2,South,3,\n3,Mall,,4\n4,Quay,,4\n"
POINTS = b"name,lat,lon,mass\nA,1,2,3\nB,4,5,6\n"
SAMPLES = {
    "bare": b"4 1 3\n2 0 5\n3 2 2\n",
    "described": b",ID,Name,Dig,Mop,Notes\n0,1,Ann,40,10,\n1,2,Bo,20,50,away\n",
    "textbook": b",Mall,Quay,Supply\nNorth,8,6,3\nSouth,9,12,5\nDemand,4,4,8\n",
    "two headers": b";To;;Supply\nFrom;Mall;Quay;\nNorth;8,5;6;3\nDemand;2;1\n",
    "lanes": LANES,
    "sites": SITES,
    "points": POINTS,
    "or-library": b"2\n1 1 4\n1 2 1\n2 1 2.5\n",
    "sparse": b"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 4\n2 1 1.5\n",
    "dense": b"%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n",
    "npy": saved(lambda stream: np.save(stream, np.ones((4, 2), np.float32))),
    "parquet": parquet([(1, 2, 3.5), (2, 3, 4.0)]),
    "workbook": workbook(Costs=[[None, "A", "Supply"], ["N", 1, 2], ["Demand", 2]]),
}
TOKENS = [
    *"0 -1 1e400 -inf inf nan 1.200 9223372036854775807 999999999 ² ٣ Supply Demand Total".split(),
    *"id task node x - # % \" , ; ' é".split(),
    *["", " ", "\t", "\n", "\0", ",,,", "9" * 5000],
]


def mutated(content, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        parts = re.split(rb"([,; \n])" if rng.random() < 0.8 else rb"(\n)", content)
        at, choice = rng.randrange(len(parts)), rng.random()
        if choice < 0.5:
            parts[at] = rng.choice(TOKENS).encode()
        elif choice < 0.65:
            parts[at] = rng.choice(parts)
        elif choice < 0.8:
            del parts[at : at + rng.choice([1, 2, 2, 99])]
        elif parts[at]:
            changed = bytearray(parts[at])
            changed[rng.randrange(len(changed))] = rng.randrange(256)
            parts[at] = bytes(changed)
        content = b"".join(parts)
    return content


def check(problem, a=None, b=None):
    """Kernels do not check their indices, so what is read must be consistent."""
    if isinstance(problem, da.Graph):
        return
    assert problem.labels is None or tuple(map(len, problem.labels)) == problem.shape
    if a is not None:
        assert (len(a), len(b)) == problem.shape
        assert all(np.isfinite(mass).all() and (mass >= 0).all() for mass in (a, b))
    if not isinstance(problem, Pairs):
        assert problem.x.shape[1] == problem.y.shape[1]
    elif problem.rows is None:
        assert problem.values.shape == problem.shape
    else:
        for ends, size in zip((problem.rows, problem.cols), problem.shape, strict=True):
            assert len(ends) == len(problem.values) and 0 <= ends.min() <= ends.max() < size


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_is_read_or_refused(file, kind):
    rng = random.Random(kind)
    lanes, sites, points = file(LANES, "lanes"), file(SITES, "sites"), file(POINTS, "points")
    readers = [
        lambda path: [read_costs(path)],
        lambda path: [read_costs(path, layout=rng.choice(["matrix", "pairs"]), maximize=True)],
        lambda path: [read_costs(path, labels=rng.choice(["none", "rows", "columns", "both"]))],
        lambda path: [read_costs(path, columns=[rng.choice([None, "1", "3"]) for _ in range(3)])],
        lambda path: read_transport((path, None), "", normalize=rng.random() < 0.5),
        lambda path: read_transport((path, None), "", nodes=[sites]),
        lambda path: read_transport((lanes, None), "", nodes=[path]),
        lambda path: read_transport((path, rng.choice([path, points])), "euclidean"),
    ]
    for _ in range(ROUNDS):
        path = file(mutated(SAMPLES[kind], rng))
        for read in rng.sample(readers, 4):
            with suppress(da.InputError):
                check(*read(path))

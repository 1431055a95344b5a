"""Reading OpenStreetMap beside pyrosm and OSMnx, and snapping beside a bare k-d tree."""

import gzip
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import osmnx
import pyrosm
from scipy.spatial import KDTree

import distauction as da
from distauction.core.graph import details_of, topology_of
from scripts.benchmarks.harness import Bench, duration


def case_liechtenstein(bench: Bench) -> None:
    """pyrosm keeps answers on the disk, so that is cleared each time. Its quicker engine counts."""
    file = str(bench.data("maps/liechtenstein.osm.pbf"))

    def read(engine: str, network: str, _: object) -> object:
        return pyrosm.OSM(file, engine=engine, progress=False).get_network(network, nodes=True)

    for profile, network in ("car", "driving"), ("foot", "walking"):
        ours = bench.time(partial(da.read_graph, file, profile=profile))
        timings = [
            bench.time(partial(read, engine, network), partial(pyrosm.OSM.clear_cache, file))
            for engine in ("out_of_core", "in_memory")
        ]
        theirs = min(timings, key=lambda timing: timing.seconds)
        case = f"Liechtenstein from PBF, {profile}, {ours.answer.n_arcs:,} arcs"
        bench.versus(case, ours, "pyrosm", theirs, at_least=2)


def case_monaco(bench: Bench) -> None:
    """OSMnx has no filter for a file, so it keeps every way, roads or not."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "monaco.osm"
        file.write_bytes(gzip.decompress(bench.data("maps/monaco.osm.gz").read_bytes()))
        ours = bench.time(lambda: da.read_graph(file))
        theirs = bench.time(lambda: osmnx.graph_from_xml(file, simplify=False, retain_all=True))
    bench.versus("Monaco from XML, car", ours, "OSMnx, not simplified", theirs, at_least=10)


def case_snap(bench: Bench) -> None:
    """Both sides build their tree. SciPy's takes degrees as they are, and all the nodes."""
    graph = da.read_graph(bench.data("maps/liechtenstein.osm.pbf"))
    nodes, rng = details_of(graph).coordinates, np.random.default_rng(1)
    count = 10_000 if bench.quick else 1_000_000
    for where, points in {
        "near roads": rng.choice(nodes, count) + rng.normal(0, 0.001, (count, 2)),
        "all over the map": rng.uniform(nodes.min(axis=0), nodes.max(axis=0), (count, 2)),
    }.items():
        x, y = points.T.copy()
        ours = bench.time(lambda x=x, y=y: da.snap(topology_of(graph), x, y, within=np.inf))
        theirs = bench.time(lambda points=points: KDTree(nodes).query(points))
        bench.row(
            f"Snapping {count:,} points {where}, one thread",
            f"{duration(ours.seconds)}; SciPy {duration(theirs.seconds)}",
            ours.seconds / theirs.seconds,
            unit="× the time",
            at_most=2,
        )

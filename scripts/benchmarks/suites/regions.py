"""Path trees on split graphs."""

import json
import re
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet

import distauction as da
from distauction.api.paths import split as splitting
from distauction.generators.joined import joined_copies
from scripts.benchmarks.harness import Bench, Timing, duration

NY = "roads/USA-road-d.NY.gr.gz"
PARTS = 8


def case_joined_copies(bench: Bench) -> None:
    graph = joined_copies(da.read_graph(bench.data(NY)), 2 if bench.quick else 16, 0)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        plain = da.split_graph(graph, folder / "plain", parts=PARTS)
        whole_graph = _trees(bench, graph, None)
        with da.Cluster(2) as two, da.Cluster(1) as one:
            for cluster in one, two:  # The workers load their kernels.
                small = da.Graph(np.arange(999), np.arange(1, 1000))
                da.split_graph(small, folder / "small", parts=8, prepare=True, cluster=cluster)
            seconds = [_preparing(graph, folder / "prepared", cluster) for cluster in (one, two)]
            bench.versus("Preparing the parts on two workers", seconds[1], "one", seconds[0], 1.6)
            prepared = da.read_graph(folder / "prepared")
            alone = _trees(bench, plain, None)
            size = f"{graph.n_nodes:,} nodes, 1,000 origins"
            bench.versus(f"{size}, split, in one process", alone, "the whole graph", whole_graph)
            baseline = min(alone, whole_graph, key=lambda timing: timing.seconds)
            for name, split, cluster, target in (
                ("two workers", plain, two, 1.2),
                ("two workers, prepared", prepared, two, 3),
                ("prepared, in one process", prepared, None, None),
            ):
                ours = _trees(bench, split, cluster)
                bench.agree([ours.answer, alone.answer], whole_graph.answer, name)
                peer = "the best unprepared process"
                bench.versus(f"{size}, {name}", ours, peer, baseline, target)
        da.write_graph(graph, folder / "whole.graph")
        (whole,), (driver, *workers) = (
            _grown(folder / n, w) for n, w in (("whole.graph", 0), ("plain", 4))
        )
    for name, size, target in ("A worker of four", max(workers), 0.3), ("The driver", driver, 0.1):
        measured = f"{size / 1e6:,.0f} MB above idle; one process {whole / 1e6:,.0f} MB"
        bench.row(f"{name}: memory", measured, size / whole, at_most=target)


def large_room(bench: Bench) -> None:
    """The file is written copy by copy, so that no process holds the graph even here."""
    ny, random = da.read_graph(bench.data(NY)), np.random.default_rng(0)
    copies, side = (4, 2) if bench.quick else (190, 14)
    ids = random.permutation(copies * ny.n_nodes).astype(np.int32).reshape(copies, -1)
    schema = pa.schema([("from", pa.int32()), ("to", pa.int32()), ("length", pa.int32())])
    with tempfile.TemporaryDirectory() as scratch:
        with pyarrow.parquet.ParquetWriter(file := Path(scratch, "all.parquet"), schema) as writer:
            for copy in range(copies):
                columns = [[ids[copy, ny.tails]], [ids[copy, ny.heads]], [ny.weight]]
                for other in {copy + 1, copy + side} & set(range(copies)):
                    a, b = (random.choice(ids[each], 20) for each in (copy, other))
                    for column, more in zip(columns, ([a, b], [b, a], [[1000] * 40]), strict=True):
                        column += more
                writer.write_table(
                    pa.table([np.concatenate(c, dtype="i4") for c in columns], schema=schema)
                )
        started = time.perf_counter()
        split = da.split_graph(file, Path(scratch, "parts"), parts=64)
        seconds = time.perf_counter() - started
        driver, *workers = _grown(Path(scratch, "parts"), 8, "peak")
    measured = f"split in {duration(seconds)}; driver {driver / 1e6:,.0f} MB"
    name = f"{split.n_nodes:,} nodes on 8 workers: the largest process while solving"
    bench.row(name, measured, max(driver, *workers) / 1e9, unit=" GB", at_most=2)


def _trees(bench: Bench, graph: Any, cluster: da.Cluster | None) -> Timing:
    """Return the mean time over five destinations."""
    random = np.random.default_rng(0)
    origins, ends = (
        random.integers(graph.n_nodes, size=1000),
        random.integers(graph.n_nodes, size=5),
    )
    da.path_tree(graph, 0, origins, cluster=cluster)
    timing = replace(bench, allowance=4).time(
        lambda: [da.path_tree(graph, end, origins, cluster=cluster).distances for end in ends]
    )
    return timing._replace(seconds=timing.seconds / len(ends))


def _preparing(graph: da.Graph, folder: Path, cluster: da.Cluster) -> Timing:
    """Time the preparing alone, without the splitting before it."""
    original, seconds = splitting.prepare_parts, []

    def timed(*arguments: Any) -> int:
        started = time.perf_counter()
        unprepared = original(*arguments)
        seconds.append(time.perf_counter() - started)
        return unprepared

    with mock.patch.object(splitting, "prepare_parts", timed):
        da.split_graph(graph, folder, parts=PARTS, prepare=True, cluster=cluster)
    return Timing(seconds[0], None)


def _grown(path: Path, workers: int, measure: str = "growth") -> list[int]:
    """Solve in a fresh process, and return its peak memory and then each worker's."""
    command = [sys.executable, "-m", __name__, str(path), str(workers), measure]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def _measure(path: str, workers: int, measure: str) -> list[int]:
    with da.Cluster(workers) if workers else nullcontext() as cluster:
        line = np.arange(5000 * max(1, workers))
        da.path_tree(da.Graph(line[1:], line[:-1]), 0, line[-2:], cluster=cluster)
        processes = [psutil.Process()]
        processes += [psutil.Process(cluster._pool.locate(k)["pid"]) for k in range(workers)]
        idle = [process.memory_info().rss * (measure == "growth") for process in processes]
        for process in processes:  # This resets the kernel's record of the peak.
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")
        graph, random = da.read_graph(path), np.random.default_rng(0)
        for end in random.integers(graph.n_nodes, size=2):
            origins = random.integers(graph.n_nodes, size=1000)
            tree = da.path_tree(graph, end, origins, cluster=cluster)
            print(f"{path}: {tree}, {tree.stats.seconds:.1f} s", file=sys.stderr)
            del tree
        statuses = [Path(f"/proc/{process.pid}/status").read_text() for process in processes]
    peaks = [1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1]) for status in statuses]
    return [peak - before for peak, before in zip(peaks, idle, strict=True)]


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], int(sys.argv[2]), sys.argv[3])))

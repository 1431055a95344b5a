"""Splitting a file, beside merely reading it. Each run has a process of its own, for its memory."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

import distauction as da
from distauction.generators.joined import joined_copies
from scripts.benchmarks.harness import Bench, duration

PARTS = 16
#: A first call on a small file loads the kernels. The peak is the whole process's, imports and all.
_PROGRAM = """
import json, re, sys, time
import distauction as da
job, small, file, folder = sys.argv[1:]
call = da.read_graph if job == "read" else lambda path: da.split_graph(path, folder, parts=%d)
call(small)
started, cpu = time.perf_counter(), time.process_time()
graph = call(file)
times = [time.perf_counter() - started, time.process_time() - cpu]
peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps([*times, peak, graph.n_nodes, graph.n_arcs]))
"""


def _write(graph: da.Graph, n_arcs: int, file: Path, kind: str) -> Path:
    ends = [pa.array(end[:n_arcs].astype(np.int64) + 1) for end in (graph.tails, graph.heads)]
    if "sparse" in kind:
        ends = [pc.multiply(end, 9_973_019) for end in ends]
    if "text" in kind:
        ends = [pc.binary_join_element_wise("junction_", end.cast(pa.string()), "") for end in ends]
    table = pa.table([*ends, graph.weight[:n_arcs]], ["from", "to", "length"])
    with file.open("wb") as stream:
        if kind.startswith("Parquet"):
            pyarrow.parquet.write_table(table, stream)
        elif kind.startswith("CSV"):
            pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(quoting_style="none"))
        else:
            stream.write(f"p sp {graph.n_nodes} {len(table)}\n".encode())
            options = pyarrow.csv.WriteOptions(
                include_header=False, delimiter=" ", quoting_style="none"
            )
            table = table.add_column(0, "kind", pa.repeat("a", len(table)))
            pyarrow.csv.write_csv(table, stream, options)
    return file


def _compare(bench: Bench, copies: int, kinds: list[str]) -> None:
    roads = da.read_graph(bench.data("roads/USA-road-d.NY.gr.gz"))
    graph = joined_copies(roads, 1 if bench.quick else copies, seed=1)
    for kind in kinds[: 1 if bench.quick else None]:
        with tempfile.TemporaryDirectory() as folder:
            small = _write(graph, 1_100_000, Path(folder, "small"), kind)
            file = _write(graph, graph.n_arcs, Path(folder, "whole"), kind)
            command = [sys.executable, "-c", _PROGRAM % PARTS]
            read, split = (
                json.loads(subprocess.check_output([*command, job, small, file, f"{folder}/out"]))
                for job in ("read", "split")
            )
        bench.agree([read[3:], split[3:]], [graph.n_nodes, graph.n_arcs], "the graph's size")
        case = f"`split` of {graph.n_nodes:,} nodes into {PARTS} parts, from {kind}"
        measured = (
            f"{duration(split[0])} ({duration(split[1])} of CPU); "
            f"`read_graph` {duration(read[0])} ({duration(read[1])})"
        )
        bench.row(case, measured, split[0] / read[0], unit="× the time", at_most=10)
        bench.row(
            "... its peak memory",
            f"`read_graph` {read[2] / 1e6:,.0f} MB",
            split[2] / 1e6,
            unit=" MB",
            at_most=round(1000 + 40e-6 * graph.n_nodes),
        )


def case_tables(bench: Bench) -> None:
    _compare(bench, 16, ["Parquet", "CSV"])


def case_dimacs(bench: Bench) -> None:
    _compare(bench, 16, ["DIMACS"])


def case_ids(bench: Bench) -> None:
    _compare(bench, 16, ["Parquet with sparse ids", "CSV with text ids"])


def large_parquet(bench: Bench) -> None:
    _compare(bench, 100, ["Parquet with sparse ids"])

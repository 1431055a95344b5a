"""A full disk is one line and status 2, whatever was being written."""

import json
import os
import subprocess
import sys

import pytest

import distauction as da
from distauction.generators.paths import city
from tests.programs import output_of, small_disk

COMMANDS = """
import contextlib, io, json, os, sys, tempfile
from distauction.cli.app import main

tempfile.tempdir = sys.argv[1]
for command in json.loads(sys.argv[2]):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        status = main(command)
    lines = [line for line in said.getvalue().splitlines() if not line.startswith("Compiling")]
    print(json.dumps([status, lines, os.listdir(sys.argv[1])]), file=sys.__stdout__)
"""
FULL = "No space left on device"


@pytest.fixture
def graph(tmp_path):
    streets = city(2500, 0)
    arcs = {"from": streets.tails, "to": streets.heads, "weight": streets.weight}
    places = {"node": range(2500), "lon": [at / 999 for at in range(2500)], "lat": [47] * 2500}
    da.write_graph(da.Graph.from_table(arcs, nodes=places), tmp_path / "city.graph")
    (tmp_path / "disk").mkdir()
    return str(tmp_path / "city.graph")


def test_under_every_kind_of_file(graph, tmp_path):
    disk, tree = tmp_path / "disk", ["tree", graph, "--to", "1"]
    answers = "csv xlsx parquet json msgpack geojson gpkg".split()
    commands = [
        *([*tree, "--out", f"{disk}/tree.{suffix}"] for suffix in answers),
        *([*tree, "--plot", f"{disk}/tree.{suffix}"] for suffix in ("png", "svg", "pdf")),
        ["prepare", graph, "--out", f"{disk}/city.graph"],
        ["split", graph, "--parts", "2", "--out", f"{disk}/city"],
        *(["generate", "city", "--out", f"{disk}/city.{suffix}"] for suffix in ("gr", "gr.gz")),
    ]
    lines = output_of(COMMANDS, disk, json.dumps(commands), mounts=small_disk(disk, "8k"))
    outcomes = [json.loads(line) for line in lines if line.startswith("[")]
    for command, (status, (line,), left) in zip(commands, outcomes, strict=True):
        assert (status, left) == (2, [])
        assert line.startswith(f"distauction: cannot write {command[-1]}") and line.endswith(FULL)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_under_standard_output(graph, tmp_path, unbuffered):
    program = (
        "import subprocess, sys\n"
        "for flags in ['--out', '-'], ['--json'], []:\n"
        "    with open(sys.argv[1], 'ab') as out:\n"
        "        command = [sys.executable, '-m', 'distauction', *sys.argv[2:], *flags]\n"
        "        done = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, text=True)\n"
        "    print(done.returncode, done.stderr, end='')"
    )
    disk, tree = tmp_path / "disk", ["tree", graph, "--to", "1"]
    subprocess.run([sys.executable, "-m", "distauction", *tree], capture_output=True, check=True)
    environment = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
    lines = output_of(program, disk / "out", *tree, mounts=small_disk(disk, "8k"), env=environment)
    assert lines[0] == f"2 distauction: cannot write standard output: {FULL}"
    assert lines[1:] == [f"2 distauction: {FULL}"] * 2

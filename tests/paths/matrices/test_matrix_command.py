import errno
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import distauction as da
from distauction.engines import table

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def roads(tmp_path, cli):
    cli("generate", "city", "--nodes", 400, "--out", tmp_path / "city.gr")
    return tmp_path / "city.gr"


def blocks_in(folder):
    return sorted(Path(folder).glob("block-*"))


@pytest.mark.parametrize("sides", [("1,2", "3,4,400"), ("3,4,400", "1,2")])
def test_every_format_holds_every_pair(cli, roads, tmp_path, sides):
    origins, destinations = (json.loads(f"[{side}]") for side in sides)
    expected = da.distance_matrix(da.read_graph(roads), origins, destinations).distances
    (tmp_path / "from.txt").write_text("\n".join(map(str, origins)))
    command = "matrix", roads, "--from", f"@{tmp_path}/from.txt", "--to", sides[1], "--out"
    assert (
        cli(*command, tmp_path / "out.parquet")[0] == cli(*command, tmp_path / "out.json")[0] == 0
    )
    tables = (
        pd.read_csv(io.StringIO(cli(*command, "-")[1])),
        pd.read_parquet(tmp_path / "out.parquet"),
    )
    for written in tables:
        square = written.pivot(index="origin", columns="destination", values="distance")
        assert np.array_equal(square.loc[origins, destinations], expected)
    assert json.loads((tmp_path / "out.json").read_text())["distances"] == expected.tolist()


def test_memory_does_not_grow_with_the_matrix(cli, roads, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "BLOCK_ENTRIES", 10_000)
    (nodes := tmp_path / "nodes.txt").write_text("\n".join(map(str, [*range(1, 401)] * 4)))
    command = "matrix", roads, "--threads", 1, "--out", tmp_path / "out.parquet"
    cli(*command, "--from", "1,2")
    tracemalloc.start()
    status = cli(*command, "--from", f"@{nodes}", "--to", f"@{nodes}")[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == 0
    assert peak < 8 * 1600**2 / 4


def test_a_killed_driver_resumes_to_the_same_output(cli, roads, tmp_path):
    expected = cli("matrix", roads, "--out", "-")[1]
    command = ["matrix", str(roads), "--checkpoint", str(folder := tmp_path / "kept"), "--out", "-"]
    # Its output is far more than a pipe holds, so it cannot end while nothing reads that.
    with subprocess.Popen(
        [sys.executable, "-m", "distauction", *command], stdout=subprocess.PIPE
    ) as driver:
        while len(blocks_in(folder)) < 2 and driver.poll() is None:
            time.sleep(0.01) if not blocks_in(folder) else os.read(driver.stdout.fileno(), 4096)
        os.kill(driver.pid, signal.SIGKILL)
    assert driver.returncode == -signal.SIGKILL
    finished = len(blocks_in(folder))
    status, output, messages = cli(*command)
    assert (status, output) == (0, expected)
    assert 2 <= finished < len(blocks_in(folder))
    assert f"{12 * finished} of 400 trees came from the checkpoint" in messages


def test_another_problems_checkpoint_is_refused(cli, roads, tmp_path):
    options = "--checkpoint", tmp_path / "kept", "--out", tmp_path / "out.csv"
    assert cli("matrix", roads, "--from", "1,2", *options)[0] == 0
    written = (tmp_path / "out.csv").read_bytes()
    (changed := tmp_path / "changed.gr").write_text(roads.read_text().rstrip() + "0\n")
    for cause, *asked in (
        ("the origins", roads, "--from", "2,1"),
        ("the graph", changed, "--from", "1,2"),
        ("--limit", roads, "--from", "1,2", "--limit", 50),
        (
            "the method and --along",
            roads,
            "--from",
            "1,2",
            "--method",
            "auction",
            "--along",
            "weight",
        ),
    ):
        status, _, message = cli("matrix", *asked, *options)
        assert status == 2 and f"a different problem, which differs in {cause}. " in message
    block = blocks_in(tmp_path / "kept")[1]
    block.write_bytes(block.read_bytes()[:-9])
    status, _, message = cli("matrix", roads, "--from", "1,2", *options)
    assert (status, f"{block.name}: it is truncated" in message) == (2, True)
    assert (tmp_path / "out.csv").read_bytes() == written


def test_a_full_disk_is_named_and_the_finished_blocks_are_kept(cli, roads, tmp_path, monkeypatch):
    out, folder, fsync = tmp_path / "out.csv", tmp_path / "kept", os.fsync
    command = "matrix", roads, "--to", "1,2,3,4,5", "--json", "--out", out

    def fsync_until_full(descriptor):
        if len(blocks_in(folder)) == 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync_until_full)
        status, _, message = cli(*command, "--checkpoint", folder)
    assert status == 2
    assert "No space left on device. The finished blocks are kept" in message
    assert not out.exists()
    assert not list(tmp_path.rglob("*.part"))
    assert json.loads(cli(*command, "--checkpoint", folder)[1])["resumed"] == 3
    resumed = out.read_bytes()
    cli(*command)
    assert out.read_bytes() == resumed


def test_a_checkpoint_of_format_version_1_resumes(cli, tmp_path):
    shutil.copytree(FIXTURES / "checkpoint", tmp_path / "kept")
    command = "matrix", FIXTURES / "triangle.gr", "--checkpoint", tmp_path / "kept", "--out", "-"
    _, output, messages = cli(*command)
    assert "1 of 3 trees came from the checkpoint" in messages
    assert output.splitlines()[1:5] == ["1,1,0", "1,2,1", "1,3,3", "2,1,inf"]

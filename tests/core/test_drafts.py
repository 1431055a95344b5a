"""What a killed process leaves is removed; what a live one is working on is not."""

import errno
import os
import signal
import subprocess
import sys
import tempfile

import pytest

from distauction.core import drafts
from distauction.core.files import atomic_write
from distauction.formats.stored.draft import drafting
from tests.programs import output_of

WRITER = """
import sys
from distauction.core.drafts import scratch_folder
from distauction.core.files import atomic_write
from distauction.formats.stored.draft import drafting
with atomic_write("answer.csv"), drafting("parts"), scratch_folder():
    print(flush=True)
    sys.stdin.read()
"""


def hidden(folder):
    return {path.name for path in folder.glob(".*")}


def write_all(folder):
    with atomic_write(folder / "answer.csv"), drafting(folder / "parts"), drafts.scratch_folder():
        pass


def test_drafts_are_removed_only_after_their_maker_has_died(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with subprocess.Popen(
        [sys.executable, "-c", WRITER],
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as writer:
        writer.stdout.readline()
        alive = hidden(tmp_path)
        write_all(tmp_path)
        assert hidden(tmp_path) == alive and len(alive) == 3
        writer.kill()
    write_all(tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["answer.csv", "parts"]


def test_a_killed_matrix_and_then_the_same_command(cli, tmp_path):
    cli("generate", "city", "--nodes", 400, "--out", tmp_path / "city.gr")
    (tmp_path / "nodes.txt").write_text("1\n2\n3\n")
    nodes = f"@{tmp_path}/nodes.txt"
    command = ["matrix", tmp_path / "city.gr", "--from", nodes, "--to", nodes]
    command += ["--out", tmp_path / "matrix.csv", "--checkpoint", tmp_path / "blocks"]
    program = (
        "import os, sys\n"
        "from distauction.cli.app import main\n"
        "os.replace = lambda old, new, replace=os.replace: (\n"
        "    os.kill(os.getpid(), 9) if 'block-' in str(new) else replace(old, new))\n"
        "main(sys.argv[1:])"
    )
    assert subprocess.run([sys.executable, "-c", program, *command]).returncode == -signal.SIGKILL
    assert hidden(tmp_path / "blocks")
    assert cli(*command)[0] == 0
    assert not list(tmp_path.rglob(".*"))


def test_only_drafts_of_the_same_name_are_removed(tmp_path):
    kept = {".answer.csv.part", ".answer.csv.mine.part", ".other.csv.0123abcd.part"}
    for name in [*kept, ".answer.csv.0123abcd.part"]:
        (tmp_path / name).touch()
    with atomic_write(tmp_path / "answer.csv"):
        pass
    assert hidden(tmp_path) == kept


def test_without_locks_nothing_is_removed(tmp_path, monkeypatch):
    def refuse(handle):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(drafts, "_lock", refuse)
    (tmp_path / ".answer.csv.0123abcd.part").touch()
    write_all(tmp_path)
    assert hidden(tmp_path) == {".answer.csv.0123abcd.part"}


def test_a_draft_that_is_taken_before_it_is_locked_is_made_again(tmp_path, monkeypatch):
    lock = drafts._lock

    def lock_late(handle):
        monkeypatch.setattr(drafts, "_lock", lock)
        drafts.remove_abandoned(tmp_path / "answer.csv", ".part")
        lock(handle)

    monkeypatch.setattr(drafts, "_lock", lock_late)
    with atomic_write(tmp_path / "answer.csv") as stream:
        stream.write(b"whole")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]


def test_a_large_folder_is_not_listed_for_every_file(tmp_path, monkeypatch):
    for at in range(2000):
        (tmp_path / f".{at}.0123abcd.part").touch()
    listed, listdir = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda folder: listed.append(folder) or listdir(folder))
    for at in range(20):
        with atomic_write(tmp_path / str(at)):
            pass
    assert (len(listed), len(hidden(tmp_path))) == (1, 1980)


@pytest.mark.parametrize("name", ["x" * 255, "道" * 85], ids=["ASCII", "UTF-8"])
def test_the_longest_name_has_a_draft(name, tmp_path):
    with atomic_write(tmp_path / name):
        pass
    assert os.listdir(tmp_path) == [name]


def test_a_forked_child_that_exits_leaves_the_draft():
    program = (
        "import os, sys\n"
        "from distauction.core.drafts import scratch_folder\n"
        "with scratch_folder() as folder:\n"
        "    os.wait() if os.fork() else sys.exit()\n"
        "    print(folder.exists())"
    )
    assert output_of(program) == ["True"]

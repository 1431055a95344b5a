"""Only the quickest parts are compiled here."""

import inspect
import subprocess
import sys

from distauction.compiling import exercises, solvers


def test_every_exercise_belongs_to_a_solver():
    functions = dict(inspect.getmembers(exercises, inspect.isfunction))
    own = {name for name in functions if functions[name].__module__ == exercises.__name__}
    assert sorted(solvers.exercises_for([])) == sorted(name for name in own if name[0] != "_")


def test_a_later_process_has_nothing_to_compile(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(solvers.SOLVERS, "nothing", ())
    status, out, progress = cli("compile", "nothing")
    assert (status, out) == (0, "Compiled nothing.\n")
    assert "1 of 1: readers" in progress
    assert list((tmp_path / "cache").rglob("*.nbc"))
    (tmp_path / "line.gr").write_text("p sp 2 1\na 1 2 3\n")
    program = (
        "import distauction as da; from distauction.cli.terminal import noting_compilation\n"
        f"with noting_compilation(): da.read_graph({str(tmp_path / 'line.gr')!r})"
    )
    assert not subprocess.run([sys.executable, "-c", program], capture_output=True).stderr


def test_an_unknown_solver_is_refused(cli):
    status, _, message = cli("compile", "tree", "trees")
    assert status == 2
    assert "unknown solver 'trees'; choose from assign, " in message

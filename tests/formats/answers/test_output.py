"""What we write keeps labels as text."""

import csv
import io
import json
import sys

import numpy as np
import pyarrow.parquet
import pytest

import distauction as da
from distauction.formats.answers.output import write_table
from tests.formats.writers import HEADER, delimited, workbook


def column(*values):
    return np.array(values, object)


def test_csv_quotes_only_what_needs_it(tmp_path):
    blocks = [
        {"node": column("007", "a b"), "distance": np.array([12345678901.0, -0.1])},
        {"node": column('say "x"', "a,b"), "distance": np.ma.masked_invalid([np.nan, 2])},
        {"node": column("Zürich"), "distance": np.array([np.inf])},
    ]
    write_table(tmp_path / "out.csv", blocks)
    assert (tmp_path / "out.csv").read_text() == (
        'node,distance\n007,12345678901\na b,-0.1\n"say ""x""",\n"a,b",2\nZürich,inf\n'
    )


def test_csv_holds_no_formulas_and_parquet_needs_no_guard(tmp_path):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", '=LINK("a","b")']
    for name in ("out.csv", "out.parquet"):
        write_table(tmp_path / name, [{"=name": column(*formulas, "-5", "a=b")}])
    with (tmp_path / "out.csv").open(newline="") as text:
        cells = [cell for (cell,) in csv.reader(text)]
    assert cells == ["'=name", *(f"'{formula}" for formula in formulas), "-5", "a=b"]
    assert pyarrow.parquet.read_table(tmp_path / "out.parquet")[0].to_pylist()[:7] == formulas


def test_csv_on_a_terminal_has_no_escape_codes(monkeypatch):
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Terminal()))
    write_table("-", [{"node": column("\x1b[2J")}])
    assert sys.stdout.buffer.getvalue() == b"node\n\\x1b[2J\n"


def test_labels_reach_the_terminal_as_text(file, cli):
    label = "\x1b[31m[bold]x[/bold]\u202e"
    path = file(delimited([HEADER, (label, "b", 1)]))
    _, out, _ = cli("tree", path, "--to", "b")
    assert "\\x1b[31m[bold]x[/bold]\\u202e: 1" in out
    _, out, _ = cli("tree", path, "--to", "b", "--json")
    assert out.isascii()
    assert json.loads(out)["distances"] == {label: 1, "b": 0}


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_a_failed_write_leaves_the_old_file(file, name):
    def blocks():
        yield {"x": np.arange(3)}
        raise KeyboardInterrupt

    path = file("old", name)
    with pytest.raises(KeyboardInterrupt):
        write_table(path, blocks())
    assert [item.read_text() for item in path.parent.iterdir()] == ["old"]


def test_results_come_out_as_tables_with_exact_ids():
    big = 2**62 + 1
    tree = da.path_tree(da.Graph.from_table({"u": [7], "v": [big], "cost": [0.5]}), big)
    expected = {"origin": [7, big], "distance": [0.5, 0], "next": [big, None]}
    assert tree.to_arrow().to_pydict() == expected
    assert tree.to_polars().to_dict(as_series=False) == expected
    assert tree.to_pandas().to_dict("list") == expected
    assert repr(tree) == f"PathTree(destination={big}, origins=2, unreachable=0, gap=0.0)"


def test_a_missing_extra_names_the_install_command(file, cli, monkeypatch):
    book, text = file(workbook(Links=[HEADER, (1, 2, 3)])), file("1 2\n", "arcs")
    for module in ("openpyxl", "matplotlib"):
        monkeypatch.setitem(sys.modules, module, None)
    for arguments, extra in [([book], "excel"), ([text, "--plot", f"{text}.png"], "plot")]:
        status, _, err = cli("tree", *arguments, "--to", 2)
        assert status == 2
        assert "pip install" in err
        assert f"[{extra}]" in err

"""Every kind of answer verifies in every form, and does not once any of its fields is falsified.

The fields are found in what was written, so a new one fails here until `verify` checks it.
"""

import csv
import json
from pathlib import Path

import pytest
import typer

from distauction.cli import app
from distauction.cli.commands.verify import CHECKS
from distauction.formats.answers.output import DOCUMENT_FORMATS, TABLE_FORMATS

FIXTURES = Path(__file__).parent / "fixtures"
#: Each command, and the flags that `verify` needs for any answer. All optima are unique.
CASES = {
    "tree": ("tree roads.csv --to D", ""),
    "tree-of-some": ("tree long.gr --to 4 --from 1,3", ""),
    "tree-from-one": ("tree roads.csv --from A", ""),
    "nearest": ("nearest roads.csv --to C,D", ""),
    "routes": ("routes roads.csv --pairs journeys.csv", ""),
    "path": ("path roads.csv --from A --to D", ""),
    "matrix": ("matrix roads.csv --from A,E --to -12#0,C,D", ""),
    "max-flow": ("maxflow pipes.max", ""),
    "fixed-flow": ("maxflow pipes.max --amount 8", ""),
    "max-flow-decimal": ("maxflow pipes.csv --from A --to C", ""),
    "min-cost": ("mincost pipes.min", ""),
    "min-cost-decimal": ("mincost pipes.csv --nodes towns.csv", "--nodes towns.csv"),
    "gains": ("mincost leaks.csv --nodes wells.csv --at-most", "--nodes wells.csv"),
    "congestion": ("mincost jams.csv --nodes trips.csv --bpr", "--nodes trips.csv"),
    "assignment": ("assign costs.csv", ""),
    "assignment-partial": ("assign offers.csv --partial --maximize", ""),
    "transport": ("transport depots.csv shops.csv --metric euclidean", "--target shops.csv"),
    "transport-table": ("transport freight.csv", ""),
}
#: Other values of these may prove the same answer, so only some change need be refused.
PROOFS = {"prices", "tree_arcs"}


@pytest.fixture(scope="module")
def parser():
    """Building it takes longer than checking a small answer, which is done a thousand times."""
    return typer.main.get_command(app.build_app())


@pytest.fixture(autouse=True)
def among_the_problems(monkeypatch, parser):
    monkeypatch.setattr(app, "build_app", lambda: parser)
    monkeypatch.chdir(FIXTURES / "problems")


def verify_line(case, answer):
    """A table does not state its problem, so it takes the flags that it was solved with."""
    command, flags = (text.split() for text in CASES[case])
    if answer.suffix not in DOCUMENT_FORMATS:
        flags += [word for word in command[2:] if word not in ("--partial", "shops.csv", *flags)]
    return "verify", command[1], answer, *flags


def solve(cli, case, answer):
    assert cli(*CASES[case][0].split(), "--out", answer)[0] == 0


def lies(value, others):
    """Yield false values for one entry, whose field also holds `others`."""
    if isinstance(value, bool):
        yield not value
    elif isinstance(value, int | float):
        yield from (value + 1, value - 0.5, None)
    else:
        yield from ("nobody",) if value is not None else (1,)
        yield from [other for other in others if other != value][:1]


def falsified(value, path=()):
    """Yield the path of each field, with a copy of the whole that has one lie in that field."""
    if isinstance(value, dict):
        for key in value:
            for field, lie in falsified(value[key], (*path, key)):
                yield field, {**value, key: lie}
    elif isinstance(value, list):
        yield path, [*value, 0] if not value else value[:-1]
        for at, entry in enumerate(value):
            nested = isinstance(entry, list)
            for lie in (lie for _, lie in falsified(entry)) if nested else lies(entry, value):
                yield path, [*value[:at], lie, *value[at + 1 :]]
    else:
        yield from ((path, lie) for lie in lies(value, []))


@pytest.mark.parametrize("case", CASES)
def test_whatever_is_written_verifies_in_full(cli, tmp_path, case):
    is_flow = CASES[case][0].startswith(("maxflow", "mincost"))
    for suffix in *TABLE_FORMATS, *DOCUMENT_FORMATS, *[".sol"] * is_flow:
        solve(cli, case, answer := tmp_path / f"answer{suffix}")
        status, out, err = cli(*verify_line(case, answer))
        assert (status, out[:9], err) == (0, "Verified:", ""), suffix


@pytest.mark.parametrize("answer", sorted((FIXTURES / "af23ed9").iterdir()), ids=lambda p: p.name)
def test_answers_of_the_first_release_verify_in_full(cli, answer):
    assert cli(*verify_line(answer.stem, answer))[::2] == (0, "")


def test_every_kind_of_answer_has_a_case(cli, tmp_path):
    kinds = set()
    for case in CASES:
        solve(cli, case, answer := tmp_path / "answer.json")
        kinds.add(json.loads(answer.read_text())["problem"])
    assert kinds == set(CHECKS)


@pytest.mark.parametrize("case", CASES)
def test_a_lie_in_any_field_of_a_document_is_refused(cli, tmp_path, case):
    solve(cli, case, answer := tmp_path / "answer.json")
    document = json.loads(answer.read_text())
    document.pop("stats", None)
    passed = {}
    for field, lie in falsified(document):
        if field == ("gap",) and (lie["gap"] or 0) > document["gap"]:
            continue  # A wider gap is still true.
        answer.write_text(json.dumps(lie))
        passed.setdefault(field, []).append(cli(*verify_line(case, answer))[0] == 0)
    assert {field[0] for field in passed} == set(document)
    if case == "path":
        del passed["outward",]  # It says how the prices were found, and these hold both ways.
    assert [f for f, seen in passed.items() if (all if f[0] in PROOFS else any)(seen)] == []


@pytest.mark.parametrize(
    ("case", "suffix"),
    [(case, ".csv") for case in CASES] + [(c, ".sol") for c in ("max-flow", "min-cost", "gains")],
)
def test_a_lie_in_any_cell_of_a_table_is_refused(cli, tmp_path, case, suffix):
    solve(cli, case, answer := tmp_path / f"answer{suffix}")
    dialect = {"delimiter": "," if suffix == ".csv" else " ", "lineterminator": "\n"}
    rows = list(csv.reader(answer.read_text().splitlines(), **dialect))
    top, passed = int(suffix == ".csv"), []

    def attempt(changed, lie):
        with answer.open("w") as stream:
            csv.writer(stream, **dialect).writerows(changed)
        if cli(*verify_line(case, answer))[0] == 0:
            passed.append(lie)

    for at in range(top, len(rows)):
        for column, cell in enumerate(rows[at]):
            others = {row[column] for row in rows[top:] if column < len(row)}
            others = {other for other in others if other[:12] != cell[:12]}
            try:
                wrong = {str(float(cell) + 1)} - {"inf"}
            except ValueError:
                wrong = {"nobody"}
            for lie in *wrong, *sorted(others)[:1]:
                row = [*rows[at][:column], lie, *rows[at][column + 1 :]]
                attempt([*rows[:at], row, *rows[at + 1 :]], row)
    # Where the leaves are not listed, any make a tree.
    if case not in ("tree", "tree-from-one", "nearest") and suffix == ".csv":
        attempt(rows[:-1], "no last row")
    assert passed == []


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("tree", "--to C"),
        ("tree", "--from A"),
        ("path", "--from C"),
        ("matrix", "--to C,D"),
        ("max-flow", "--to 3"),
        ("fixed-flow", "--amount 7"),
        ("assignment", "--maximize"),
        ("transport", "--metric cityblock"),
    ],
)
def test_a_right_answer_to_another_question_is_refused(cli, case, flags):
    assert cli(*verify_line(case, FIXTURES / "af23ed9" / f"{case}.json"), *flags.split())[0] == 1


def test_what_verify_does_not_know_is_named(cli, tmp_path):
    (answer := tmp_path / "answer.csv").write_text(
        "from;to;flow;toll\n1;3;3;x\n1;2;1;x\n2;3;1;x\n1;3;0;x\n"
    )
    assert cli("verify", "pipes.min", answer)[::2] == (0, "Not checked: 'toll'.\n")


@pytest.mark.parametrize("suffix", [*TABLE_FORMATS, *DOCUMENT_FORMATS])
def test_awkward_names_are_read_back(cli, tmp_path, suffix):
    names = ["start", "-12#0", "'-12#0", "=1+1", "# 7", "a,b", 'say "x"', "007", "@x", "NA", "end"]
    with (roads := tmp_path / "roads.csv").open("w") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_ALL)
        writer.writerows([("from", "to", "km"), *zip(names, names[1:], [0.1] * 10, strict=False)])
    for command in "tree --to end", "path --from start --to end", "matrix":
        name, *flags = command.split()
        assert cli(name, roads, *flags, "--out", answer := tmp_path / f"answer{suffix}")[0] == 0
        assert cli("verify", roads, answer)[::2] == (0, "")

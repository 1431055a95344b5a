import os
import pickle
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import distauction as da
from distauction.core.graph import Details, details_of, labelled_graph, labels_of
from distauction.core.labels import Labels
from distauction.formats.stored import split as stored
from distauction.formats.stored.mapped import read_mapped, write_mapped
from distauction.formats.stored.split import is_split, open_split
from distauction.formats.stored.split_graph import split_of
from distauction.generators.paths import city
from distauction.paths.regions import writing
from distauction.tables import spool
from tests.programs import output_of, small_disk
from tests.split_oracles import assert_is_split_of

FIXTURES = Path(__file__).parent / "fixtures"
TOWNS = ["Bern", "Thun", "Spiez", "Genève", "Sion", "Brig"]


def ring(names=TOWNS, weight=(1.5, 2, 0, np.inf, 4.25, 7)):
    """The graph of the fixture, with everything that a folder can hold."""
    at = np.arange(6)
    details = Details(
        coordinates=np.column_stack([at, at / 2]),
        zones=at == 2,
        columns={"km": at * 1.5},
        notes=("a ring",),
    )
    return labelled_graph(Labels(names, lenient=True), at, (at + 1) % 6, details, weight=weight)


def assert_holds(split, graph):
    assert_is_split_of(split, graph)
    assert split.labels.positions(graph.nodes.tolist()).tolist() == list(range(graph.n_nodes))
    assert split.labels.array.tolist() == graph.nodes.tolist()
    assert split.labels.lenient == labels_of(graph).lenient
    assert split.details.notes == details_of(graph).notes
    assert np.array_equal(split.details.coordinates, details_of(graph).coordinates)


@pytest.fixture
def folder(tmp_path):
    da.split_graph(ring(), tmp_path / "ring", parts=2)
    return tmp_path / "ring"


@pytest.mark.parametrize("name", ["split-1", "split-1-prepared"])
def test_the_folders_of_version_1_open_and_solve(name):
    graph = da.read_graph(FIXTURES / name)
    assert graph.prepared == name.endswith("prepared")
    assert_holds(split_of(graph), ring())
    assert da.path_tree(graph, "Spiez").distances.tolist() == [3.5, 2, 0, np.inf, 14.75, 10.5]


@pytest.mark.parametrize(
    "names",
    [
        range(-2, 4),
        [1, 5, 6, 90, 2**40, 2**62],
        [7, -3, 2**62, 0, 11, 5],
        ["a", "", "\udc80", "007", "costarring", "liquid"],  # The last two hash alike.
        [(0, 1), (0, ("a", 2.5)), 2**80, b"x", "x", 1.0],
    ],
)
def test_names_are_found_without_loading_them(names, tmp_path):
    split = split_of(da.split_graph(ring(names), tmp_path / "ring", parts=3))
    labels = pickle.loads(pickle.dumps(split.labels))
    assert [labels.position(name) for name in names] == list(range(6))
    assert labels.names([5, 0]) == [names[5], names[0]]
    assert [labels.find(name) for name in (77, "77", 0.5, None, [0, 1], object())] == [None] * 6
    assert labels.are_integers or "array" not in vars(labels)
    assert_holds(split, ring(names))


@pytest.mark.parametrize(
    "weight",
    [
        [1, 2, 3, 4, 5, 6],
        [1, 2, 3, 4, 0.5, 0.125],
        [1, 2, 3, 4, 5, np.pi],
        [2**51, 1, 2**51, 1, 1, 1],
        [1e13, 1, 1, 1, 1, 0.001],
        [np.inf] * 6,
    ],
)
@pytest.mark.parametrize("parts", [1, 2, 8])
def test_batches_and_windows_change_nothing(weight, parts, tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "BATCH", 2)
    monkeypatch.setattr(writing, "_WINDOW", 4)
    graph = ring(weight=weight)
    assert_holds(split_of(da.split_graph(graph, tmp_path / "ring", parts=parts)), graph)


@pytest.mark.parametrize("n_nodes", [0, 3])
def test_a_graph_without_arcs(n_nodes, tmp_path):
    graph = da.Graph([], [], n_nodes=n_nodes)
    assert_holds(split_of(da.split_graph(graph, tmp_path, parts=2)), graph)


def test_it_pickles_as_its_folder_and_notices_a_successor(folder):
    graph = da.SplitGraph(folder)
    pickled = pickle.dumps(graph)
    assert len(pickled) < 500 and pickle.loads(pickled).nodes.tolist() == TOWNS
    assert da.split_graph(ring(), folder, parts=3).parts == 3
    with pytest.raises(da.InputError, match="another split has taken its place"):
        pickle.loads(pickled)
    with pytest.raises(da.InputError, match=r"part-0: it belongs to another split"):
        split_of(graph).part(0)
    assert os.listdir(folder.parent) == ["ring"]


def test_missing_foreign_and_misplaced_parts_are_named(folder):
    split = open_split(folder)
    shutil.copy(folder / "part-0", folder / "part-1")
    with pytest.raises(da.InputError, match="part-1: it is a copy of the file part-0"):
        split.part(1)
    (folder / "part-1").write_text("something else")
    with pytest.raises(da.InputError, match="part-1 is damaged, or belongs to another split"):
        open_split(folder)
    (folder / "part-1").unlink()
    with pytest.raises(da.InputError, match="its file part-1 is missing"):
        open_split(folder)
    (folder / "index").unlink()
    assert is_split(folder)
    with pytest.raises(da.InputError, match="index: No such file"):
        open_split(folder)


def test_a_later_version_is_refused(folder, monkeypatch):
    monkeypatch.setattr(stored, "SPLIT_VERSION", 2)
    with pytest.raises(da.InputError, match="format version is 1"):
        open_split(folder)


def test_damage_is_refused_or_harmless(folder):
    random = np.random.default_rng(0)
    refused = 0
    for file in sorted(folder.iterdir()) * 12:
        whole = file.read_bytes()
        damaged = bytearray(whole)
        damaged[random.integers(len(whole))] ^= 1 << random.integers(8)
        file.write_bytes(damaged[: random.integers(len(whole)) if random.random() < 0.2 else None])
        try:
            assert_holds(open_split(folder), ring())  # The padding between arrays is not checked.
        except da.InputError as error:
            refused += 1
            assert file.name in str(error)
        file.write_bytes(whole)
    assert refused > 50


@pytest.mark.parametrize(
    ("file", "array"),
    [
        *(("part-0", name) for name in ("first", "tail", "length", "border")),
        *(("index", name) for name in ("starts", "border_first", "ghost_first", "ghosts")),
    ],
)
def test_indices_out_of_range_are_refused_despite_their_checksums(file, array, folder):
    fields, arrays = read_mapped(folder / file, "split", 1, lambda contents: contents)
    write_mapped(folder / file, "split", 1, fields, arrays | {array: arrays[array] - 99})
    with pytest.raises(da.InputError, match=r"malformed|damaged"):
        open_split(folder).part(0)


def test_other_files_are_never_overwritten(folder):
    (folder / "notes.txt").write_text("mine")
    (folder.parent / "lists").mkdir()
    (folder.parent / "lists" / "names").write_text("mine")
    for place, message in [
        (folder, "it holds 'notes.txt'"),
        (folder.parent / "lists", "it holds 'names'"),
        (folder / "notes.txt", "it is a file"),
        (folder / "no" / "such", "No such file"),
    ]:
        with pytest.raises(da.InputError, match=message):
            da.split_graph(ring(), place, parts=2)
    assert (folder / "notes.txt").read_text() == "mine"
    assert sorted(os.listdir(folder.parent)) == ["lists", "ring"]


def interrupt(done, total):
    if done == total:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("weight", "options", "error", "message"),
    [
        (1, {"progress": interrupt}, KeyboardInterrupt, None),
        (1, {"time_limit": 0}, da.TimeLimit, "time limit"),
        (1, {"undirected": True}, da.InputError, "undirected= is for reading a file"),
        ([1, 1, 1, -2, 1, 1], {}, da.InputError, r"arc 3 \('Genève' -> 'Sion'\) has the negative"),
        (2e307, {}, da.InputError, "overflows"),
    ],
)
def test_a_failure_leaves_the_earlier_split(weight, options, error, message, folder, monkeypatch):
    monkeypatch.setattr(spool, "BATCH", 2)
    with pytest.raises(error, match=message):
        da.split_graph(ring(weight=weight), folder, parts=3, **options)
    assert_holds(open_split(folder), ring())
    assert os.listdir(folder.parent) == ["ring"]


def test_a_kill_leaves_only_a_draft_which_the_next_split_removes(folder):
    program = (
        "import os, sys, distauction as da\n"
        "def die(done, total): done == total and os.kill(os.getpid(), 9)\n"
        "da.split_graph(da.Graph([0], [1]), sys.argv[1], parts=2, progress=die)"
    )
    assert subprocess.run([sys.executable, "-c", program, folder]).returncode == -signal.SIGKILL
    (draft,) = folder.parent.glob(".ring.*")
    with pytest.raises(da.InputError):
        da.SplitGraph(draft)
    assert_holds(open_split(folder), ring())
    da.split_graph(ring(), folder, parts=2)
    assert os.listdir(folder.parent) == ["ring"]


def test_an_earlier_split_that_a_kill_left_aside_goes_only_once_there_is_a_new_one(folder):
    aside = folder.rename(folder.with_name(".ring.0123abcd.old"))
    with pytest.raises(da.TimeLimit):
        da.split_graph(ring(), folder, parts=2, time_limit=0)
    assert_holds(open_split(aside), ring())
    da.split_graph(ring(), folder, parts=2)
    assert os.listdir(folder.parent) == ["ring"]


def test_what_a_killed_worker_left_in_the_draft_is_not_kept(folder):
    def leave(done, total):
        (draft,) = folder.parent.glob(".ring.*")
        (draft / ".part-0.hierarchy.0123abcd.part").touch()

    da.split_graph(ring(), folder, parts=2, progress=leave)
    assert not list(folder.glob(".*"))


def test_there_may_be_more_parts_than_open_files(tmp_path):
    program = (
        "import resource, sys, distauction as da\n"
        "from distauction.core import snapshot\n"
        "from distauction.generators.paths import city\n"
        "snapshot.LEAST_MAPPED, graph = 1, city(4000, 0)\n"
        "resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))\n"
        "split = da.split_graph(graph, sys.argv[1], parts=128, prepare=True)\n"
        "tree = da.path_tree(split, 1)\n"
        "print(tree.verify(), (tree.distances == da.path_tree(graph, 1).distances).all())"
    )
    assert output_of(program, tmp_path / "city") == ["True True"]


def test_a_full_disk_leaves_nothing(tmp_path):
    program = (
        "import os, sys, distauction as da\n"
        "from distauction.generators.paths import city\n"
        "for nodes in (1000, 1500, 9000):\n"
        "    try: print(da.split_graph(city(nodes, 0), sys.argv[1] + '/city', parts=2))\n"
        "    except da.InputError as error: print(error, os.listdir(sys.argv[1]))"
    )
    lines = output_of(program, tmp_path, mounts=small_disk(tmp_path, "200k"))
    assert len(lines) == 3
    for line in lines:
        assert line.startswith(f"cannot write {tmp_path}/city")
        assert line.endswith("No space left on device []")


def test_work_on_the_whole_graph_is_refused(folder):
    graph = da.SplitGraph(folder)
    for use in (lambda: graph.weight, lambda: da.split_graph(graph, folder, parts=2)):
        with pytest.raises(da.InputError, match="needs the whole graph"):
            use()


def test_the_command(cli, tmp_path):
    cli("generate", "city", "--nodes", 400, "--out", tmp_path / "city.gr")
    status, out, _ = cli("split", tmp_path / "city.gr", "--parts", 4, "--out", tmp_path / "city")
    assert status == 0 and "400 nodes" in out and "4 parts" in out
    assert_is_split_of(open_split(tmp_path / "city"), city(400, 0))
    status, _, error = cli("split", "city.gr", "--parts", 4, "--out", "city", "--workers", 2)
    assert status == 2 and "--prepare" in error

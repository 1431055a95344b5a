"""A file that is written over in place, as `cp` does, while a program has it open."""

import gc
import os
import shutil

import numpy as np
import psutil
import pytest

import distauction as da
from distauction.core import snapshot
from distauction.formats.problems.numpy_file import read_array_or_source
from distauction.generators.paths import city
from tests.path_oracles import scipy_distances
from tests.programs import output_of, small_disk

CONTENT = np.random.default_rng(0).bytes(300_001)


@pytest.fixture(params=["read", "mapped"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(snapshot, "LEAST_MAPPED", 1 if request.param == "mapped" else 2**60)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file").write_bytes(CONTENT)
    return tmp_path / "file"


@pytest.mark.parametrize("nodes", [2500, 9], ids=["as long", "shorter"])
def test_a_graph_keeps_its_answers(either_way, nodes, tmp_path):
    old, new = city(2500, 0), city(nodes, 0)
    da.write_graph(da.prepare(old), tmp_path / "open.graph")
    da.write_graph(da.prepare(new.replace(weight=new.weight * 2)), tmp_path / "new.graph")
    graph = da.read_graph(tmp_path / "open.graph")
    shutil.copyfile(tmp_path / "new.graph", tmp_path / "open.graph")
    assert np.array_equal(graph.weight, old.weight)
    assert np.array_equal(da.path_tree(graph, 1).distances, scipy_distances(old, 0))


def test_a_split_keeps_its_answers_or_refuses(either_way, tmp_path):
    old = city(2500, 0)
    used = da.split_graph(old, tmp_path / "open", parts=3, prepare=True)
    unused, tree = da.read_graph(tmp_path / "open"), da.path_tree(used, 1)
    da.split_graph(city(900, 1), tmp_path / "new", parts=3, prepare=True)
    shutil.copytree(tmp_path / "new", tmp_path / "open", dirs_exist_ok=True)
    assert np.array_equal(tree.distances, scipy_distances(old, 0))
    with pytest.raises(da.InputError, match="another split"):
        da.path_tree(unused, 1)


def test_a_matrix_keeps_its_numbers(either_way, tmp_path):
    np.save(tmp_path / "costs.npy", costs := np.arange(10_000.0).reshape(100, 100))
    matrix = read_array_or_source(tmp_path / "costs.npy")
    np.save(tmp_path / "costs.npy", np.zeros((2, 2)))
    assert np.array_equal(matrix, costs)


def test_a_change_during_the_copy_is_refused(file, monkeypatch):
    copy = snapshot._copy
    monkeypatch.setattr(snapshot, "_copy", lambda *ends: (copy(*ends), os.truncate(file, 9)))
    with pytest.raises(OSError, match="changed while"):
        snapshot.Snapshot(file)


def test_a_system_that_cannot_copy_in_the_kernel(file, monkeypatch):
    monkeypatch.delattr(os, "copy_file_range", raising=False)
    assert snapshot.Snapshot(file).content.tobytes() == CONTENT


def test_the_copy_has_no_name_and_ends_with_its_last_view(file):
    def copies():
        gc.collect()
        return sum(str(file.parent) in each.path for each in psutil.Process().memory_maps(False))

    view = snapshot.Snapshot(file).content[-5:]
    assert (copies(), view.tobytes(), os.listdir(file.parent)) == (1, CONTENT[-5:], ["file"])
    del view
    assert copies() == 0


def test_a_graph_opens_with_no_room_for_a_copy(tmp_path):
    program = (
        "import os, sys, tempfile, distauction as da\n"
        "from distauction.generators.paths import city\n"
        "tempfile.tempdir, file = sys.argv[1], sys.argv[1] + '/city.graph'\n"
        "da.write_graph(old := city(10_000, 0), file)\n"
        "graph, size = da.read_graph(file), os.path.getsize(file)\n"
        "os.truncate(file, 0)\n"
        "print(size > 2**19, (graph.weight == old.weight).all())"
    )
    assert output_of(program, tmp_path, mounts=small_disk(tmp_path, "1m")) == ["True True"]

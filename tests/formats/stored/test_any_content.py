"""A stored file whose content was altered, even under a valid checksum, is refused or harmless.

`DISTAUCTION_FUZZ=50` makes the run fifty times as long.
"""

import os
import random
from contextlib import suppress

import numpy as np
import pytest

import distauction as da
from distauction.core.graph import with_details
from distauction.core.packing import pack, unpack
from distauction.formats.stored import graph as stored_graph
from distauction.formats.stored.checkpoint import Checkpoint
from distauction.formats.stored.envelope import write_stored

ROUNDS = 150 * int(os.environ.get("DISTAUCTION_FUZZ", "1"))
ARCS = {"from": [0, 0, 1, 2, 3], "to": [1, 2, 2, 3, 0], "cost": [1, 5, 2.5, 1, 4]}
GRAPH = da.Graph(ARCS["from"], ARCS["to"], weight=ARCS["cost"])
DISTANCES = [4.5, 3.5, 1, 0]
NUMBERS = [0, -1, 1, 4, 2**31 - 1, 2**62, 0.5, 5e-324, 1e308, -1e308, np.inf, -np.inf, np.nan]
VALUES = [*NUMBERS, 2**64 - 1, None, True, "", "7", b"", [], [[]], {}, {"digits": "9" * 99}]

pytestmark = pytest.mark.filterwarnings("ignore:overflow")


def altered(value, rng):
    """Change one thing, anywhere in nested maps, lists and arrays."""
    size = len(value) if isinstance(value, dict | list) else getattr(value, "size", 0)
    if not size or rng.random() < 0.1:
        return rng.choice(VALUES)
    if isinstance(value, np.ndarray):
        if rng.random() < 0.3:
            return rng.choice(
                [value[:-1], value[:0], value[None], value.T, value > 1, value.tolist()]
            )
        array = value.astype(rng.choice([value.dtype, value.dtype, np.float64]))
        with np.errstate(all="ignore"):
            place = rng.choice([slice(None), *range(array.size)])
            array.flat[place] = np.array(rng.choice(NUMBERS)).astype(array.dtype)
        return array
    copy = value.copy()
    at = rng.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
    if rng.random() < 0.1:
        del copy[at]
    else:
        copy[at] = altered(copy[at], rng)
    return copy


def versions(path):
    """Rewrite the file again and again: its bytes, its envelope, or the fields inside."""
    content, rng = path.read_bytes(), random.Random(path.name)
    envelope = unpack(content)
    for _ in range(ROUNDS):
        choice, at = rng.random(), rng.randrange(len(content))
        if choice < 0.1:
            rest = rng.choice([b"", rng.randbytes(1) + content[at + 1 :]])
            path.write_bytes(content[:at] + rest)
        elif choice < 0.2:
            path.write_bytes(pack(altered(envelope, rng)))
        elif isinstance(fields := altered(unpack(envelope["body"]), rng), dict):
            write_stored(path, envelope["kind"], envelope["version"], fields)
        yield path


@pytest.mark.parametrize("is_named", [False, True])
def test_an_altered_planner_is_right_about_the_graph_that_it_holds(tmp_path, monkeypatch, is_named):
    monkeypatch.setattr(stored_graph, "fingerprint", lambda *_, **__: "forged as well")
    graph = GRAPH
    if is_named:
        graph = da.Graph.from_table({**ARCS, "from": list("aabcd"), "to": list("bccda")})
        graph = with_details(graph, coordinates=np.ones((4, 2)), zones=np.arange(4) < 1)
    planner = da.Planner(graph, graph.nodes[3])
    planner.path_tree()
    planner.save(tmp_path / "planner")
    loaded = 0
    for path in versions(tmp_path / "planner"):
        with suppress(da.InputError, da.NegativeCycle):
            loaded += da.Planner.load(path).path_tree().verify()
    assert 0 < loaded < ROUNDS


def test_altered_prices_change_no_distance(tmp_path):
    stored_graph.save_prices(tmp_path / "prices", GRAPH, np.array(DISTANCES))
    loaded = 0
    for path in versions(tmp_path / "prices"):
        with suppress(da.InputError):
            prices = stored_graph.load_prices(path, GRAPH)
            assert da.path_tree(GRAPH, 3, prices=prices).distances.tolist() == DISTANCES
            loaded += 1
    assert 0 < loaded < ROUNDS


def test_an_altered_price_model_changes_no_distance(tmp_path):
    model = da.PriceModel.fit([GRAPH, GRAPH.replace(weight=GRAPH.weight + 1)])
    model.update(da.path_tree(GRAPH, 3))
    model.save(tmp_path / "model")
    loaded = 0
    for path in versions(tmp_path / "model"):
        with suppress(da.InputError):
            model = da.PriceModel.load(path)
            model.predict(GRAPH, 1)
            tree = da.path_tree(GRAPH, 3, prices=model.predict(GRAPH, 3))
            assert tree.distances.tolist() == DISTANCES
            model.update(tree)
            loaded += 1
    assert 0 < loaded < ROUNDS


@pytest.mark.parametrize("name", ["problem.msgpack", "block-000000000.msgpack"])
def test_an_altered_checkpoint_gives_only_what_could_be_distances(tmp_path, name):
    Checkpoint(tmp_path, ["this"], {"the word": "this"}).write(range(2), np.ones((2, 3)))
    refused = 0
    for _ in versions(tmp_path / name):
        try:
            rows = Checkpoint(tmp_path, ["this"], {"the word": "this"}).read(range(2), 3)
        except da.InputError:
            refused += 1
        else:
            assert rows.shape == (2, 3) and rows.dtype == float and (rows > -np.inf).all()
    assert refused > ROUNDS / 2

import enum
import math
import threading
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

import distauction as da
from distauction.distributed.protocol.network import Settings
from distauction.distributed.search.codec import Codec, classes_in
from distauction.distributed.simulation import Faults, SimulatedCluster
from tests.path_oracles import bellman_ford, random_graph
from tests.search.worlds import rough_ground, successors_of

CELLS = [tuple(cell) for cell in np.random.default_rng(0).integers(30, size=(64, 2)).tolist()]


@pytest.mark.parametrize(
    "settings",
    [Settings(), Settings(share_prices=False), Settings(exchange_interval=5, synchronous=True)],
)
def test_distances_are_exact_whatever_is_lost_or_delayed(settings):
    recoveries = 0
    for seed in range(15):
        stored = random_graph(seed, nodes=40, arcs=100, weights=(0, 0, 0.1, 2, 5, 30))
        expected = bellman_ford(stored, 0)
        prices = (expected * np.random.default_rng(seed).random(40)).tolist().__getitem__
        tree = da.path_tree(
            da.ImplicitGraph(successors_of(stored)[0]),
            0,
            range(40),
            prices=prices if seed % 2 else None,
            cluster=SimulatedCluster(
                [1, 2, 3, 7, 64][seed % 5], Faults(seed, crash=0.03), settings
            ),
        )
        np.testing.assert_allclose(tree.distances, expected, rtol=1e-9)
        recoveries += tree.stats.recoveries
    assert recoveries > 3


@pytest.mark.parametrize("origins", [CELLS, [(x, y) for x in range(22, 30) for y in range(22, 30)]])
def test_two_workers_share_the_calls_and_repeat_few(origins):
    calls, ground = Counter(), rough_ground(30)
    graph = da.ImplicitGraph(lambda cell: calls.update([cell]) or ground(cell))
    tree = da.path_tree(graph, (0, 0), origins, cluster=SimulatedCluster(2, Faults(1)))
    alone = da.ImplicitGraph(ground)
    assert tree.distances.tolist() == da.path_tree(alone, (0, 0), origins).distances.tolist()
    assert calls.total() <= 1.25 * alone.expansions
    assert min(worker.scans for worker in tree.stats.workers) > 0

    calls.clear()
    da.path_tree(graph, (0, 0), origins, cluster=SimulatedCluster(2, Faults(2)))
    assert calls.total() < 20


def test_shared_prices_save_scans():
    def scans(settings):
        cluster = SimulatedCluster(4, Faults(0), settings)
        graph = da.ImplicitGraph(rough_ground(30))
        return da.path_tree(
            graph, (0, 0), CELLS * 2 + [(x, 29) for x in range(30)], cluster=cluster
        ).stats.scans

    assert scans(Settings()) < scans(Settings(share_prices=False))


@pytest.mark.parametrize("workers", [1, 3, 100])
def test_the_limit_on_expansions_holds_for_all_workers_together(workers):
    calls, ground = Counter(), rough_ground(30)
    graph = da.ImplicitGraph(lambda cell: calls.update([cell]) or ground(cell), max_expansions=150)
    with pytest.raises(da.TimeLimit, match="max_expansions") as caught:
        da.path_tree(graph, (0, 0), CELLS, cluster=SimulatedCluster(workers, Faults(workers)))
    assert calls.total() == 150 and caught.value.partial.verify()


def test_prices_that_are_too_high_are_dropped_on_a_cluster_too():
    ground, cluster = rough_ground(30), SimulatedCluster(3, Faults(0))
    tree = da.path_tree(
        da.ImplicitGraph(ground), (0, 0), CELLS, prices=lambda c: 9 * sum(c), cluster=cluster
    )
    expected = da.path_tree(da.ImplicitGraph(ground), (0, 0), CELLS).distances
    assert tree.distances.tolist() == expected.tolist()


class Heading(enum.Enum):
    NORTH = 0
    SOUTH = 1


class Rights(enum.Flag):
    READ = 1
    WRITE = 2


class Cell(NamedTuple):
    x: int
    y: int


@dataclass(frozen=True, slots=True)
class Pose:
    cell: Cell
    heading: Heading


class Room:
    def __init__(self, name):
        self.name = name

    def __eq__(self, other):
        return self.name == other.name

    def __hash__(self):
        return hash(self.name)


@pytest.mark.parametrize(
    "state",
    [
        (None, True, -3, 2**80, -(2**63), 0.5, math.inf, 1j, "é\ud800", b"\xff"),
        frozenset([(1, frozenset()), ()]),
        Pose(Cell(1, 2), Heading.SOUTH),
        Rights.READ | Rights.WRITE,
        Room("hall"),
    ],
)
def test_a_state_arrives_equal_and_of_its_own_class(state):
    classes = classes_in([state])
    copy = Codec(classes).decode(Codec(classes).encode(state))
    assert copy == state and type(copy) is type(state) and hash(copy) == hash(state)


def test_numpy_numbers_travel_as_python_s():
    assert Codec([]).decode(Codec([]).encode((np.int32(3), np.float64(0.5)))) == (3, 0.5)


@pytest.mark.parametrize(
    ("state", "message"),
    [((1, object()), "object in a state"), (range(3), "a range"), (math.nan, "not equal")],
)
def test_a_state_that_cannot_travel_is_named(state, message):
    graph = da.ImplicitGraph(lambda _: [(state, 1)])
    with pytest.raises(da.InputError, match=message):
        da.shortest_path(graph, 0, 1, cluster=SimulatedCluster(2, Faults(0)))


def test_classes_defined_in_a_script_travel_on_ray(cluster):
    class Gear(enum.Enum):
        LOW = 1
        HIGH = 3

    @dataclass(frozen=True)
    class Car:
        place: int
        gear: Gear | None

    def drive(car):
        return [(Car(car.place + gear.value, gear), 1 + (gear != car.gear)) for gear in Gear]

    cars = [Car(place, None) for place in range(20)]
    options = {"destination": lambda car: car.place == 100, "origins": cars}
    tree = da.path_tree(da.ImplicitGraph(drive), cluster=cluster, **options)
    assert (
        tree.distances.tolist()
        == da.path_tree(da.ImplicitGraph(drive), **options).distances.tolist()
    )
    assert tree.path(cars[1]).nodes[-1] == Car(100, Gear.HIGH)
    assert len(tree.stats.workers) == 2 and tree.stats.messages > 0


def test_an_exception_on_a_ray_worker_arrives_with_its_class_and_trace(cluster):
    class Collision(Exception):
        def __init__(self, joint, state):
            super().__init__(f"the {joint} collides")
            self.state = state

    def check_the_arm(state):
        raise Collision("elbow", state)

    with pytest.raises(Collision) as caught:
        da.shortest_path(da.ImplicitGraph(check_the_arm), 7, 0, cluster=cluster)
    assert (str(caught.value), caught.value.state) == ("the elbow collides", 7)
    assert "check_the_arm" in caught.value.__notes__[0]
    with pytest.raises(ZeroDivisionError):
        da.shortest_path(da.ImplicitGraph(lambda state: 1 / state), 0, 1, cluster=cluster)


def test_a_method_of_an_object_that_holds_the_graph_travels(cluster):
    class Robot:
        def __init__(self):
            self.graph = da.ImplicitGraph(self.moves)

        def moves(self, place):
            return [(place + 1, 2)]

    assert da.shortest_path(Robot().graph, 0, 40, cluster=cluster).length == 80


def test_a_function_that_ray_cannot_carry_is_named(cluster):
    lock = threading.Lock()
    with pytest.raises(da.InputError, match="cannot send"):
        da.shortest_path(da.ImplicitGraph(lambda state: lock and []), 7, 0, cluster=cluster)

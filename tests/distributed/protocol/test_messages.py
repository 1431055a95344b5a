import pickle

import msgpack
import numpy as np
import pytest

import distauction as da
from distauction.core.packing import pack, unpack
from distauction.core.run import Run
from distauction.distributed.protocol.changes import encode_changes
from distauction.distributed.protocol.crew import Crew, Reply
from distauction.distributed.protocol.price_client import PriceClient
from distauction.distributed.protocol.role import Role
from distauction.distributed.protocol.server import PriceServer
from distauction.distributed.simulation import Faults, SimulatedCluster


@pytest.mark.parametrize(
    "array", [np.arange(6).reshape(2, 3).T, np.zeros((3, 0)), np.array([True]), np.ones(2, ">f8")]
)
def test_arrays_survive_packing(array):
    assert np.array_equal(unpack(pack({"array": array}))["array"], array)


@pytest.mark.parametrize(
    "payload",
    [
        msgpack.packb({"__array__": ["<i8", [10**12], b"12345678"]}),
        msgpack.packb({"__array__": ["<i8", [-1], b"12345678"]}),
        msgpack.packb({"__array__": ["|O", [1], b"12345678"]}),
        b"\xdd\xff\xff\xff\xff",  # A list that claims four billion entries.
        pack({"array": np.arange(9)})[:-3],
        pickle.dumps(np.arange(3)),
    ],
)
def test_false_sizes_objects_and_pickles_are_refused(payload):
    with pytest.raises(da.InputError, match="malformed"):
        unpack(payload)


def test_changes_travel_in_the_smaller_form():
    price = np.arange(10_000)
    assert len(pack(encode_changes(price, price < 10))) < 300
    assert len(pack(encode_changes(price, price > 10))) < 41_000


def exchange(server, client, epoch):
    client.absorb(unpack(pack(server.handle(unpack(pack(client.request(epoch)))))), epoch)


def test_a_restarted_server_takes_whole_vectors_only():
    client = PriceClient("price", np.array([5, 0, 2]))
    exchange(PriceServer({"epoch": 0, "sizes": {"price": 3}}, None), client, 0)
    client.price[1] = 4
    restarted = PriceServer({"epoch": 1, "sizes": {"price": 3}}, None)
    exchange(restarted, client, 0)
    assert not restarted.vectors
    exchange(restarted, client, 1)
    assert restarted.vectors["price"].price.tolist() == [5, 4, 2]


def test_the_server_refuses_a_vector_of_another_size():
    server = PriceServer({"epoch": 0, "sizes": {"price": 3}}, None)
    with pytest.raises(da.ClusterError, match="does not fit"):
        exchange(server, PriceClient("price", np.arange(9)), 0)


class Tally(Role):
    seen = ()

    def handle(self, request):
        self.seen += (request["item"],)
        return {"seen": self.seen}


@pytest.mark.parametrize("seed", range(10))
def test_requests_are_handled_once_and_in_order(seed):
    with Crew(SimulatedCluster(1, Faults(seed, drop=0.4, repeat=0.4)), Tally, {}, Run()) as crew:
        for item in range(20):
            crew.ask(0, {"item": item})
        replies = {}
        while len(replies) < 20:
            if isinstance(event := crew.wait(), Reply):
                assert event.number not in replies
                replies[event.number] = event.body["seen"]
    assert all(seen == list(range(number + 1)) for number, seen in replies.items())

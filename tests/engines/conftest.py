import pytest

import distauction as da
from distauction.distributed.simulation import Faults, SimulatedCluster
from distauction.engines import hierarchy_blocks
from distauction.paths.dijkstra import small

#: Every way in which a path question can be answered exactly.
FORMS = [
    "small",
    "plain",
    "prepared",
    "prepared with shared trees",
    "cluster",
    "prepared cluster",
    "split",
    "prepared split",
    "split cluster",
]


class Form:
    def __init__(self, name, folder):
        self.name, self._folder = name, folder

    def takes(self, graph):
        """A split graph has no negative lengths, and none whose sum overflows."""
        weight = graph.weight[graph.weight < float("inf")]
        return "split" not in self.name or ((weight >= 0).all() and (weight < 1e300).all())

    def options(self):
        return {"cluster": SimulatedCluster(2, Faults(0))} if "cluster" in self.name else {}

    def of(self, graph):
        """Return what to ask in place of `graph`, and the options to ask with."""
        options = self.options()
        if "split" in self.name:
            prepare = "prepared" in self.name
            return da.split_graph(graph, self._folder, parts=3, prepare=prepare), options
        return da.prepare(graph) if "prepared" in self.name else graph, options


@pytest.fixture(params=FORMS)
def form(request, tmp_path, monkeypatch):
    if request.param != "small":
        monkeypatch.setattr(small, "SMALL", 0)
    if "shared trees" in request.param:
        monkeypatch.setattr(hierarchy_blocks, "LEAST_PAIRS", 2)
    return Form(request.param, tmp_path / "parts")

"""Workers for the blocks of a matrix."""

from distauction.certify.paths.trees import check_tree
from distauction.core.errors import NegativeCycle
from distauction.core.graph import Details, details_of, labelled_graph
from distauction.core.labels import Labels
from distauction.distributed.protocol.network import Message
from distauction.distributed.protocol.role import Context, Role
from distauction.paths.matrices.trees import Forest, Work
from distauction.paths.solution import TreeSolution


def describe(forest: Forest) -> Message:
    """Return what a `MatrixWorker` starts from."""
    graph = forest.graph
    return {
        "n_nodes": graph.n_nodes,
        "arcs": (graph.tails, graph.heads),
        "weight": graph.weight,
        "zones": details_of(graph).zones,
        "forest": (forest.roots, forest.leaves, forest.may_refresh),
    }


class MatrixWorker(Role):
    """Builds trees, and checks each one's certificate."""

    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        labels, details = Labels(range(data["n_nodes"])), Details(zones=data["zones"])
        (tails, heads), (roots, leaves, may_refresh) = data["arcs"], data["forest"]
        graph = labelled_graph(labels, tails, heads, details, weight=data["weight"])
        self._forest = Forest(graph, roots, leaves, may_refresh)

    def handle(self, request: Message) -> Message:
        block = range(request["start"], request["stop"])
        try:
            return {"rows": self._forest.distances(block, self.context, self._check)}
        except NegativeCycle as error:
            return {"cycle": error.arcs}

    def _check(self, root: int, tree: TreeSolution) -> None:
        graph, leaves = self._forest.graph, self._forest.leaves
        check_tree(graph, root, leaves, tree.distances, tree.next_arc, tree.prices, tree.gap)


class BlockWorker(Role):
    """Does blocks of the work that it was sent, such as the sweeps that one matrix needs."""

    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._work: Work = data["work"]

    def handle(self, request: Message) -> Message:
        try:
            return {"rows": self._work(range(request["start"], request["stop"]), self.context)}
        except NegativeCycle as error:
            return {"cycle": error.arcs}

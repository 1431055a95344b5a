"""Learned starting prices."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from distauction.api.paths.path import Path
from distauction.api.paths.results import PathTree
from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.graph import Graph, GraphLike, labels_of, topology_of
from distauction.core.run import Run, positive_integer
from distauction.core.stats import Stats
from distauction.core.types import Floats, Node
from distauction.engines.graphs import whole_graph
from distauction.formats.stored.envelope import read_stored, write_stored
from distauction.learning.patterns import Pattern, find_patterns
from distauction.learning.potentials import choose_landmarks
from distauction.learning.predictor import Predictor
from distauction.learning.storage import KIND, VERSION, from_fields, to_fields
from distauction.learning.training import train
from distauction.tables.convert import as_graph

#: Lengths near the ends of the range of floats overflow a model's sums. That only spoils advice.
_QUIET: dict[str, Any] = {"over": "ignore", "invalid": "ignore"}


class PriceModel:
    """Predicts starting prices for any destination of one network, whose lengths vary.

    Make one with `fit` or `load`. A bad model may cost time, never exactness.

    Attributes
    ----------
    stats
        The work of all `predict` and `update` calls so far, which no result's `stats` includes.
        Most of it is done once for each new `Graph`.

    Examples
    --------
    >>> import distauction as da
    >>> from distauction import Graph, PriceModel
    >>> road = Graph([0, 1, 2, 1, 2, 3], [1, 2, 3, 0, 1, 2])
    >>> model = PriceModel.fit([road.replace(weight=minutes) for minutes in (10, 11)])
    >>> today = road.replace(weight=[12, 14, 12, 12, 12, 12])
    >>> da.shortest_path(today, 0, 3, prices=model.predict(today, 3)).length
    38.0
    """

    def __init__(self, predictor: Predictor) -> None:
        if not isinstance(predictor, Predictor):
            raise InputError("make a PriceModel with PriceModel.fit or PriceModel.load")
        self._predictor, self._lock = predictor, threading.Lock()
        self._n_nodes = len(predictor.patterns[0].potentials)
        self.stats = Stats(engine="landmark bounds")

    @classmethod
    @np.errstate(**_QUIET)
    def fit(
        cls,
        graphs: Iterable[GraphLike],
        destinations: Iterable[Node] | None = None,
        *,
        patterns: Sequence[int | str] | None = None,
        regressor: Any = None,
        landmarks: int = 16,
        penalty: float = 20,
        max_slack: float = 0.02,
        seed: int = 0,
    ) -> Self:
        """Train on graphs that have the same arcs and various lengths.

        Parameters
        ----------
        destinations
            Those of the instances that are solved for training; by default, random ones.
        patterns
            A name for each graph, such as "rush" or "night". By default, like graphs are grouped.
        regressor
            An unfitted scikit-learn regressor, a copy of which predicts for each pattern.
        landmarks
            Each adds 8 bytes a node to a pattern, and tightens the prices.
        penalty
            The weight of arc discrepancies in the loss, against the error in distance. More gives
            lower prices that need less repair.
        max_slack
            The largest share by which the default model lowers its prices to spare their repair.
            For lengths that stray further from their pattern, it solves its landmarks' trees
            again instead: more work for each graph, and less for each query.
        """
        instances = _check_graphs(graphs)
        first, run, random = instances[0], Run(), np.random.default_rng(seed)
        count = positive_integer(landmarks, "landmarks")
        for name, value in ("penalty", penalty), ("max_slack", max_slack):
            if not (isinstance(value, Real) and 0 <= value < np.inf):
                raise InputError(f"{name} must be a number, 0 or more, not {value!r}")
        if regressor is not None and not _is_regressor(regressor):
            raise InputError(f"regressor must be an object with fit and predict, not {regressor!r}")
        roots = None
        if destinations is not None:
            roots = labels_of(first).positions(destinations, "destination").tolist() or None
        names = find_patterns(instances) if patterns is None else _check_names(patterns, instances)
        chosen, learned = choose_landmarks(topology_of(first), count, random, run), []
        for label in dict.fromkeys(names):
            members = [graph for graph, own in zip(instances, names, strict=True) if own == label]
            learned.append(Pattern.of(label, members, chosen, run))
            train(learned[-1], members, roots, regressor, float(penalty), random, run)
        return cls(Predictor(chosen, learned, float(max_slack)))

    def predict(self, graph: GraphLike, destination: Node) -> Floats:
        """Return a price for each node, to pass as `prices=` with this graph and destination.

        The default model checks itself against a `Graph` once. A solver that is given that same
        object, and these prices unchanged, then has nothing to check or repair.
        """
        graph = self._check_graph(graph)
        root = labels_of(graph).position(destination, "destination")
        with self._working() as run:
            return self._predictor.predict(graph, root, run)

    def update(self, result: Path | PathTree) -> None:
        """Learn from a result of `shortest_path` or `path_tree`: its lengths, and its prices."""
        if not isinstance(result, Path | PathTree):
            raise InputError(
                "update takes what shortest_path or path_tree returned for a stored graph, "
                f"not {type(result).__name__}"
            )
        graph = self._check_graph(whole_graph(result._graph))
        if isinstance(result, Path):
            destination, solved = int(result._ends[1]), graph.tails[result.arcs]
        else:
            destination, solved = result._root, result._leaves
        in_tree = np.zeros(graph.n_nodes, np.bool_)
        in_tree[solved] = not result.gap
        with self._working() as run:
            self._predictor.update(graph, destination, result.prices, in_tree, run)

    def pattern(self, graph: GraphLike) -> int | str:
        """Return the name of the pattern that the graph's lengths are most like."""
        graph = self._check_graph(graph)
        with self._working() as run:
            return self._predictor.recognise(graph, run).pattern.name

    def save(self, path: PathLike) -> None:
        """Write the default model to a file, whole or not at all."""
        with self._lock:
            write_stored(path, KIND, VERSION, to_fields(self._predictor))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote. Nothing in the file is run."""
        return cls(read_stored(path, KIND, VERSION, from_fields))

    def __repr__(self) -> str:
        names = [pattern.name for pattern in self._predictor.patterns]
        return f"PriceModel({self._n_nodes:,} nodes, patterns {names})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._predictor.without_graphs(),)

    def _check_graph(self, graph: GraphLike) -> Graph:
        checked = as_graph(graph)
        if checked.n_nodes != self._n_nodes:
            raise InputError(
                f"the model was trained on {self._n_nodes:,} nodes, not {checked.n_nodes:,}"
            )
        return checked

    @contextmanager
    def _working(self) -> Iterator[Run]:
        with self._lock, np.errstate(**_QUIET):
            yield (run := Run())
            self.stats._add(run.counts)
            self.stats.seconds += run.finish().seconds


def _check_graphs(graphs: Any) -> list[Graph]:
    is_one = not isinstance(graphs, Iterable) or hasattr(graphs, "tocoo") or hasattr(graphs, "adj")
    instances = [as_graph(graph) for graph in ([graphs] if is_one else graphs)]
    if not instances or not instances[0].n_nodes:
        raise InputError("training needs at least one graph, with at least one node")
    first = instances[0]
    for at, graph in enumerate(instances):
        if not (
            graph.n_nodes == first.n_nodes
            and np.array_equal(graph.tails, first.tails)
            and np.array_equal(graph.heads, first.heads)
        ):
            raise InputError(
                f"graph {at} has other nodes or arcs than graph 0; a length of inf closes an arc"
            )
    return instances


def _check_names(patterns: Any, graphs: list[Graph]) -> list[Any]:
    names = list(patterns) if isinstance(patterns, Iterable) else []
    if len(names) != len(graphs) or not all(isinstance(name, str | Integral) for name in names):
        raise InputError(f"patterns needs a name or whole number for each graph ({len(graphs)})")
    return [str(name) if isinstance(name, str) else int(name) for name in names]


def _is_regressor(regressor: Any) -> bool:
    has_methods = hasattr(regressor, "fit") and hasattr(regressor, "predict")
    return has_methods and not isinstance(regressor, type)

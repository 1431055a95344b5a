"""Any mix of updates, queries, saves and loads, against Bellman-Ford in exact arithmetic."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

import distauction as da
from tests.path_oracles import bellman_ford, graphs

CLOSED = st.just(np.inf)
WEIGHTS = {
    "whole": st.integers(0, 4) | st.integers(0, 1000) | CLOSED,
    "decimal": st.integers(0, 300).map(lambda cents: cents / 100) | CLOSED,
    "float": st.floats(0, 100) | st.integers(0, 9) | CLOSED,
    "spread": st.sampled_from([0, 1e-300, 1e-9, 1 / 3, 1, 1e9, 1e18, 1e300, np.inf]),
    "negative": st.integers(-3, 12) | CLOSED,
    "negative float": st.floats(-1, -0.01) | st.floats(0.01, 10) | CLOSED,
    "negative and huge": st.sampled_from([0, 1, 7, -2, 2**30, 1e18, np.inf]),
}


def planner_machine(weights):
    class Machine(RuleBasedStateMachine):
        @initialize(data=st.data(), method=st.sampled_from(["auto", "auction"]))
        def start(self, data, method):
            graph = data.draw(graphs(weights))
            self.graph = graph.replace(weight=np.abs(graph.weight))
            self.node = st.integers(0, graph.n_nodes - 1)
            self.destination, self.method = data.draw(self.node), method
            self.planner = da.Planner(self.graph, self.destination, method=method)
            self.earlier = []

        def attempt(self, update, graph):
            if np.isneginf(bellman_ford(graph, self.destination)).any():
                with pytest.raises(da.NegativeCycle):
                    update()
            else:
                update()
                self.graph = graph
            assert np.array_equal(self.planner.graph.weight, self.graph.weight)

        @rule(data=st.data())
        def set_weights(self, data):
            if not self.graph.n_arcs:
                return
            change = st.tuples(st.integers(0, self.graph.n_arcs - 1), weights)
            arcs, values = zip(*data.draw(st.lists(change, min_size=1, max_size=4)), strict=True)
            weight = self.graph.weight.astype(float)
            for arc, value in zip(arcs, values, strict=True):
                weight[arc] = value
            self.attempt(
                lambda: self.planner.set_weights(arcs, values), self.graph.replace(weight=weight)
            )

        @rule(data=st.data(), weight=weights)
        def add_arc(self, data, weight):
            tail, head, graph = data.draw(self.node), data.draw(self.node), self.graph
            larger = da.Graph(
                np.append(graph.tails, tail),
                np.append(graph.heads, head),
                weight=np.append(graph.weight, weight),
                n_nodes=graph.n_nodes,
            )
            self.attempt(lambda: self.planner.add_arcs([tail], [head], [weight]), larger)

        @rule()
        def offer_nan(self):
            with pytest.raises(da.InputError):
                self.planner.set_weights([0, 0], [1, np.nan])

        @rule(data=st.data(), check_now=st.booleans())
        def query(self, data, check_now):
            origins = data.draw(st.lists(self.node, min_size=1, max_size=6))
            tree = self.planner.path_tree(origins)
            expected = bellman_ford(self.graph, self.destination)[origins]
            noise = 1e-14 * (self.graph.weight < 0).any()
            np.testing.assert_allclose(tree.distances, expected, rtol=1e-9, atol=noise)
            assert not check_now or tree.verify()
            self.earlier.append(tree)

        @rule()
        def save_and_load(self):
            with tempfile.TemporaryDirectory() as folder:
                self.planner.save(Path(folder) / "planner")
                self.planner = da.Planner.load(Path(folder) / "planner", method=self.method)

        def teardown(self):
            assert all(tree.verify() for tree in getattr(self, "earlier", []))

    return Machine


@pytest.mark.parametrize("kind", WEIGHTS)
def test_a_planner_always_agrees_with_a_fresh_solve(kind):
    limits = settings(max_examples=20, stateful_step_count=25, phases=[Phase.generate])
    run_state_machine_as_test(planner_machine(WEIGHTS[kind]), settings=limits)

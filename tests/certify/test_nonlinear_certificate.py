import numpy as np
import pytest

import distauction as da
from distauction.certify.nonlinear.duality import measure, shortfall
from distauction.problems.nonlinear.problem import state_problem

GRAPH = da.Graph([0, 0], [1, 1], weight=2, capacity=[10, np.inf], supply=[6, -5])
COSTS = [
    None,
    da.Quadratic([1, 2], [1, 0.5]),
    da.Power(1, [1, 2], 3.5),
    da.PiecewiseLinear([1, 4], [1, 2, 7]),
    da.Derivative(np.exp),
]


@pytest.mark.parametrize("costs", COSTS)
def test_the_gap_bounds_the_error_of_any_flow_at_any_prices(costs):
    best = da.gain_flow(GRAPH, [0.9, 1], costs, at_most=True)
    problem, rng = state_problem(GRAPH, costs, [0.9, 1], True), np.random.default_rng(0)
    for first in np.linspace(0, 5, 12):
        prices = best.prices + rng.normal(size=2) * rng.choice([0, 0.1, 3])
        found = measure(problem, np.array([first, 5 - 0.9 * first]), prices)
        assert -1e-7 <= found.cost - best.cost <= found.gap + 1e-7


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize(
    "fault", ["balance", "bounds", "dearer", "cost", "prices", "offset", "nan"]
)
def test_verify_notices_a_spoiled_answer(costs, fault):
    result = da.gain_flow(GRAPH, [0.9, 1], costs, at_most=True)
    if fault == "cost":
        result.cost *= 1 + 1e-7
    elif fault in ("prices", "offset"):
        result.prices -= [0, 0.5] if fault == "prices" else 1e20
    else:
        changes = {"balance": [0, 1e-6], "bounds": [-10, 9], "dearer": [0.1, -0.09], "nan": np.nan}
        result.flow += changes[fault]
        if fault == "dearer":
            result.cost = measure(result._problem, result.flow, result.prices).cost
    with pytest.raises(da.VerificationError):
        result.verify()


def test_no_weights_refute_a_feasible_problem():
    problem, rng = state_problem(GRAPH, None, [0.9, 1], True), np.random.default_rng(0)
    assert not any(shortfall(problem, rng.normal(size=2)) for _ in range(200))
    assert shortfall(state_problem(GRAPH, None, 0.5), np.array([-0.5, -1])) == 2

"""A flow problem with convex costs and gains, checked and spelled out arc by arc.

    minimise    the sum of f(x) over the arcs
    subject to  flow out - gain·flow in = supply at each node (or <= where `at_most`)
                lower <= x <= upper

The solver and its certificate both start from this statement, and share nothing else.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from distauction.core.arrays import numbers, refuse
from distauction.core.errors import Infeasible, InputError
from distauction.core.graph import Graph, describe_arc, details_of, labels_of
from distauction.core.run import positive_number
from distauction.core.types import Floats, Integers, Mask
from distauction.problems.flows.rounding import DOUBLE, rounding_of
from distauction.problems.nonlinear.costs import Cost, PiecewiseLinear, Power, Quadratic

#: The relative duality gap at which to stop, and the least that double precision can prove.
TOLERANCE, LEAST_TOLERANCE = 1e-8, 1e-11


class Steps(NamedTuple):
    """Piecewise linear costs, a row for each arc. Short rows end in breakpoints of `inf`."""

    arcs: Integers
    breakpoints: Floats
    slopes: Floats


class Supplied(NamedTuple):
    """Costs given by a user's derivative."""

    arcs: Integers
    function: Callable[[Floats], Any]

    def marginal(self, flow: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(flow.copy()))
        if values.dtype.kind not in "biuf" or values.shape not in ((), flow.shape):
            raise InputError(
                f"a Derivative's function must return a number for each of its {len(flow)} arcs, "
                f"but gave {values.dtype} of shape {values.shape}"
            )
        marginal = np.broadcast_to(values, flow.shape).astype(np.float64)
        refuse(
            np.isnan(marginal),
            lambda at: f"the derivative of arc {self.arcs[at]} is NaN at a flow of {flow[at]:g}",
        )
        return marginal


@dataclass
class Problem:
    """An arc in `steps` or `supplied` has that cost, and 0 in `linear` and `coefficient`."""

    graph: Graph
    gain: Floats
    lower: Floats
    upper: Floats
    supply: Floats
    at_most: Mask
    #: The cost linear·x + coefficient·|x|^exponent, with an exponent above 1.
    linear: Floats
    coefficient: Floats
    exponent: Floats
    tolerance: float
    steps: list[Steps] = field(default_factory=list)
    supplied: list[Supplied] = field(default_factory=list)


#: The fields of a `Problem` that are arrays over arcs or nodes.
ARRAYS = ("gain", "lower", "upper", "supply", "at_most", "linear", "coefficient", "exponent")


class Measure(NamedTuple):
    cost: float
    gap: float
    #: What the gap is relative to: the size of the cost, unless that is nearly 0.
    scale: float
    #: The part of the gap that prices of this size cannot avoid in floating point.
    rounding: float


def state_problem(
    graph: Graph, costs: Any, gain: Any = 1, at_most: Any = False, tolerance: float = TOLERANCE
) -> Problem:
    """Check a caller's arguments against the graph."""
    size = graph.n_arcs
    if not LEAST_TOLERANCE <= positive_number(tolerance, "tolerance") < 1:
        raise InputError(f"tolerance must be from {LEAST_TOLERANCE:g} to 1, not {tolerance!r}")

    def filled(values: Any, default: float, count: int) -> Floats:
        return np.full(count, default if values is None else values, np.float64)

    gains = numbers(gain, "gain", size).astype(np.float64)
    refuse(
        (gains <= 0) | np.isinf(gains),
        lambda arc: (
            f"{describe_arc(graph, arc)} has a gain of {gains[arc]:g}; "
            "a gain must be positive and finite"
        ),
    )
    supply = filled(graph.supply, 0, graph.n_nodes)
    problem = Problem(
        graph,
        gains,
        filled(graph.lower, 0, size),
        filled(graph.capacity, np.inf, size),
        supply,
        _limited_nodes(graph, supply, at_most),
        graph.weight.astype(np.float64),
        np.zeros(size),
        np.full(size, 2.0),
        float(tolerance),
    )
    if (gains == 1).all() and not problem.at_most.any():
        _even_out(supply)
    taken = np.zeros(size, np.int64)
    for cost in _as_list(costs):
        arcs = _chosen_arcs(cost.arcs, size)
        taken += np.bincount(arcs, minlength=size)
        refuse(taken > 1, lambda arc: f"{describe_arc(graph, arc)} is given two costs")
        if len(arcs):
            _add_cost(problem, cost, arcs)
    _close_arcs(problem)
    return problem


@np.errstate(all="ignore")
def _even_out(supply: Floats) -> None:
    """Make supplies add up to 0 if only their rounding is in the way, as with float32 thirds."""
    if abs(total := supply.sum()) > DOUBLE * np.abs(supply).sum():
        rounding = rounding_of(supply)
        if abs(total) <= rounding.sum():
            supply -= total * (rounding / rounding.sum())


def _as_list(costs: Any) -> list[Cost]:
    if costs is None:
        return []
    listed = list(costs) if isinstance(costs, list | tuple) else [costs]
    for cost in listed:
        if not isinstance(cost, Cost):
            raise InputError(
                "costs must be a Quadratic, PiecewiseLinear, Power or Derivative, "
                f"or a list of them, not {type(cost).__name__}"
            )
    return listed


def _limited_nodes(graph: Graph, supply: Floats, at_most: Any) -> Mask:
    if at_most is None or isinstance(at_most, bool | np.bool_):
        return (supply > 0) & bool(at_most)
    names: Any = list(at_most) if isinstance(at_most, Iterator) else at_most
    is_listed = isinstance(names, list | tuple) and len(names) > 0
    if getattr(names, "dtype", None) == np.bool_ or (
        is_listed and all(isinstance(name, bool | np.bool_) for name in names)
    ):
        return numbers(names, "at_most", graph.n_nodes, "node").astype(np.bool_)
    limited = np.zeros(graph.n_nodes, np.bool_)
    limited[labels_of(graph).positions(names)] = True
    return limited


def _chosen_arcs(arcs: Any, size: int) -> Integers:
    if arcs is None:
        return np.arange(size)
    positions = numbers(arcs, "arcs", item="entry")
    if np.asarray(arcs).dtype == np.bool_:
        return np.flatnonzero(numbers(arcs, "a mask of arcs", size))
    refuse(
        (positions < 0) | (positions >= size) | (positions != np.floor(positions)),
        lambda at: f"a cost names arc {positions[at]}, but the arcs are 0 to {size - 1}",
    )
    return positions.astype(np.int64)


def _add_cost(problem: Problem, cost: Cost, arcs: Integers) -> None:
    def check(bad: Mask, fault: str) -> None:
        refuse(bad, lambda at: f"{describe_arc(problem.graph, int(arcs[at]))} has {fault}")

    def parameter(name: str) -> Floats:
        item = "arc" if cost.arcs is None else "chosen arc"
        values = numbers(getattr(cost, name), name, len(arcs), item).astype(np.float64)
        closes = np.isposinf(values) & (name == "linear")
        check(np.isinf(values) & ~closes, f"an infinite value of {name}")
        return values

    problem.linear[arcs] = parameter("linear") if isinstance(cost, Quadratic | Power) else 0
    if isinstance(cost, Quadratic):
        problem.coefficient[arcs] = quadratic = parameter("quadratic")
        check(quadratic < 0, "a cost that is not convex: its quadratic term is negative")
    elif isinstance(cost, Power):
        coefficient, exponent = parameter("coefficient"), parameter("exponent")
        check(coefficient < 0, "a cost that is not convex: its coefficient is negative")
        check(exponent < 1, "a cost that is not convex: its exponent is below 1")
        curved = exponent > 1
        problem.coefficient[arcs[curved]] = coefficient[curved]
        problem.exponent[arcs[curved]] = exponent[curved]
        if (kinked := ~curved & np.isfinite(problem.linear[arcs])).any():
            slopes = problem.linear[arcs, None] + coefficient[:, None] * [-1, 1]
            problem.steps.append(Steps(arcs[kinked], np.zeros((kinked.sum(), 1)), slopes[kinked]))
            problem.linear[arcs[kinked]] = 0
    elif isinstance(cost, PiecewiseLinear):
        problem.steps.append(_steps(cost, arcs, check))
    elif callable(cost.function):
        problem.supplied.append(Supplied(arcs, cost.function))
    else:
        raise InputError(f"a Derivative needs a function, not {cost.function!r}")


def _steps(cost: PiecewiseLinear, arcs: Integers, check: Callable[[Any, str], None]) -> Steps:
    breakpoints, n_breakpoints = _rows(cost.breakpoints, "breakpoints", len(arcs))
    slopes, n_slopes = _rows(cost.slopes, "slopes", len(arcs))
    check(n_slopes != n_breakpoints + 1, "a cost that needs one more slope than breakpoints")
    check(~np.isfinite(slopes).all(axis=1), "a slope that is NaN or infinite")
    breakpoints = np.where(
        np.arange(breakpoints.shape[1]) < n_breakpoints[:, None], breakpoints, np.inf
    )
    check(~(breakpoints > -np.inf).all(axis=1), "a breakpoint that is NaN or -inf")
    check((breakpoints[:, 1:] < breakpoints[:, :-1]).any(axis=1), "breakpoints that decrease")
    check((np.diff(slopes) < 0).any(axis=1), "a cost that is not convex: its slopes decrease")
    return Steps(arcs, breakpoints, slopes)


def _rows(values: Any, name: str, size: int) -> tuple[Floats, Integers]:
    """Return a row for each arc, with short ones repeating their last entry, and their lengths."""
    try:
        try:
            table = np.atleast_1d(np.array(values, np.float64))
            table = np.tile(table, (size, 1)) if table.ndim == 1 else table
            lengths = np.full(len(table), table.shape[1])
        except ValueError:
            lengths = np.array([len(row) for row in values])
            entries = np.concatenate([[0.0], *values], dtype=np.float64)
            within = np.minimum(np.arange(1, lengths.max() + 1), lengths[:, None])
            table = entries[(np.cumsum(lengths) - lengths)[:, None] + within]
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers, or a list for each arc") from None
    if table.ndim != 2 or len(table) != size:
        raise InputError(f"{name} needs a list for each arc ({size}), but has shape {table.shape}")
    return table, lengths


def _close_arcs(problem: Problem) -> None:
    """Allow no flow on an arc of infinite weight, nor through a zone."""
    graph = problem.graph
    no_forward = no_backward = np.isinf(graph.weight) | np.isinf(problem.linear)
    problem.linear[no_forward] = 0
    if (zones := details_of(graph).zones) is not None:
        sends_none, takes_none = zones & (problem.supply <= 0), zones & (problem.supply >= 0)
        no_forward = no_forward | sends_none[graph.tails] | takes_none[graph.heads]
        no_backward = no_backward | takes_none[graph.tails] | sends_none[graph.heads]
    for arc in np.flatnonzero(no_forward & (problem.lower > 0))[:1].tolist():
        raise Infeasible(
            f"{describe_arc(graph, arc)} is closed, but must carry {problem.lower[arc]:g}",
            amount=float(problem.lower[arc]),
        )
    problem.upper[no_forward] = 0
    problem.lower[no_backward] = np.maximum(problem.lower[no_backward], 0)

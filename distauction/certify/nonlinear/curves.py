"""Convex costs, evaluated straight from their statement."""

import numpy as np

from distauction.core.types import Floats, Mask
from distauction.problems.nonlinear.problem import Problem, Steps, Supplied

#: Lobatto's five-point rule on [0, 1]. It reads both ends, so no jump can hide beside one.
_NODES = 0.5 + 0.5 * np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
#: The error allowed in one step of an integral, relative to the whole.
_STEP_ERROR = 1e-12
#: It grows by this factor with each step, so that a noisy function cannot keep the steps tiny.
_LOOSENING = 1.02
#: Distances from the flow at which a user's derivative is read, relative to the largest flow.
_LADDER = 4.0 ** np.arange(-26, 27)


def arc_costs(problem: Problem, flow: Floats) -> Floats:
    cost = problem.linear * flow
    curved = problem.coefficient > 0
    cost[curved] += _power(problem.coefficient[curved], flow[curved], problem.exponent[curved])
    for steps in problem.steps:
        lengths = _lengths(steps, np.zeros(len(steps.arcs)), flow[steps.arcs])
        cost[steps.arcs] = (steps.slopes * lengths).sum(axis=1)
    for supplied in problem.supplied:
        cost[supplied.arcs] = _integral(supplied, flow[supplied.arcs])
    return cost


def least_slope(problem: Problem, reach: float) -> float:
    """Return the smallest size, 0 aside, of a cost's terms for each unit of a flow of `reach`."""
    curved = problem.coefficient > 0
    slopes = [problem.linear, problem.coefficient[curved] * reach ** (problem.exponent[curved] - 1)]
    slopes += [steps.slopes.ravel() for steps in problem.steps]
    for part in problem.supplied:
        slopes.append(part.marginal(np.clip(reach, problem.lower, problem.upper)[part.arcs]))
    sizes = np.abs(np.concatenate(slopes))
    least = sizes[sizes > 0].min(initial=np.inf)
    return float(least) if least < np.inf else 1.0


def steepest_slope(problem: Problem, flow: Floats) -> float:
    """Bound the size of the marginal cost at these flows, over the arcs that are open."""
    curve = problem.exponent * _power(problem.coefficient, flow, problem.exponent - 1)
    slopes = np.abs(problem.linear) + np.where(problem.coefficient > 0, curve, 0)
    for steps in problem.steps:
        slopes[steps.arcs] = np.abs(steps.slopes).max(axis=1)
    for part in problem.supplied:
        slopes[part.arcs] = np.abs(part.marginal(flow[part.arcs]))
    return float(slopes[problem.upper > problem.lower].max(initial=0))


def regret(problem: Problem, flow: Floats, tension: Floats, way: int) -> Floats:
    """Bound what each arc could gain by more flow (`way` 1) or less (-1), if paid its tension."""
    limit = problem.upper if way > 0 else problem.lower
    pay = tension - problem.linear
    with np.errstate(all="ignore"):
        gained = np.where(way * pay > 0, pay * (limit - flow), 0)
        curved = np.flatnonzero(problem.coefficient)
        pay, now = pay[curved], flow[curved]
        coefficient, exponent = problem.coefficient[curved], problem.exponent[curved]
        ratio = np.abs(pay) / coefficient / exponent
        logarithm = np.log(np.abs(pay)) - np.log(coefficient) - np.log(exponent)
        root = 1 / (exponent - 1)
        best = np.sign(pay) * np.where(_is_normal(ratio), ratio**root, np.exp(logarithm * root))
        best = np.clip(best, np.minimum(now, limit[curved]), np.maximum(now, limit[curved]))
        extra = _power(coefficient, best, exponent) - _power(coefficient, now, exponent)
        gained[curved] = np.where(np.isinf(best), np.inf, np.maximum(pay * (best - now) - extra, 0))
        for steps in problem.steps:
            lengths = _lengths(steps, flow[steps.arcs], limit[steps.arcs])
            profit = (tension[steps.arcs, None] - steps.slopes) * lengths
            gained[steps.arcs] = np.where(profit > 0, profit, 0).sum(axis=1)
    for supplied in problem.supplied:
        arcs = supplied.arcs
        gained[arcs] = _supplied_regret(supplied, flow[arcs], limit[arcs], tension[arcs], way)
    return gained


def _power(coefficient: Floats, flow: Floats, exponent: Floats) -> Floats:
    """Return `coefficient·|flow|^exponent`, even where the power alone is beyond floats."""
    with np.errstate(all="ignore"):
        power: Floats = np.abs(flow) ** exponent
        beyond = np.flatnonzero(~_is_normal(power) & (flow != 0))
        power *= coefficient
        logarithm = np.log(coefficient[beyond]) + exponent[beyond] * np.log(np.abs(flow[beyond]))
        power[beyond] = np.exp(logarithm)
    return power


def _is_normal(sizes: Floats) -> Mask:
    return (sizes >= np.finfo(float).tiny) & (sizes < np.inf)


def _lengths(steps: Steps, start: Floats, end: Floats) -> Floats:
    """Return how far the way from `start` to `end` runs along each piece, with its sign."""
    edges = np.pad(steps.breakpoints, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    edges = np.clip(edges, np.minimum(start, end)[:, None], np.maximum(start, end)[:, None])
    with np.errstate(invalid="ignore"):
        lengths = np.where(edges[:, 1:] > edges[:, :-1], np.diff(edges), 0)
    return lengths * np.where(end < start, -1, 1)[:, None]


def _supplied_regret(
    supplied: Supplied, flow: Floats, limit: Floats, tension: Floats, way: int
) -> Floats:
    """By convexity, the profit of each unit on a stretch is at most that at its near end."""
    gained, near = np.zeros(len(flow)), flow
    for distance in [*(_LADDER * (np.abs(flow).max() or 1)), np.inf]:
        profit = way * (tension - supplied.marginal(near))
        far = np.clip(flow + way * distance, np.minimum(flow, limit), np.maximum(flow, limit))
        pays = (profit > 0) & (near != limit)
        if not pays.any():
            break
        gained[pays] += profit[pays] * np.abs(far - near)[pays]
        near = np.where(pays, far, near)
        limit = np.where(pays, limit, near)
    return gained


def _integral(supplied: Supplied, end: Floats) -> Floats:
    """Integrate all arcs from 0, each with a step of its own that shrinks at kinks and jumps."""

    def rule(at: Floats, step: Floats) -> Floats:
        flows = end * np.minimum(at + step * _NODES[:, None], 1)
        values = np.array([supplied.marginal(flow) for flow in flows])
        # A convex cost's derivative is infinite only at an end of its range, which has no area.
        return step * (_WEIGHTS[:, None] * np.where(np.isinf(values), 0, values)).sum(axis=0)  # type: ignore[no-any-return]

    total, at, step = np.zeros(len(end)), np.zeros(len(end)), np.ones(len(end))
    size = sum(np.abs(rule(at + quarter / 4, step / 4)) for quarter in range(4))
    allowed = _STEP_ERROR * size
    while (at < 1).any():
        allowed = allowed * _LOOSENING
        step = np.minimum(step, 1 - at)
        halves = rule(at, step / 2) + rule(at + step / 2, step / 2)
        good = (np.abs(halves - rule(at, step)) <= allowed) | (step < 2.0**-48)
        total[good] += halves[good]
        at[good] += step[good]
        step *= np.where(good, 1.5, 0.3)
    return total * end

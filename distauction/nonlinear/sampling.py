"""A user's derivative, read at flows that close in on the answer.

A kernel cannot call Python, so it sees the line through the readings. Each round splits the piece
that holds an arc's flow, which finds kinks and jumps too. The certificate needs no such line.
"""

import numpy as np

from distauction.core.arrays import refuse
from distauction.core.graph import describe_arc
from distauction.core.types import Floats
from distauction.problems.nonlinear.problem import Problem, Supplied

#: The first readings, relative to the total supply; the last counts as infinitely far.
LADDER = 2.0 ** np.array([-20, -16, -13, -10, -8, -6, -4, -3, -2, -1, 0, 2, 5, 10, 20, 35, 50])
#: Shares of the range by which readings stand off a bound at which the derivative is infinite.
APPROACH = 8.0 ** -np.arange(1, 15)
#: Pieces that one is split into. More mean fewer rounds, and more calls in each.
SPLIT = 8
#: Earlier readings kept on each side of the flow. More cost memory; fewer, repeated work.
KEPT = 12
#: A piece that rises by less than this share is not split: rounding would decide its slope.
LEAST_RISE = 1e-9
#: Stands for an infinite marginal cost.
STEEPEST = 1e100


class Samples:
    """`flows` and `marginals` have a row for each arc, in rising order."""

    def __init__(self, problem: Problem, part: Supplied, volume: float) -> None:
        self.arcs, self._part, self._graph = part.arcs, part, problem.graph
        lower = problem.lower[part.arcs]
        upper = np.minimum(problem.upper[part.arcs], np.maximum(lower, 0) + volume * LADDER[-1])
        rest = np.maximum(lower, 0)
        columns = [lower, upper, rest, *(rest + volume * step for step in LADDER)]
        columns += [lower + (upper - lower) * step / SPLIT for step in range(1, SPLIT)]
        if (lower < 0).any():
            columns += [rest - volume * step for step in LADDER]
        for bound, other in (lower, upper), (upper, lower):
            if np.isinf(part.marginal(bound)).any():
                columns += [bound + (other - bound) * share for share in APPROACH]
        self._coarse = self._read(np.clip(columns, lower, upper))
        self._merge(self._coarse)

    def refine(self, flow: Floats) -> None:
        rows, last = np.arange(len(flow)), self.flows.shape[1] - 1
        below = (self.flows < flow[:, None]).sum(axis=1)
        through = (self.flows <= flow[:, None]).sum(axis=1)
        columns = []
        for above, offset in (below, 1), (through, 0.5):
            left, right = np.maximum(above - 1, 0), np.minimum(above, last)
            low, high = self.marginals[rows, left], self.marginals[rows, right]
            start = self.flows[rows, left]
            width = (self.flows[rows, right] - start) * (high - low > LEAST_RISE * np.abs(low))
            columns += [start + width * (step + offset) / (SPLIT + 0.5) for step in range(SPLIT)]
        near = np.clip(
            np.hstack([below[:, None] - 1 - np.arange(KEPT), through[:, None] + np.arange(KEPT)]),
            0,
            last,
        )
        kept = self.flows[rows[:, None], near], self.marginals[rows[:, None], near]
        self._merge(self._coarse, kept, self._read(np.array(columns)))

    def _read(self, columns: Floats) -> tuple[Floats, Floats]:
        marginals = np.array([self._part.marginal(flow) for flow in columns])
        return columns.T, np.clip(marginals, -STEEPEST, STEEPEST).T

    def _merge(self, *readings: tuple[Floats, Floats]) -> None:
        flows, marginals = (np.hstack(tables) for tables in zip(*readings, strict=True))
        order = np.argsort(flows, axis=1)
        self.flows = np.take_along_axis(flows, order, axis=1)
        marginals = np.take_along_axis(marginals, order, axis=1)
        self.marginals = np.maximum.accumulate(marginals, axis=1)
        # Near a root, a sum of larger terms may well round downhill.
        size = np.abs(marginals) + 1e-3 * np.median(np.abs(self._coarse[1]), axis=1, keepdims=True)
        falls = self.marginals - marginals > LEAST_RISE * size
        refuse(
            falls.any(axis=1),
            lambda row: (
                f"{describe_arc(self._graph, int(self.arcs[row]))} has a cost that is not convex: "
                f"its derivative falls before a flow of {self.flows[row, falls[row].argmax()]:g}"
            ),
        )

"""The result of optimal transport."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from distauction.api.result import Result
from distauction.bipartite.transport.masses import Masses
from distauction.bipartite.transport.problem import Routed
from distauction.certify.bipartite.duality import ROUNDING, TOLERANCE
from distauction.certify.bipartite.transport import check_transport
from distauction.core.fixed import exact_dot
from distauction.core.stats import Stats
from distauction.core.types import Array
from distauction.plots.transport import draw_plan
from distauction.problems.bipartite.pairs import Pairs, Points


class TransportPlan(Result):
    """An optimal plan. It keeps a cost matrix itself, not a copy, for `verify`.

    Attributes
    ----------
    cost
        The total; an `int` if the masses and the cost matrix are integers.
    plan
        A SciPy sparse array (CSR) of the mass on each pair, with fewer entries than there are rows
        and columns together.
    prices
        The duals, as a pair of arrays `(rows, cols)`: `rows[i] + cols[j]` is at most the cost of
        the pair, and `a @ rows + b @ cols` is the total.
    """

    def __init__(
        self,
        problem: Pairs | Points,
        a: Array,
        b: Array,
        masses: Masses,
        routed: Routed,
        stats: Stats,
    ) -> None:
        self._problem, self._a, self._b = problem, a, b
        plan = routed.plan.select(np.lexsort((routed.plan.cols, routed.plan.rows)))
        self._rows, self._cols, self._costs = plan.rows, plan.cols, plan.cost
        self._amounts = masses.to_user(plan.amount)
        self.prices, self.stats = routed.prices, stats
        self.cost: float = math.fsum((self._amounts * plan.cost).tolist())
        if isinstance(masses.mass, int) and masses.mass % masses.steps == 0 and masses.mass < 2**63:
            whole = plan.amount * (masses.mass // masses.steps)
            self._amounts = whole.astype(np.float64)
            is_whole = isinstance(problem, Pairs) and problem.values.dtype.kind != "f"
            if is_whole and np.abs(plan.cost).max() < 2**53:
                self.cost = exact_dot(whole, plan.cost.astype(np.int64))
        duals = self.prices.rows[plan.rows], self.prices.cols[plan.cols]
        gap = float(self._amounts @ (plan.cost - duals[0] - duals[1]))
        rounding = self._amounts @ (TOLERANCE * np.abs(plan.cost) + ROUNDING * np.abs(duals[1]))
        self.gap = gap if gap > rounding / 2 else 0.0

    @cached_property
    def plan(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self._amounts, (self._rows, self._cols)), shape=self._problem.shape)

    def _check(self) -> None:
        entries = self.plan.tocoo()
        plan = entries.row, entries.col, entries.data
        check_transport(self._problem, self._a, self._b, plan, self.cost, self.prices, self.gap)

    def _summary(self) -> dict[str, Any]:
        return {"cost": self.cost, "pairs": len(self._rows)}

    def _columns(self) -> dict[str, Array]:
        return {
            "row": self._problem.name(0, self._rows),
            "column": self._problem.name(1, self._cols),
            "mass": self._amounts,
            "unit_cost": self._costs,
        }

    def _document(self) -> dict[str, Any]:
        return {
            "problem": "transport",
            "metric": self._problem.metric if isinstance(self._problem, Points) else None,
            "objective": self.cost,
            "table": self._columns(),
            "rows": self._rows,
            "cols": self._cols,
            "prices": self.prices._asdict(),
        }

    def _draw(self) -> Any:
        plan = self._rows, self._cols, self._amounts
        return draw_plan(self._problem, self._a, self._b, plan, self.cost)

"""The result of optimal transport."""

from functools import cached_property
from typing import Any

import numpy as np

from distauction.api.result import Result
from distauction.bipartite.proof import Answer, checked_total
from distauction.bipartite.scales import LARGEST_INTEGER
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
        found: Answer,
        gap: float,
        stats: Stats,
    ) -> None:
        self._problem, self._a, self._b = problem, a, b
        order = np.lexsort((found.cols, found.rows))
        self._rows, self._cols, self._costs = (
            found.rows[order],
            found.cols[order],
            found.cost[order],
        )
        self._amounts = found.amount[order].astype(np.float64)
        self.prices, self.gap, self.stats = found.prices, gap, stats
        with np.errstate(over="ignore"):
            self.cost: float = checked_total(self._amounts * self._costs, found.prices, gap)
        if a.dtype.kind == found.amount.dtype.kind == "i" and _has_integer_costs(problem, found):
            self.cost = exact_dot(found.amount, found.cost.astype(np.int64))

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


def _has_integer_costs(problem: Pairs | Points, found: Answer) -> bool:
    """Return whether the costs are integers that floats held exactly, along with their duals."""
    if isinstance(problem, Points) or problem.values.dtype.kind == "f":
        return False
    used = found.cost, found.prices.rows[found.rows], found.prices.cols[found.cols]
    return bool(np.abs(np.concatenate(used)).max() <= LARGEST_INTEGER)

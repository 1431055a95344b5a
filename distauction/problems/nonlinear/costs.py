"""Descriptions of convex arc costs. They are checked when they meet a graph.

Each applies to every arc, or to the positions in `arcs`. A list of them mixes kinds, and an arc
that none of them names costs its `weight` for each unit.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from distauction.core.arrays import numbers, refuse
from distauction.core.types import Floats


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The cost `linear·x + quadratic·x²` of a flow x, in place of the arc's weight.

    Parameters
    ----------
    linear, quadratic
        One number, or one for each arc. `quadratic` may be 0 but not negative.
    arcs
        The positions (or a mask) of the arcs that it applies to; all by default.

    Examples
    --------
    >>> import distauction as da
    >>> from distauction import Graph, Quadratic
    >>> graph = Graph([0, 0], [1, 1], supply=[3, -3])
    >>> da.convex_flow(graph, Quadratic(0, [1, 2])).flow.round(6).tolist()
    [2.0, 1.0]
    """

    linear: ArrayLike
    quadratic: ArrayLike
    _: KW_ONLY
    arcs: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Power:
    """The cost `linear·x + coefficient·|x|^exponent` of a flow x.

    Parameters
    ----------
    linear, coefficient, exponent
        One number, or one for each arc; `coefficient` is 0 or more, and `exponent` 1 or more.
    arcs
        The positions (or a mask) of the arcs that it applies to; all by default.

    Examples
    --------
    >>> import distauction as da
    >>> from distauction import Graph, Power
    >>> graph = Graph([0, 0], [1, 1], supply=[3, -3])
    >>> da.convex_flow(graph, Power(0, [1, 4], 3)).flow.round(6).tolist()
    [2.0, 1.0]
    """

    linear: ArrayLike
    coefficient: ArrayLike
    exponent: ArrayLike
    _: KW_ONLY
    arcs: ArrayLike | None = None

    @classmethod
    def bpr(
        cls,
        free_flow_time: ArrayLike,
        capacity: ArrayLike,
        b: ArrayLike = 0.15,
        power: ArrayLike = 4,
        *,
        arcs: ArrayLike | None = None,
    ) -> "Power":
        """Return the cost whose marginal is the travel time of the BPR congestion curve.

        That time is `free_flow_time·(1 + b·(x/capacity)^power)`, and the cheapest flow is the
        user equilibrium. For the least total travel time, multiply `b` by `power + 1`.
        This `capacity` only scales the curve; it does not limit the flow.
        """
        given = {"free_flow_time": free_flow_time, "capacity": capacity, "b": b, "power": power}
        size = max(np.size(values) for values in given.values())
        time, scale, share, degree = (
            numbers(values, name, size).astype(np.float64) for name, values in given.items()
        )
        refuse(scale <= 0, lambda at: f"the BPR capacity of arc {at} is not positive")
        parameters = time, time * share / ((degree + 1) * scale**degree), degree + 1
        return cls(*(values[0] if size == 1 else values for values in parameters), arcs=arcs)


@dataclass(frozen=True, eq=False)
class PiecewiseLinear:
    """A cost that is 0 at no flow, and whose slope steps up at each breakpoint.

    Parameters
    ----------
    breakpoints, slopes
        One list for all the arcs, or a list for each; those may differ in length. There is one
        more slope than breakpoints: the first holds below the first breakpoint, the last above
        the last. Neither list may decrease.
    arcs
        The positions (or a mask) of the arcs that it applies to; all by default.

    Examples
    --------
    >>> import distauction as da
    >>> from distauction import Graph, PiecewiseLinear
    >>> graph = Graph([0, 0], [1, 1], weight=2, supply=[5, -5])
    >>> tariff = PiecewiseLinear([3], [1, 4], arcs=[0])
    >>> da.convex_flow(graph, tariff).flow.round(6).tolist()
    [3.0, 2.0]
    """

    breakpoints: Any
    slopes: Any
    _: KW_ONLY
    arcs: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Derivative:
    """A convex cost given by its derivative; it is 0 at no flow.

    Parameters
    ----------
    function
        Takes an array with a flow for each arc, within its bounds or nearer to 0, and returns
        their marginal costs. It may jump, or be infinite at a bound, but must never decrease.
    arcs
        The positions (or a mask) of the arcs that it applies to; all by default.

    Examples
    --------
    >>> import numpy as np
    >>> import distauction as da
    >>> from distauction import Derivative, Graph
    >>> graph = Graph([0, 0], [1, 1], weight=np.e, supply=[3, -3])
    >>> da.convex_flow(graph, Derivative(np.exp, arcs=[0])).flow.round(4).tolist()
    [1.0, 2.0]
    """

    function: Callable[[Floats], ArrayLike]
    _: KW_ONLY
    arcs: ArrayLike | None = None


Cost: TypeAlias = Quadratic | Power | PiecewiseLinear | Derivative

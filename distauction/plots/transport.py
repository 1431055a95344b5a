"""A picture of a transport plan."""

from typing import Any

import numpy as np

from distauction.core.types import Array, Floats
from distauction.plots.canvas import literal, new_figure, true_aspect, unwrapped
from distauction.problems.bipartite.pairs import Pairs, Points
from distauction.problems.bipartite.places import Places

#: More moves than this would hide each other, so a sample is drawn.
MOST_MOVES = 1000
#: A table with up to so many rows and columns shows their names and the amounts.
NAMED_LINES = 20
SOURCE, TARGET, MOVE = "#1f6fb2", "#d9541e", "#333333"


def draw_plan(
    problem: Pairs | Points, a: Array, b: Array, plan: tuple[Array, Array, Floats], cost: float
) -> Any:
    """Draw images side by side, points with their moves, or else the plan as a matrix."""
    if isinstance(problem, Pairs) or problem.x.shape[1] < 2:
        figure = new_figure(7, 6)
        _draw_matrix(figure.subplots(), problem, plan)
    elif problem.images is None:
        figure = new_figure(7, 6.5)
        _draw_points(figure.subplots(), problem, a, b, plan)
    else:
        figure = new_figure(12, 4.6)
        _draw_images(figure.subplots(1, 3, sharex=True, sharey=True), problem, a, b, plan)
    figure.suptitle(f"Transport plan: cost {cost:,.6g} on {len(plan[0]):,} pairs")
    return figure


def _draw_matrix(axes: Any, problem: Pairs | Points, plan: tuple[Array, Array, Floats]) -> None:
    rows, cols, amounts = plan
    if isinstance(problem, Points):
        rows, cols = problem.x[rows, 0], problem.y[cols, 0]
        axes.set(xlabel="to", ylabel="from")
    else:
        axes.set(xlabel="column", ylabel="row")
        axes.set(xlim=(-0.5, problem.shape[1] - 0.5), ylim=(problem.shape[0] - 0.5, -0.5))
        axes.locator_params(integer=True)
    size = max(3.0, (200 / max(*problem.shape, 8)) ** 2)
    marks = axes.scatter(cols, rows, size, amounts, marker="s", linewidths=0, vmin=0)
    axes.figure.colorbar(marks, label="mass")
    if isinstance(problem, Pairs) and problem.labels and max(problem.shape) <= NAMED_LINES:
        down, across = ([literal(name, 20) for name in side.tolist()] for side in problem.labels)
        axes.set_yticks(range(len(down)), down)
        axes.set_xticks(range(len(across)), across, rotation=30, ha="right")
        axes.set(xlabel="to", ylabel="from")
        for row, column, amount in zip(rows, cols, amounts, strict=True):
            colour = "black" if amount > amounts.max() / 2 else "white"
            axes.text(column, row, f"{amount:.4g}", color=colour, ha="center", va="center", size=7)


def _draw_points(
    axes: Any, points: Points, a: Array, b: Array, plan: tuple[Array, Array, Floats]
) -> None:
    size = np.clip(8000 / max(points.shape), 2, 60) / max(a.max(), b.max())
    is_geographic = isinstance(points, Places)
    both = np.vstack([points.x[:, :2], points.y[:, :2]])
    x, y = np.split(unwrapped(both) if is_geographic else both, [len(points.x)])
    for places, mass, colour, name in ((x, a, SOURCE, "from"), (y, b, TARGET, "to")):
        axes.scatter(*places.T, size * mass, colour, linewidths=0, label=name, zorder=2)
    _draw_moves(axes, x, y, plan)
    axes.set_aspect(true_aspect(both, is_geographic), "datalim")
    axes.legend(loc="upper left")


def _draw_images(
    panels: Any, points: Points, a: Array, b: Array, plan: tuple[Array, Array, Floats]
) -> None:
    assert points.images is not None
    sides = zip((a, b), points.images, ("Blues", "Oranges"), ("from", "to"), strict=True)
    for axes, (mass, shape, colours, name) in zip(panels[::2], sides, strict=True):
        axes.imshow(mass.reshape(shape), cmap=colours, vmin=0)
        axes.set_title(name)
    _draw_moves(panels[1], points.x[:, ::-1], points.y[:, ::-1], plan)
    height, width = np.max(points.images, axis=0)
    panels[1].set(aspect="equal", xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))


def _draw_moves(axes: Any, x: Floats, y: Floats, plan: tuple[Array, Array, Floats]) -> None:
    rows, cols, amounts = plan
    title = "moves"
    if len(rows) > MOST_MOVES:
        rng = np.random.default_rng(0)
        # The earliest of exponential clocks are a sample in proportion to mass.
        shown = np.argsort(rng.exponential(size=len(rows)) / amounts)[:MOST_MOVES]
        rows, cols, amounts = rows[shown], cols[shown], amounts[shown]
        title = f"{MOST_MOVES:,} moves, sampled by mass"
    axes.quiver(
        *x[rows].T,
        *(y[cols] - x[rows]).T,
        angles="xy",
        scale_units="xy",
        scale=1,
        color=MOVE,
        alpha=0.15 + 0.4 * amounts / amounts.max(),
        width=0.002,
        headwidth=5,
        zorder=1,
    )
    axes.set_title(title)

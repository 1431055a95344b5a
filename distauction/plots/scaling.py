"""The picture of a scaling experiment."""

from collections.abc import Sequence
from typing import Any

from distauction.plots.canvas import new_figure

_PANELS = {
    "seconds": "Time (s): median, least and most",
    "speed_up": "Speed-up over one worker",
    "scans": "Scans",
    "messages": "Messages",
    "bytes": "Bytes",
}
_STYLES = {"ray": {"linestyle": "-"}, "simulated": {"linestyle": "--", "markerfacecolor": "white"}}


def draw_scaling(rows: Sequence[Any], cores: int) -> Any:
    """Draw one panel for each figure, and one line for each variant and way of running it."""
    figure = new_figure(12, 7)
    figure.suptitle(f"{rows[0].scaling.capitalize()} scaling: {rows[0].problem}")
    *panels, key = figure.subplots(2, 3).flat
    variants = list(dict.fromkeys(row.variant for row in rows))
    counts = sorted({row.workers for row in rows})
    for axes, (name, title) in zip(panels, _PANELS.items(), strict=True):
        for variant, run_on in dict.fromkeys((row.variant, row.run_on) for row in rows):
            line = [row for row in rows if (row.variant, row.run_on) == (variant, run_on)]
            workers, colour = [row.workers for row in line], f"C{variants.index(variant)}"
            label = f"{variant} ({'on Ray' if run_on == 'ray' else run_on})"
            values = [getattr(row, name) for row in line]
            axes.plot(workers, values, marker="o", color=colour, label=label, **_STYLES[run_on])
            if name == "seconds":
                spread = [row.seconds_min for row in line], [row.seconds_max for row in line]
                axes.fill_between(workers, *spread, color=colour, alpha=0.2, linewidth=0)
        if name == "seconds":
            alone = dict(sorted((row.workers, row.seconds_alone) for row in rows))
            axes.plot(list(alone), list(alone.values()), ":k", label="the best single process")
        if counts[-1] > cores:
            label = f"more workers than the {cores} real cores"
            axes.axvspan(cores * 1.1, counts[-1] * 1.1, color="0.93", zorder=0, label=label)
        axes.set(title=title, xlabel="Workers", xscale="log", yscale="log")
        axes.set_xticks(counts, map(str, counts))
        axes.set_xticks([], minor=True)
    key.axis("off")
    key.legend(*panels[0].get_legend_handles_labels(), loc="center", fontsize="small")
    return figure

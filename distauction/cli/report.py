"""Deliver a result in the forms that `--out`, `--json` and `--plot` ask for."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from distauction.cli.terminal import note, number, say
from distauction.core.errors import InputError

if TYPE_CHECKING:
    from distauction.api.result import Result
    from distauction.core.graph import Named
    from distauction.core.stats import Stats

#: The most pairs that a summary lists.
SHOWN_PAIRS = 20


@dataclass(frozen=True)
class Report:
    """Make it before solving: it refuses at once what it could not write afterwards."""

    out: str | None = None
    json: bool = False
    plot: str | None = None

    def __post_init__(self) -> None:
        from distauction.formats.answers import output
        from distauction.formats.maps.features import check_map_format
        from distauction.plots.canvas import check_picture

        if self.out == "-" and self.json:
            raise InputError("--json and --out - both want standard output")
        if self.out is not None:
            if output.output_format(self.out, output.ANSWER_FORMATS) in output.MAP_FORMATS:
                check_map_format(self.out)
        if self.plot is not None:
            check_picture(self.plot)

    def deliver(
        self,
        result: "Result",
        summary: Iterable[str],
        answer: Callable[[], dict[str, Any]],
        places: Mapping[str, Any] | None = None,
    ) -> None:
        """Print `summary` for a person, or `answer()` for a program; and write the files.

        `places` has the lists that the table's columns of nodes came from, by those columns' names.
        """
        from distauction.api.maps.places import Places, at_places, with_places
        from distauction.formats.answers import output
        from distauction.formats.maps.features import write_features

        lists = {role: nodes for role, nodes in (places or {}).items() if isinstance(nodes, Places)}

        def headline() -> dict[str, Any]:
            moves = {"places": {role: nodes.table() for role, nodes in lists.items()}}
            facts = {"gap": result.gap, "stats": result.stats.to_dict()}
            return {**answer(), **(moves if lists else {}), **facts}

        if self.out is not None:
            kind = Path(self.out).suffix.lower()
            if kind in output.DOCUMENT_FORMATS:
                output.write_document(self.out, {**headline(), **result._document()})
            elif kind in output.MAP_FORMATS:
                features = result._features(with_places(result._columns(), lists))
                write_features(self.out, at_places(features, lists))
            else:
                blocks = (with_places(block, lists) for block in result._blocks())
                output.write_table(self.out, blocks)
        if self.plot is not None:
            if (sites := lists.get("nearest")) is not None:
                result._names = dict(zip(sites[::-1], sites.titles()[::-1], strict=True))
            result.plot(self.plot)
        if self.json:
            print(output.to_json(headline()))
            return
        quality = "Exact" if result.gap == 0 else f"Within {number(result.gap)} of optimal"
        for line in [*summary, f"{quality}. {describe_work(result.stats)}"]:
            (note if self.out == "-" else say)(line)


def list_pairs(result: "Result", describe: Callable[..., str]) -> Iterator[str]:
    """List the first rows of an assignment or a plan; `describe` gets the numbers in each."""
    columns = list(result._columns().values())
    shown = (column[:SHOWN_PAIRS].tolist() for column in columns)
    for row, column, *numbers in zip(*shown, strict=True):
        yield f"  {row} -> {column}: {describe(*numbers)}"
    if len(columns[0]) > SHOWN_PAIRS:
        yield f"  ... and {len(columns[0]) - SHOWN_PAIRS:,} more; --out writes them all"


def describe_graph(graph: "Named") -> str:
    from distauction.core.graph import details_of

    return "; ".join([f"{graph.n_nodes:,} nodes, {graph.n_arcs:,} arcs", *details_of(graph).notes])


def describe_work(stats: "Stats") -> str:
    work = f"By {stats.engine}: {stats.seconds:.3f} s, {stats.scans:,} scans"
    others = [f"{stats.refresh_scans:,} by global refresh"] if stats.refreshes else []
    if stats.hierarchy_scans:
        others.append(f"{stats.hierarchy_scans:,} in the hierarchy")
    if others:
        work += f" ({', '.join(others)})"
    if stats.kept_here:
        work += f", all here and none on the workers: {stats.kept_here}"
    elif stats.workers:
        work += f", {len(stats.workers)} workers, {stats.messages:,} messages"
    if stats.recoveries:
        work += f", {stats.recoveries} lost and recovered from"
    return work + "."

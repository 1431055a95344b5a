"""What the commands about many paths say of their answers."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from distauction.cli.terminal import number

if TYPE_CHECKING:
    from distauction.api.paths.results import Tree

#: The most rows that a summary lists.
SHOWN = 20


def within(limit: float | None) -> str:
    return "" if limit is None else f" within {number(limit)}"


def list_rows(
    titles: Sequence[Any], distances: Sequence[float], sums: Any, along: str | None, count: int
) -> Iterator[str]:
    """List the first of `count` rows, with any `sums` of the column `along`."""
    for at, (title, distance) in enumerate(zip(titles, distances, strict=True)):
        if distance == float("inf"):
            yield f"  {title}: no path"
        else:
            extra = "" if sums is None else f" ({along} {number(sums.item(at))})"
            yield f"  {title}: {number(distance)}{extra}"
    if count > SHOWN:
        yield f"  ... and {count - SHOWN:,} more; --out writes them all"


def by_leaf(tree: "Tree", **more: Any) -> dict[str, Any]:
    """Return what `--json` prints: the distances, any sums, and `more` arrays, by node."""
    names, arrays = tree._leaf_names().tolist(), {"distances": tree.distances, "along": tree.along}
    return {
        field: dict(zip(names, values.tolist(), strict=True))
        for field, values in (arrays | more).items()
        if values is not None
    }

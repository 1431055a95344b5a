"""Get a split's regions into a process, and keep them there for later queries."""

from contextlib import suppress
from typing import Any

from distauction.core.errors import InputError
from distauction.core.types import Indices
from distauction.distributed.protocol.network import Message
from distauction.formats.stored.hierarchy import (
    part_hierarchy_arrays,
    part_hierarchy_from,
    read_part_hierarchy,
)
from distauction.formats.stored.split import open_split
from distauction.paths.regions.region import Region
from distauction.paths.regions.scheduler import Scheduler
from distauction.problems.paths.parts import Part, Split

#: A worker keeps its regions of this many splits.
KEPT_SPLITS = 2


class RegionCache:
    def __init__(self) -> None:
        self.regions: dict[int, Region] = {}
        #: The last that was settled, whose paths and prices may yet be asked for.
        self.scheduler: Scheduler | None = None


def cache_on(shelf: dict[Any, Any], key: str, prepared: bool) -> RegionCache:
    held: dict[tuple[str, bool], RegionCache] = shelf.setdefault(RegionCache, {})
    held[key, prepared] = held.pop((key, prepared), RegionCache())
    for old in list(held)[:-KEPT_SPLITS]:
        del held[old]
    return held[key, prepared]


def load_region(split: Split, index: int) -> Region:
    part = split.part(index)
    hierarchy = read_part_hierarchy(split, index, len(part.node)) if split.prepared else None
    return Region(index, part, int(split.border_first[index]), hierarchy, split.weights_key)


def visible_split(folder: str | None, key: str) -> Split | None:
    """Return the split, if this machine has the very same under that path."""
    with suppress(InputError):
        if folder is not None and (split := open_split(folder)).key == key:
            return split
    return None


def payload(split: Split, index: int, has_arcs: bool) -> Message:
    """Return a region for a worker that cannot see the folder; its lengths, if it `has_arcs`."""
    if has_arcs:
        return {"index": index, "lengths": split.lengths(index)}
    region = load_region(split, index)
    hierarchy = part_hierarchy_arrays(region.hierarchy)
    return {"index": index, "part": list(region.part), "hierarchy": hierarchy}


def unwrap(sent: Message, old: Region | None, border_first: Indices, key: str) -> Region | None:
    """Return None for lengths whose arcs another job has dropped in the meantime."""
    if "lengths" in sent:
        return old and old.with_lengths(sent["lengths"], key)
    index, part = sent["index"], Part(*sent["part"])
    hierarchy = part_hierarchy_from(sent["hierarchy"], len(part.node))
    return Region(index, part, int(border_first[index]), hierarchy, key)

"""Get a split's regions into a process, and keep them there for later questions."""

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
from distauction.paths.regions.survey import Survey
from distauction.problems.paths.parts import Part, Split

#: A worker keeps its regions of this many splits.
KEPT_SPLITS = 2


class Holding:
    def __init__(self) -> None:
        self.regions: dict[int, Region] = {}
        #: The last that was settled, whose paths and prices may yet be asked for.
        self.survey: Survey | None = None


def holding_on(shelf: dict[Any, Any], key: str, prepared: bool) -> Holding:
    held: dict[tuple[str, bool], Holding] = shelf.setdefault(Holding, {})
    held[key, prepared] = held.pop((key, prepared), Holding())
    for old in list(held)[:-KEPT_SPLITS]:
        del held[old]
    return held[key, prepared]


def load_region(split: Split, index: int) -> Region:
    part = split.part(index)
    hierarchy = read_part_hierarchy(split, index, len(part.node)) if split.prepared else None
    return Region(index, part, int(split.border_first[index]), hierarchy)


def visible_split(folder: str | None, key: str) -> Split | None:
    """Return the split, if this machine has the very same under that path."""
    with suppress(InputError):
        if folder is not None and (split := open_split(folder)).key == key:
            return split
    return None


def parcel(split: Split, index: int) -> Message:
    """Return a region for a worker that cannot see the folder."""
    region = load_region(split, index)
    hierarchy = part_hierarchy_arrays(region.hierarchy)
    return {"index": index, "part": list(region.part), "hierarchy": hierarchy}


def unwrap(parcel: Message, border_first: Indices) -> Region:
    index, part = parcel["index"], Part(*parcel["part"])
    hierarchy = part_hierarchy_from(parcel["hierarchy"], len(part.node))
    return Region(index, part, int(border_first[index]), hierarchy)

"""What a solve cost."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from distauction.core.types import Integers

#: Positions in the array of counts that kernels add to.
EXTENSIONS, CONTRACTIONS, SET_RISES, REFRESHES, SCANS, REFRESH_SCANS, PRICE_RISES = range(7)
HIERARCHY_SCANS = 7
_COUNTED = (
    "extensions",
    "contractions",
    "set_rises",
    "refreshes",
    "scans",
    "refresh_scans",
    "price_rises",
    "hierarchy_scans",
)


#: Further positions, which say that a method took part. They travel with the counts.
BY_AUCTION, BY_AUGMENTING_PATHS, BY_NEWTON, BY_INTERIOR_POINT = range(8, 12)
_METHODS = "auction", "shortest augmenting paths", "Newton", "interior point"
_SIZE = len(_COUNTED) + len(_METHODS)


def new_counts() -> Integers:
    """Make the array of counts for one solve."""
    return np.zeros(_SIZE, np.int64)


@dataclass
class Stats:
    """The work behind a result. On a cluster the counts include the workers'.

    Attributes
    ----------
    engine
        The usual name of the method that did the work, or of each if there were several.
    extensions, contractions
        Auction steps that lengthened or shortened a path.
    set_rises
        Multi-node price rises.
    refreshes
        Global price refreshes. These are reverse sweeps by Dijkstra's method, not auction steps.
    scans
        Nodes whose arcs were read, by any means.
    refresh_scans
        The part of `scans` made by refreshes.
    hierarchy_scans
        The part of `scans` made to build, weigh or search a hierarchy, which is no auction either.
    price_rises
        Times that an auction step, not a refresh, raised one node's price.
    seconds
        Elapsed time, with that of what was worked out on demand; for a worker, its busy time.
    workers
        On a cluster, each worker's own figures.
    messages, bytes
        On a cluster, the traffic in all directions.
    recoveries
        On a cluster, how many workers or price servers were lost on the way.
    kept_here
        On a cluster whose workers were given nothing, why this process did it all; else empty.
    """

    extensions: int = 0
    contractions: int = 0
    set_rises: int = 0
    refreshes: int = 0
    scans: int = 0
    refresh_scans: int = 0
    price_rises: int = 0
    seconds: float = 0.0
    workers: list["Stats"] = field(default_factory=list)
    messages: int = 0
    bytes: int = 0
    recoveries: int = 0
    hierarchy_scans: int = 0
    kept_here: str = ""
    engine: str = ""

    def _add(self, counts: Integers) -> None:
        fields = vars(self)
        for at, count in enumerate(counts.tolist()):
            if not count:
                continue
            if at < BY_AUCTION:
                fields[_COUNTED[at]] = getattr(self, _COUNTED[at]) + count
            elif (method := _METHODS[at - BY_AUCTION]) not in self.engine:
                self.engine = f"{self.engine} and {method}" if self.engine else method

    def _add_traffic(self, other: "Stats") -> None:
        """Add what a later job on a cluster cost, besides the counts of the whole."""
        self.messages, self.bytes = self.messages + other.messages, self.bytes + other.bytes
        self.recoveries, self.kept_here = self.recoveries + other.recoveries, ""
        self.workers += [Stats() for _ in other.workers[len(self.workers) :]]
        for own, worker in zip(self.workers, other.workers, strict=False):
            own._add(np.array([getattr(worker, name) for name in _COUNTED]))
            own.seconds += worker.seconds
            own._add_traffic(worker)

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as plain Python values."""
        return asdict(self)

"""One query on the regions that one process holds."""

import numpy as np

from distauction.core.run import SLICE, Run
from distauction.core.stats import SCANS
from distauction.core.types import Floats, Indices
from distauction.paths.regions.region import Region, RegionQuery
from distauction.paths.regions.searches import RegionDijkstra, RegionPhast, Search
from distauction.problems.paths.parts import MAX_PARTS

#: Scans that a region makes in its turn. More run further ahead of its neighbours' news, and so
#: are more often made again.
TURN = 25_000
#: With several regions each, workers are busy together for more of the time. But a region of fewer
#: than `LEAST_NODES` is mostly border.
PARTS_PER_WORKER, LEAST_NODES = 4, 20_000


class Scheduler:
    """The region with the lowest price to pass on goes first, as in one search of them all."""

    def __init__(self, query: RegionQuery, border_first: Indices, run: Run) -> None:
        self.query, self._border_first, self._run = query, border_first, run
        #: The lowest price known here for each border node. Call `hear` after lowering any.
        self.price = np.full(border_first[-1], np.inf)
        self.searches: dict[int, Search] = {}
        self._neighbours: dict[int, list[int]] = {}

    def add(self, region: Region) -> None:
        query, run = self.query, self._run
        if query.level_under is not None:
            earlier = settled(region, query._replace(level_under=None), query.level_under, run)
            search: Search = RegionDijkstra(region, query._replace(limit=np.inf), run, earlier)
        else:
            kind = RegionPhast if query.prepared and region.hierarchy else RegionDijkstra
            search = kind(region, query, run)
        self.searches[region.index] = search
        self._neighbours[region.index] = neighbours(self._border_first, region.part.ghosts)
        search.hear(self.price)

    def count_in(self, run: Run) -> None:
        """Go on under a later call's clock and counts."""
        self._run = run
        for search in self.searches.values():
            search.run = run

    def hear(self) -> None:
        for search in self.searches.values():
            search.hear(self.price)

    @property
    def is_idle(self) -> bool:
        return all(search.lowest == np.inf for search in self.searches.values())

    def advance(self, budget: int) -> None:
        """Work for about `budget` scans, or until no region has anything to pass on."""
        counts, turn = self._run.counts, TURN if len(self.searches) > 1 else budget
        stop = counts[SCANS] + budget
        while counts[SCANS] < stop and self.searches:
            search = min(self.searches.values(), key=lambda each: each.lowest)
            if search.lowest == np.inf:
                return
            own, found = self.price[search.region.border], search.advance(min(turn, budget))
            if (found < own).any():
                np.minimum(own, found, out=own)
                for index in self._neighbours[search.region.index]:
                    if index in self.searches:
                        self.searches[index].hear(self.price)


def parts_for(n_nodes: int, workers: int) -> int:
    """Return how many parts suit so many workers, if the parts are not prepared."""
    each = max(1, min(PARTS_PER_WORKER, n_nodes // (LEAST_NODES * workers))) if workers > 1 else 1
    return min(workers * each, n_nodes, MAX_PARTS)


def neighbours(border_first: Indices, ghosts: Indices) -> list[int]:
    """Return the parts that own these ghosts. Each has ghosts of their holder's in turn."""
    parts: list[int] = np.unique(border_first.searchsorted(ghosts, "right") - 1).tolist()
    return parts


def settled(region: Region, query: RegionQuery, border_prices: Floats, run: Run) -> Search:
    """Return a region's finished search, given the final prices of the border."""
    scheduler = Scheduler(query, np.array([0, len(border_prices)], np.int32), run)
    scheduler.price[:] = border_prices
    scheduler.add(region)
    while not scheduler.is_idle:
        run.check("pricing a region")
        scheduler.advance(SLICE)
    return scheduler.searches[region.index]

"""One distance matrix, computed in blocks that can be written out or checkpointed as they come."""

from collections.abc import Iterable
from contextlib import closing

import numpy as np

from distauction.api.options import check_method
from distauction.api.paths.asking import Asking, check_limit, positions_or_all
from distauction.api.paths.path import names_at
from distauction.core.errors import TimeLimit
from distauction.core.files import PathLike
from distauction.core.graph import labels_of
from distauction.core.run import Run
from distauction.core.types import Array, Floats, Indices, Node
from distauction.distributed.paths.blocks import Finished, cut_into_blocks
from distauction.engines.choice import choose
from distauction.engines.engine import Engine
from distauction.engines.graphs import AlongLike, check_along, identity_of
from distauction.engines.table import Table, rows_per_block
from distauction.formats.stored.checkpoint import Checkpoint
from distauction.problems.paths.query import Along, Ends, Query


def from_smaller_side(
    origins: Indices, destinations: Indices, limit: float, along: Along | None
) -> Query:
    if len(origins) <= len(destinations):
        return Query(Ends(origins), Ends(destinations), True, limit, along)
    return Query(Ends(destinations), Ends(origins), False, limit, along)


class MatrixJob:
    checkpoint: Checkpoint | None = None
    #: How many trees came from the checkpoint.
    resumed = 0

    def __init__(
        self,
        asking: Asking,
        origins: Iterable[Node] | None,
        destinations: Iterable[Node] | None,
        limit: float | None,
        along: AlongLike,
    ) -> None:
        self.graph, self.options, labels = asking.graph, asking.options, labels_of(asking.graph)
        check_method(self.options.method, ("auto", "auction"), "auto")
        self.origins = positions_or_all(labels, origins, "origin")
        self.destinations = positions_or_all(labels, destinations, "destination")
        extras = check_limit(limit), check_along(self.graph, along)
        self.query = from_smaller_side(self.origins, self.destinations, *extras)
        self._has_extras = limit is not None or along is not None

    def keep_in(self, folder: PathLike) -> None:
        """Keep finished blocks in a folder, and use those that it already has."""
        values, _, column = self.query.along or (None, None, None)
        parts = {
            "the graph": identity_of(self.graph),
            "the origins": self.origins,
            "the destinations": self.destinations,
            "the method": self.options.method == "auto",
        }
        problem = [*parts.values(), self._block_size()]
        problem += [self.query.limit, values, column] * self._has_extras
        parts |= {"--limit": self.query.limit, "--along": [values, column]}
        self.checkpoint = Checkpoint(folder, problem, parts)

    def start(self, run: Run, may_turn: bool = False) -> tuple[Engine, Table]:
        """Choose the engine. It `may_turn` the rows into columns, if they are not handed out."""
        query = self.query
        engine = choose(self.graph, "table", query, self.options, run)
        if (
            may_turn
            and query.outward
            and engine.lopsidedness * len(self.origins) > len(self.destinations)
        ):
            query = query.turned(0)
        run.stats.engine = engine.name
        return engine, engine.table(query, run)

    def blocks(self, table: Table, run: Run) -> Finished:
        """Yield every block with its layers, in order; or raise `TimeLimit` on the way."""
        checkpoint, total, layers = self.checkpoint, table.height, self.query.layers
        blocks = cut_into_blocks(range(total), self._block_size())
        stored = {block.start: block for block in blocks if checkpoint and checkpoint.has(block)}
        missing = [block for block in blocks if block.start not in stored]
        self.resumed = total - sum(map(len, missing))
        done, early = 0, {}
        with closing(table.solve(missing, self.options, run)) as computed:
            while done < total:
                if checkpoint and (block := stored.get(done)):
                    # A stored row has its distances, and then any sums.
                    rows = checkpoint.read(block, layers * table.width)
                    early[done] = block, np.array(np.hsplit(rows, layers))
                while done not in early:
                    if (finished := next(computed, None)) is None:
                        raise TimeLimit(
                            f"{done} of {total} trees were finished in {run.time_limit} s"
                        )
                    early[finished[0].start] = finished
                    if checkpoint:
                        checkpoint.write(finished[0], np.hstack(list(finished[1])))
                block, rows = early.pop(done)
                done = block.stop
                yield block, rows

    def columns(self, block: range, rows: Floats) -> dict[str, Array]:
        """Return a block as a table with a row for each pair."""
        labels, (roots, _, outward, *_) = labels_of(self.graph), self.query
        leaves = names_at(labels, self.query.leaf_ends(0).nodes)
        names = names_at(labels, roots.nodes[block.start : block.stop]).repeat(len(leaves))
        sides = (names, np.tile(leaves, len(block)))[:: 1 if outward else -1]
        columns = *sides, *(layer.ravel() for layer in rows)
        return dict(zip(("origin", "destination", "distance", "along"), columns, strict=False))

    def _block_size(self) -> int:
        return rows_per_block(self.query.roots.size, self.query.leaf_ends(0).size)

"""Give each part of a split its own hierarchy. The parts need no word with one another."""

from collections.abc import Iterator

from distauction.core.run import Run
from distauction.distributed.paths.regions.cache import visible_split
from distauction.distributed.protocol.crew import Crew
from distauction.distributed.protocol.dealer import Dealer
from distauction.distributed.protocol.network import Hosts, Message
from distauction.distributed.protocol.role import Context, Role
from distauction.formats.stored.hierarchy import part_hierarchy_arrays, write_part_hierarchy
from distauction.paths.regions.region import prepare_part
from distauction.problems.paths.parts import Part, Split


def prepare_parts(split: Split, cluster: Hosts | None, run: Run) -> int:
    """Write the hierarchies into the split's folder. Returns how many parts could have none."""
    parts = range(split.n_parts)
    if cluster is None:
        outcomes: Iterator[bool] = (_prepare(split, index, run) for index in parts)
    else:
        outcomes = _prepare_on(cluster, split, run)
    done = []
    for has_hierarchy in outcomes:
        done.append(has_hierarchy)
        run.report(len(done), len(parts))
    if len(done) < len(parts):
        run.check("preparing the parts")
    return done.count(False)


def _prepare(split: Split, index: int, run: Run) -> bool:
    arrays = part_hierarchy_arrays(prepare_part(split.part(index), run))
    write_part_hierarchy(split, index, arrays)
    return bool(arrays)


def _prepare_on(cluster: Hosts, split: Split, run: Run) -> Iterator[bool]:
    unseen: list[int] = []

    def request(index: int, worker: int) -> Message:
        return {"part": list(split.part(index))} if index in unseen else {"index": index}

    with Crew(cluster, PreparingWorker, {"folder": split.folder, "key": split.key}, run) as crew:
        # A second worker on a slow part would still be writing when the folder is finished.
        dealer = Dealer(crew, request, backs_up=False)
        for index, reply in dealer.deal(range(split.n_parts)):
            if "prepared" in reply.body:
                yield reply.body["prepared"]
            else:
                unseen.append(index)
        for index, reply in dealer.deal(unseen):
            write_part_hierarchy(split, index, reply.body["arrays"])
            yield bool(reply.body["arrays"])


class PreparingWorker(Role):
    def __init__(self, data: Message, context: Context) -> None:
        super().__init__(data, context)
        self._split = visible_split(data["folder"], data["key"])

    def handle(self, request: Message) -> Message:
        if "part" in request:
            hierarchy = prepare_part(Part(*request["part"]), self.context)
            return {"arrays": part_hierarchy_arrays(hierarchy)}
        if self._split is None:
            return {}
        return {"prepared": _prepare(self._split, request["index"], self.context)}

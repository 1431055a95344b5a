"""Get the roads and barriers of an OpenStreetMap file out of osmium, in blocks of arrays.

A Python call for each node would take most of the time. So osmium filters the file into its line
format, OPL, and Arrow cuts that into columns. Nodes are located only once the whole file has been
seen, so its order does not matter.
"""

import ctypes
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.csv

from distauction.core.drafts import scratch_folder
from distauction.core.errors import InputError
from distauction.core.extras import require
from distauction.core.types import Floats, Integers
from distauction.formats.maps.detect import MapFile
from distauction.formats.maps.profiles import FERRIES, KEYS, Passage, Profile, passage, stops

T = TypeVar("T")

#: Bytes of OPL in a block, which holds about one node for every 14.
BLOCK = 16 * 2**20
#: For a file of this size on, the nodes' locations are kept on the disk.
LARGE_FILE = 2**29
_OPL = "opl,add_metadata=version,locations_on_ways=true"
_WANTED_TAGS = re.compile(rf"(?:^T|,)((?:{'|'.join(KEYS)})(?::[^=]*)?)=([^,]*)".encode())
_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_NODES_TO_ROWS = bytes.maketrans(b",xy", b"\n,,")


class Ways(NamedTuple):
    #: For each way, a row of `Passage`, and how many nodes it has.
    passages: Floats
    sizes: Integers
    #: The nodes of one way after another. A point is NaN if the file lacks the node.
    ids: Integers
    points: Floats
    #: The nodes of the whole file that stop the traveller, in ascending order.
    barriers: Integers


def read_ways(file: MapFile, profile: Profile) -> Iterator[Ways]:
    """Yield the ways that are open to `profile`."""
    osmium = require("osmium", "maps", "reading OpenStreetMap")
    with scratch_folder() as folder, _plain_errors(file, osmium):
        extract = _Extract(osmium, file, folder)
        sifted = extract.sift(profile)
        barriers = np.array(sorted(_barriers(sifted, profile)), np.int64)
        judge = _remembered(passage, profile)
        with sifted.open("rb") as stream:
            while lines := stream.readlines(BLOCK):
                ways = (line.split() for line in lines if line.startswith(b"w"))
                judged = [(judge(way[3]), way[4][1:]) for way in ways if way[2] == b"dV"]
                kept = [(how, nodes) for how, nodes in judged if nodes and how[:2] != (0, 0)]
                if kept:
                    passages: tuple[Passage, ...]
                    passages, lists = zip(*kept, strict=True)
                    sizes = np.array([nodes.count(b"n") for nodes in lists], np.int64)
                    ids, points = extract.locate(b",".join(lists))
                    yield Ways(np.array(passages, np.float64), sizes, ids, points, barriers)


class _Extract:
    """A file, and the locations of its nodes."""

    def __init__(self, osmium: Any, file: MapFile, folder: Path) -> None:
        self.osmium, self.file, self.folder = osmium, file, folder
        self.pool = osmium.io.ThreadPool()
        is_large = file.source is None and os.path.getsize(file.name) >= LARGE_FILE
        store = f"sparse_file_array,{folder / 'locations'}" if is_large else "flex_mem"
        self.index = osmium.index.create_map(store)
        self.locator = osmium.NodeLocationsForWays(self.index)
        self.locator.ignore_errors()
        self.drafts: dict[int, tuple[float, float]] | None = None
        if file.source is None and file.packing in ("", "gz", "bz2") and file.kind == "osm":
            # An absolute path, since osmium would download a name that starts with "http:".
            form = f"osm.{file.packing}".rstrip(".")
            self.input = osmium.io.File(os.path.abspath(file.name), form)
        elif file.source is None and not file.packing:
            self.input = osmium.io.File(os.path.abspath(file.name), file.kind)
        else:
            self.content = file.content().data  # The buffer does not keep it alive.
            self.input = osmium.io.FileBuffer(self.content, file.kind)

    def sift(self, profile: Profile) -> Path:
        """Note every location, and write out the barriers and the kinds of way that matter."""
        osm, filters = self.osmium.osm, self.osmium.filter
        kinds = [("highway", kind) for kind in (*profile.speeds, *profile.by_permission)]
        self.locator.apply_nodes_to_ways = False
        sifted = self._write(
            self.input,
            "sifted",
            self.locator,
            filters.KeyFilter("barrier").enable_for(osm.NODE),
            filters.TagFilter(*kinds, *(("route", kind) for kind in FERRIES)).enable_for(osm.WAY),
        )
        self.locator.apply_nodes_to_ways = True
        return sifted

    def locate(self, nodes: bytes) -> tuple[Integers, Floats]:
        """Parse a list of nodes in OPL, and find those whose way did not say where they are."""
        ids, points = _parse_nodes(nodes)
        wanted = np.isnan(points[:, 0])
        if wanted.any():
            way = b"w1 N" + nodes.replace(b"xy", b"") + b"\n"
            located = self._write(self.osmium.io.FileBuffer(way, "opl"), "located", self.locator)
            points[wanted] = _parse_nodes(located.read_bytes().split()[-1][1:])[1][wanted]
        if len(drafts := np.flatnonzero(np.isnan(points[:, 0]) & (ids < 0))):
            places = self._drafts()
            points[drafts] = [places.get(node, (np.nan, np.nan)) for node in ids[drafts].tolist()]
        return ids, points

    def _drafts(self) -> dict[int, tuple[float, float]]:
        """An editor gives negative ids to nodes that it has not uploaded. The index drops them."""
        if self.drafts is None:
            nodes = self.osmium.FileProcessor(self.input, self.osmium.osm.NODE, self.pool)
            self.drafts = {node.id: (node.lon, node.lat) for node in nodes if node.id < 0}
        return self.drafts

    def _write(self, source: Any, name: str, *handlers: Any) -> Path:
        io, path = self.osmium.io, self.folder / name
        entities = self.osmium.osm.NODE | self.osmium.osm.WAY
        with io.Reader(source, entities, self.pool) as reader:
            if reader.header().has_multiple_object_versions:
                raise self.file.error("it holds changes or history, not a map at one time")
            target = io.File(str(path), _OPL)
            writer = self.osmium.SimpleWriter(target, overwrite=True, thread_pool=self.pool)
            try:
                self.osmium.apply(reader, *handlers, writer)
            finally:
                _close(writer)
        return path


def _close(writer: Any) -> None:
    try:
        writer.close()
    except Exception:
        # Its destructor would try again and abort the process, so it must never be destroyed.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(writer))
        raise


@contextmanager
def _plain_errors(file: MapFile, osmium: Any) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError) as e:
        if isinstance(e, InputError):
            raise
        cause = " ".join(str(e).split())[:200]
        if cause.startswith("Write failed"):
            raise file.error(f"reading it needs room for temporary files ({cause})") from None
        raise file.error(f"it is damaged or cut short ({cause})") from None


def _barriers(sifted: Path, profile: Profile) -> Iterator[int]:
    judge = _remembered(stops, profile)
    with sifted.open("rb") as stream:
        for node in (line.split() for line in stream if line.startswith(b"n")):
            if judge(node[3]):
                yield int(node[0][1:])


def _remembered(
    rule: Callable[[dict[str, str], Profile], T], profile: Profile
) -> Callable[[bytes], T]:
    """Apply a rule to tags in OPL. Few ways differ in the tags that matter."""

    def plain(text: bytes) -> str:
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text.decode(errors="replace"))

    @lru_cache(2**16)
    def apply(*tags: tuple[bytes, bytes]) -> T:
        return rule({plain(key): plain(value) for key, value in tags}, profile)

    return lambda text: apply(*_WANTED_TAGS.findall(text))


def _parse_nodes(nodes: bytes) -> tuple[Integers, Floats]:
    """Read `n1x7.4y43.7,n2xy`."""
    table = pyarrow.csv.read_csv(
        pa.BufferReader(nodes.translate(_NODES_TO_ROWS, b"n") + b"\n"),
        pyarrow.csv.ReadOptions(column_names=["id", "x", "y"], use_threads=False),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types={"id": pa.int64(), "x": pa.float64(), "y": pa.float64()}
        ),
    )
    ids, x, y = (column.to_numpy() for column in table.columns)
    return ids, np.column_stack([x, y])

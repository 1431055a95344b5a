"""The folder of a split graph.

Each file is a mapped file that carries the split's key and its own name, so none can stand in for
another. `index` is small and lists the rest, each of which is checked when it is first needed.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.fixed import Grid
from distauction.core.graph import Details
from distauction.core.labels import Labels
from distauction.core.types import Array, Floats, Indices, frozen
from distauction.formats.stored.mapped import (
    Contents,
    MappedWriter,
    is_mapped,
    read_mapped,
    writing_mapped,
)
from distauction.formats.stored.names import StoredLabels, name_arrays
from distauction.problems.paths.parts import Part, Split, owners

T = TypeVar("T")
#: Each array's type, and its length if that is known.
Shapes: TypeAlias = Mapping[str, tuple[str, int | None]]

SPLIT_VERSION = 1
INDEX = "index"
FILE_NAME = re.compile(r"index|ranks|names|coordinates|part-\d+(\.columns|\.hierarchy)?")
#: The fields of `Details` that the index keeps.
KEPT_DETAILS = "undirected notes geographic crs credit weight_column unread_columns".split()

_KIND = "split"


def is_split(path: object) -> bool:
    """Whether this is a folder that `split_graph` wrote, or what is left of one."""
    if not isinstance(path, str | os.PathLike) or not os.path.isdir(path):
        return False
    return any(is_mapped(os.path.join(path, name)) for name in (INDEX, "ranks", "part-0"))


def open_split(folder: PathLike) -> "StoredSplit":
    return StoredSplit(os.path.abspath(folder))


@contextmanager
def writing_file(folder: PathLike, key: str, name: str) -> Iterator[MappedWriter]:
    with writing_mapped(os.path.join(folder, name), _KIND, SPLIT_VERSION) as writer:
        writer.fields.update(key=key, file=name)
        yield writer


class StoredSplit(Split):
    folder: str

    def __init__(self, folder: str) -> None:
        self.folder = folder
        read_file(folder, None, INDEX, self._take_index)
        for name, size in self._files.items():
            self._check_size(name, size)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self.folder, self.key)

    def _take_index(self, contents: Contents) -> None:
        fields, n_parts = contents.fields, len(contents.arrays["starts"]) - 1
        shapes = {"starts": "i4", "border_first": "i4", "ghost_first": "i8"}
        arrays = _fitting(
            {name: (kind, n_parts + 1) for name, kind in shapes.items()} | {"ghosts": ("i4", None)},
            contents,
        )
        self.key, self.n_arcs = str(fields["key"]), int(fields["n_arcs"])
        #: False while `split_graph` is still at work on it.
        self.finished = bool(fields["finished"])
        self.prepared, self.integer = bool(fields["prepared"]), bool(fields["integer"])
        self.grid = None if fields["decimals"] is None else Grid(int(fields["decimals"]))
        self.columns = tuple(map(str, fields["columns"]))
        self._starts, self.border_first = arrays["starts"], arrays["border_first"]
        self.n_nodes, self.sizes = int(self._starts[-1]), frozen(np.diff(self._starts))
        _require(n_parts > 0 and _are_offsets(self._starts) and _are_offsets(self.border_first))
        _require(_are_offsets(arrays["ghost_first"], len(arrays["ghosts"])))
        _require(_are_below(arrays["ghosts"], self.border_first[-1]))
        self.ghosts = np.split(arrays["ghosts"], arrays["ghost_first"][1:-1])
        self._files = {name: int(size) for name, size in fields["files"].items()}
        _require(all(map(FILE_NAME.fullmatch, self._files)))
        said = fields["details"]
        self._said = {name: _tuples(said[name]) for name in KEPT_DETAILS if name in said}
        self.labels = stored_labels(
            self.folder, self.key, fields["names"], self.n_nodes, lenient=bool(fields["lenient"])
        )

    def _check_size(self, name: str, size: int) -> None:
        try:
            if os.stat(os.path.join(self.folder, name)).st_size == size:
                return
            fault = "is damaged, or belongs to another split"
        except OSError as error:
            is_absent = isinstance(error, FileNotFoundError)
            fault = "is missing" if is_absent else f"cannot be read ({error.strerror})"
        raise InputError(f"cannot load {self.folder}: its file {name} {fault}")

    @cached_property
    def details(self) -> Details:  # type: ignore[override]
        if "coordinates" not in self._files:
            return Details(**self._said)
        points = self._array("coordinates", "points", "f8", 2 * self.n_nodes)
        return Details(coordinates=points.reshape(-1, 2), **self._said)

    @cached_property
    def _rank(self) -> Indices:
        return self._array("ranks", "rank", "i4", self.n_nodes)

    def locate(self, nodes: Array) -> tuple[Indices, Indices]:
        ranks = self._rank[nodes]
        if not _are_below(ranks, self.n_nodes):
            raise InputError(f"cannot load {self.folder}: its file ranks is malformed")
        return owners(self._starts, ranks)

    def part(self, index: int) -> Part:
        n_own, ghosts = int(self.sizes[index]), self.ghosts[index]
        n_nodes = n_own + len(ghosts)

        def build(contents: Contents) -> Part:
            n_slots = len(contents.arrays["tail"])
            shapes = {
                "node": ("i4", n_nodes),
                "first": ("i4", n_nodes + 1),
                "tail": ("i4", n_slots),
                "length": ("f8", n_slots),
                "arc": ("i8", n_slots),
                "border": ("i4", int(self.border_first[index + 1] - self.border_first[index])),
                "zones": ("b1", n_nodes if len(contents.arrays["zones"]) else 0),
            }
            part = Part(ghosts=ghosts, **_fitting(shapes, contents))
            # Kernels trust these. To look at the others would bring unused pages into memory.
            _require(_are_offsets(part.first, n_slots) and _are_below(part.tail, n_nodes))
            _require(_are_below(part.border, n_own) and part.length.min(initial=0) >= 0)
            return part

        return read_file(self.folder, self.key, f"part-{index}", build)

    def column(self, index: int, name: str) -> Floats:
        if name not in self.columns:
            raise KeyError(name)
        return self._array(f"part-{index}.columns", name, "f8", None)

    def _array(self, file: str, name: str, kind: str, size: int | None) -> Array:
        return read_file(self.folder, self.key, file, partial(_fitting, {name: (kind, size)}))[name]


def stored_labels(
    folder: PathLike, key: str, form: int | str, count: int, *, lenient: bool
) -> Labels:
    """`form` says how the file `names` holds them, or is the first of consecutive integers."""
    if isinstance(form, int):
        return Labels(range(form, form + count), lenient=lenient)
    _require(form in ("integers", "text", "packed"))
    return StoredLabels(count, form, lenient, partial(_read_names, folder, key, form, count))


def _read_names(folder: PathLike, key: str, form: str, count: int) -> dict[str, Array]:
    def build(contents: Contents) -> dict[str, Array]:
        return _fitting(name_arrays(form, count, contents.arrays), contents)

    return read_file(folder, key, "names", build)


def _reopen(folder: str, key: str) -> StoredSplit:
    split = open_split(folder)
    if split.key != key:
        raise InputError(f"cannot load {folder}: another split has taken its place")
    return split


def read_file(folder: PathLike, key: str | None, name: str, build: Callable[[Contents], T]) -> T:
    def checked(contents: Contents) -> T:
        if key not in (None, contents.fields["key"]):
            raise InputError("it belongs to another split than the one that was opened")
        if contents.fields["file"] != name:
            raise InputError(f"it is a copy of the file {contents.fields['file']}")
        return build(contents)

    return read_mapped(os.path.join(folder, name), _KIND, SPLIT_VERSION, checked)


def _fitting(shapes: Shapes, contents: Contents) -> dict[str, Array]:
    for name, (kind, size) in shapes.items():
        array = contents.arrays[name]
        if array.dtype != np.dtype(kind) or array.ndim != 1 or size not in (None, len(array)):
            raise InputError(f"its array {name!r} is malformed")
    return {name: contents.arrays[name] for name in shapes}


def _require(holds: object) -> None:
    if not holds:
        raise InputError("its content is malformed")


def _are_offsets(offsets: Array, end: int | None = None) -> bool:
    rises = (offsets[1:] >= offsets[:-1]).all()
    return bool(offsets[0] == 0 and rises and end in (None, offsets[-1]))


def _are_below(indices: Array, limit: int) -> bool:
    return not indices.size or bool(indices.min() >= 0 and indices.max() < limit)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value

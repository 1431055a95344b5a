"""A folder that keeps a matrix's finished blocks, so that an interrupted run can resume."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.core.packing import pack
from distauction.core.types import Floats
from distauction.formats.stored.envelope import read_stored, write_stored

FORMAT_VERSION = 1
_MANIFEST = "problem.msgpack"


class Checkpoint:
    """Each block is a file of its own, written whole or not at all.

    Raises `InputError` if the folder holds the blocks of a problem with another fingerprint.
    """

    def __init__(self, folder: PathLike, problem: list[Any], parts: Mapping[str, Any]) -> None:
        """The fingerprint is that of `problem`. `parts` has the same by name, for messages."""
        self._folder, self._fingerprint = Path(folder), _digest(problem)
        self._parts = {name: _digest(part) for name, part in parts.items()}
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot use {os.fspath(folder)} as a checkpoint folder: {error.strerror}"
            ) from None
        if (manifest := self._folder / _MANIFEST).exists():
            read_stored(manifest, "checkpoint", FORMAT_VERSION, self._require_same_problem)
        else:
            fields = {"fingerprint": self._fingerprint, "parts": self._parts}
            write_stored(manifest, "checkpoint", FORMAT_VERSION, fields)

    def has(self, block: range) -> bool:
        return self._file(block).exists()

    def read(self, block: range, width: int) -> Floats:
        def build(fields: dict[str, Any]) -> Floats:
            self._require_same_problem(fields)
            rows: Floats = fields["rows"]
            found = fields["start"], rows.shape, rows.dtype
            if found != (block.start, (len(block), width), np.dtype(np.float64)):
                raise InputError("it holds another block")
            if not (rows > -np.inf).all():
                raise InputError("it holds numbers that are no distances")
            return rows

        try:
            return read_stored(self._file(block), "matrix block", FORMAT_VERSION, build)
        except InputError as error:
            raise InputError(f"{error}. Delete it to have it computed again") from None

    def write(self, block: range, rows: Floats) -> None:
        fields = {"fingerprint": self._fingerprint, "start": block.start, "rows": rows}
        try:
            write_stored(self._file(block), "matrix block", FORMAT_VERSION, fields)
        except InputError as error:
            raise InputError(
                f"{error}. The finished blocks are kept, and the same command resumes from them"
            ) from None

    def _file(self, block: range) -> Path:
        return self._folder / f"block-{block.start:09}.msgpack"

    def _require_same_problem(self, fields: dict[str, Any]) -> None:
        if fields["fingerprint"] == self._fingerprint:
            return
        # A manifest need not list its parts, and a block never does.
        known = dict(fields.get("parts", self._parts))
        differing = [name for name, part in self._parts.items() if known.get(name) != part]
        cause = " and ".join(differing) or " or ".join(self._parts)
        raise InputError(
            f"it is the checkpoint of a different problem, which differs in {cause}. "
            "Name another folder"
        )


def _digest(value: Any) -> str:
    return hashlib.sha256(pack(value)).hexdigest()

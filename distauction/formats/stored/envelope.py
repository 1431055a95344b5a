"""Files that users keep: one msgpack map with a kind, a format version and a checksum."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from distauction.core.errors import InputError
from distauction.core.files import PathLike, atomic_write
from distauction.core.packing import any_length, pack, unpack

T = TypeVar("T")

#: How every stored file begins: a map of five entries, and the first of them.
_MAGIC = b"\x85" + pack("format") + pack("distauction")
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def write_stored(path: PathLike, kind: str, version: int, fields: Mapping[str, Any]) -> None:
    """Write plain values and arrays, whole or not at all."""
    body = pack(dict(fields))
    envelope = {
        "format": "distauction",
        "kind": kind,
        "version": version,
        "checksum": hashlib.sha256(body).hexdigest(),
        "body": any_length(body),
    }
    with atomic_write(path) as stream:
        stream.write(pack(envelope))


def read_stored(path: PathLike, kind: str, version: int, build: Callable[[dict[str, Any]], T]) -> T:
    """Return `build(fields)` for a file of this `kind` and `version`; arrays are read-only.

    Any other file is an `InputError` that names it and the cause. So is one whose fields make
    `build` trip over a value that is missing, or of the wrong type or size.
    """
    try:
        return build(_fields(Path(path), kind, version))
    except OSError as error:
        cause = error.strerror or str(error)
    except InputError as error:
        cause = str(error)
    except _MALFORMED as error:
        cause = f"its content is malformed ({type(error).__name__}: {error})"
    raise InputError(f"cannot load {os.fspath(path)}: {cause}")


def _fields(path: Path, kind: str, version: int) -> Any:
    with path.open("rb") as stream:
        start = stream.read(len(_MAGIC))
        if not _MAGIC.startswith(start):
            raise InputError(f"it is not a distauction {kind} file")
        content = start + stream.read()
    try:
        envelope = unpack(content)
    except InputError:
        raise InputError("it is truncated or damaged") from None
    if envelope["kind"] != kind:
        raise InputError(f"it is a distauction {envelope['kind']!r} file, not a {kind!r} file")
    if envelope["version"] != version:
        raise InputError(
            f"its format version is {envelope['version']!r}, and this release reads {version}"
        )
    if hashlib.sha256(envelope["body"]).hexdigest() != envelope["checksum"]:
        raise InputError("its checksum does not match, so it was altered or damaged")
    return unpack(envelope["body"])

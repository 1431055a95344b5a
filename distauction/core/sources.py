"""Tell when a kernel's compiled code is out of date. Numba looks only at the kernel's own file."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from distauction\.([\w.]+) import (\w+)?", re.MULTILINE)
#: Finds compiled code, a constant or a named tuple.
_REACHES_KERNELS = re.compile(
    rb"^(@(kernel|inlined|allocating)|[A-Z][A-Z_, ]+ =)|Named[T]uple", re.MULTILINE
)


@cache
def source_digest(path: Path) -> str:
    """Hash a module with all the compiled code and constants that it can reach."""
    found = {path}
    pending = [path]
    while pending:
        fresh = _imported_files(pending.pop()) - found
        found |= fresh
        pending.extend(fresh)
    sources = (_source(file) for file in sorted(filter(_can_reach_kernels, found)))
    return hashlib.sha256(b"".join(sources)).hexdigest()


@cache
def _can_reach_kernels(path: Path) -> bool:
    return _REACHES_KERNELS.search(_source(path)) is not None


@cache
def _imported_files(path: Path) -> frozenset[Path]:
    files = set()
    for module, name in _IMPORT.findall(_source(path)):
        stem = _PACKAGE.joinpath(*module.decode().split("."))
        files |= {stem.with_suffix(".py"), stem / f"{name.decode()}.py"}
    return frozenset(filter(_source, files))


@cache
def _source(path: Path) -> bytes:
    """Read through the loader, which also sees into a zip file. A missing file is empty."""
    try:
        return __spec__.loader.get_data(str(path))  # type: ignore[no-any-return, union-attr]
    except OSError:
        return b""

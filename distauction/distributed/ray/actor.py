"""The Ray actor: a thin shell that gets the package onto its machine, then hands over to it.

Ray sends this module to the workers by value, so at its top it may import nothing of the package.
"""

import hashlib
import importlib.resources
import importlib.util
import io
import os
import re
import socket
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import ray


class Actor:
    """Work runs on one thread; `pulse` and `close` run on another, so busy differs from hung.

    Parameters
    ----------
    home
        On a local cluster, the home folder that was hidden from Ray while it started.
    bundle
        On a joined cluster, what `make_bundle` returned for the coordinator.
    paths
        The coordinator's `sys.path`, where its user's modules are.
    """

    def __init__(self, home: str | None, bundle: dict[str, Any] | None, paths: list[str]) -> None:
        if home is not None:
            os.environ["HOME"] = home
        self._is_local = bundle is None
        self._fault = bundle and install(bundle)
        self._reach(paths)
        if not self._fault:
            try:
                self._host = importlib.import_module("distauction.distributed.ray.host").RayHost()
            except ImportError as error:
                self._fault = f"lacks a package that distauction needs: {error}"

    @ray.method(concurrency_group="control")  # type: ignore[untyped-decorator]
    def pulse(self) -> dict[str, Any]:
        return {
            "pid": os.getpid(),
            "address": ray.util.get_node_ip_address(),
            "node": ray.get_runtime_context().get_node_id(),
            "fault": self._fault and f"the worker on {socket.gethostname()} {self._fault}",
        }

    @ray.method(concurrency_group="control")  # type: ignore[untyped-decorator]
    def close(self, job: str) -> None:
        self._host.close(job)

    @ray.method(concurrency_group="control")  # type: ignore[untyped-decorator]
    def reach(self, paths: list[str]) -> None:
        self._reach(paths)

    def preload(self, modules: list[str]) -> None:
        for module in [] if self._fault else modules:
            importlib.import_module(module)

    def call(self, method: str, *arguments: Any) -> Any:
        if self._fault:
            raise SystemExit(self._fault)
        return getattr(self._host, method)(*arguments)

    def _reach(self, paths: list[str]) -> None:
        """On another machine, what is installed there comes first."""
        merged = [*paths, *sys.path] if self._is_local else [*sys.path, *paths]
        sys.path[:] = dict.fromkeys(merged)
        importlib.invalidate_caches()


def make_bundle() -> dict[str, Any]:
    package, archive = importlib.resources.files("distauction"), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as sources:
        for name, source in _sources(package):
            sources.writestr(name, source)
    return {"version": _version(package), "digest": _digest(package), "zip": archive.getvalue()}


def install(bundle: dict[str, Any]) -> str | None:
    """Make the coordinator's code importable, or return why not.

    An installed copy is used if it is the same code, since its kernels may be compiled already.
    """
    spec = importlib.util.find_spec("distauction")
    if spec is not None and spec.origin is not None:
        package = _folder(Path(spec.origin).parent)
        if (version := _version(package)) != bundle["version"]:
            return f"has distauction {version}, but this process has {bundle['version']}"
        if _digest(package) == bundle["digest"]:
            return None
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "distauction"
    folder = cache / bundle["digest"]
    if not folder.is_dir():
        try:
            cache.mkdir(parents=True, exist_ok=True)
            draft = tempfile.TemporaryDirectory(dir=cache)
        except OSError as error:
            return f"has no copy of this distauction, and cannot store one: {error}"
        with draft:
            zipfile.ZipFile(io.BytesIO(bundle["zip"])).extractall(Path(draft.name, "new"))
            with suppress(OSError):  # Another worker on this machine was first.
                Path(draft.name, "new").rename(folder)
    sys.path.insert(0, str(folder))
    return None


def _folder(path: Path) -> Traversable:
    """Return a package's folder, which may be inside a zip file."""
    archive = next((parent for parent in path.parents if parent.is_file()), None)
    if archive is None:
        return path
    return zipfile.Path(archive, f"{path.relative_to(archive).as_posix()}/")


def _sources(folder: Traversable, prefix: str = "distauction") -> Iterator[tuple[str, bytes]]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith((".py", ".pyi")):
            yield f"{prefix}/{entry.name}", entry.read_bytes()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry, f"{prefix}/{entry.name}")


def _version(package: Traversable) -> str:
    found = re.search(r'__version__ = "(.+)"', (package / "__init__.py").read_text("utf-8"))
    return found[1] if found else "of unknown version"


def _digest(package: Traversable) -> str:
    sources = (source for _, source in _sources(package))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:32]

"""The Ray actor: a thin shell that gets the package onto its machine, then hands over to it.

Ray sends this module to the workers by value, so at its top it may import nothing of the package.
"""

import hashlib
import importlib.util
import io
import os
import re
import socket
import sys
import tempfile
import zipfile
from contextlib import suppress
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
    """

    def __init__(self, home: str | None, bundle: dict[str, Any] | None) -> None:
        if home is not None:
            os.environ["HOME"] = home
        self._fault = bundle and install(bundle)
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

    def call(self, method: str, *arguments: Any) -> Any:
        if self._fault:
            raise SystemExit(self._fault)
        return getattr(self._host, method)(*arguments)


def make_bundle(package: Path) -> dict[str, Any]:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as sources:
        for path in [*package.rglob("*.py"), package / "__init__.pyi"]:
            sources.writestr(path.relative_to(package.parent).as_posix(), path.read_bytes())
    return {"version": _version(package), "digest": _digest(package), "zip": archive.getvalue()}


def install(bundle: dict[str, Any]) -> str | None:
    """Make the coordinator's code importable, or return why not.

    An installed copy is used if it is the same code, since its kernels may be compiled already.
    """
    spec = importlib.util.find_spec("distauction")
    if spec is not None and spec.origin is not None:
        package = Path(spec.origin).parent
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


def _version(package: Path) -> str:
    found = re.search(r'__version__ = "(.+)"', (package / "__init__.py").read_text("utf-8"))
    return found[1] if found else "of unknown version"


def _digest(package: Path) -> str:
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:32]
